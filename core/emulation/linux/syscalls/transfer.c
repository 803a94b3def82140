/* Calls that read and write. */
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/sockets.h"

#include <fcntl.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PIPE_ATOMIC_BYTES = 4096 };

static const uint64_t at_position = UINT64_MAX, most_bytes = 0x7ffff000;

/* As the handlers that ask the host take them. The last two count the bytes of the whole call. */
enum { DESCRIPTOR, ADDRESS, BYTES, OFFSET, TOTAL, TOTAL_LEFT };

/* How a pipe cuts its data up depends on the writer's timing, so a disguised stream fills what it is given. */
static int64_t read_host(struct process *process, const uint64_t *piece)
{
    const struct file *file = file_of(process, piece[DESCRIPTOR]);
    uint8_t *to = space_of(process)->base + piece[ADDRESS];
    uint64_t done = 0;
    ssize_t step;
    mappings_before_read(process, file, piece[OFFSET], piece[BYTES]);
    do {
        step = TEMP_FAILURE_RETRY(piece[OFFSET] == at_position
                                      ? read(file->host, to + done, piece[BYTES] - done)
                                      : pread(file->host, to, piece[BYTES], (off_t)piece[OFFSET]));
        done += step > 0 ? (uint64_t)step : 0;
    } while (step > 0 && file->disguised && done < piece[BYTES] && !isatty(file->host));
    wrote_to_guest(process, piece[ADDRESS], done);
    return done ? (int64_t)done : host_result(step);
}

/* How many more bytes the limit on the size of files lets a write put there. */
static uint64_t room_in_file(const struct process *process, const struct file *file, uint64_t offset)
{
    uint64_t limit = task_limit(process, task_of(process), RLIMIT_FSIZE);
    struct stat status;
    if (limit == UINT64_MAX || !file->inode || fstat(file->host, &status) < 0)
        return UINT64_MAX;
    offset = file->flags & GUEST_O_APPEND ? (uint64_t)status.st_size
             : offset == at_position      ? (uint64_t)lseek(file->host, 0, SEEK_CUR)
                                          : offset;
    return limit - smaller(offset, limit);
}

static int64_t write_host(struct process *process, const uint64_t *piece)
{
    const struct file *file = file_of(process, piece[DESCRIPTOR]);
    const uint8_t *from = space_of(process)->base + piece[ADDRESS];
    uint64_t bytes = smaller(piece[BYTES], room_in_file(process, file, piece[OFFSET]));
    if (!bytes)
        return -EFBIG;
    ssize_t done =
        TEMP_FAILURE_RETRY(piece[OFFSET] == at_position ? write(file->host, from, bytes)
                                                        : pwrite(file->host, from, bytes, (off_t)piece[OFFSET]));
    return done < 0 ? -errno : (int64_t)piece[BYTES] - done;
}

static int64_t read_data(struct process *process, struct file *file, const uint64_t *piece)
{
    uint64_t start = smaller(piece[OFFSET] == at_position ? file->position : piece[OFFSET], file->data.size),
             bytes = smaller(piece[BYTES], file->data.size - start);
    if (!bytes)
        return piece[BYTES] && file->peer ? -EAGAIN : 0;
    copy_to_guest(process, piece[ADDRESS], file->data.data + start, bytes);
    file->position += piece[OFFSET] == at_position ? bytes : 0;
    if (file->peer) {
        file_note_room(process, &process->files.table[file->peer]);
        file_tell_owner(process, &process->files.table[file->peer], POLL_OUT);
    }
    return (int64_t)bytes;
}

static int64_t write_pipe(struct process *process, struct file *file, const uint64_t *piece)
{
    struct file *reader = &process->files.table[file->peer];
    if (!file->peer) {
        signal_failure(process, SIGPIPE);
        return -EPIPE;
    }
    uint64_t room = file_capacity(reader) - file_held_bytes(reader), bytes = smaller(piece[BYTES], room);
    if (!room || (piece[TOTAL_LEFT] > room && piece[TOTAL] <= PIPE_ATOMIC_BYTES))
        return -EAGAIN;
    file_drop_what_is_read(reader);
    copy_from_guest(process, buffer_reserve(&reader->data, bytes + 1), piece[ADDRESS], bytes);
    reader->data.size += bytes;
    file_announce(process, reader, POLL_IN);
    return (int64_t)bytes;
}

static int64_t count_event(struct process *process, struct file *file, const uint64_t *piece, bool writes)
{
    uint64_t amount = file->is_semaphore ? 1 : file->position;
    if (piece[BYTES] < sizeof amount)
        return -EINVAL;
    if (writes)
        copy_from_guest(process, &amount, piece[ADDRESS], sizeof amount);
    if (writes ? amount >= UINT64_MAX - file->position : !file->position)
        return writes && amount == UINT64_MAX ? -EINVAL : -EAGAIN;
    if (!writes)
        copy_to_guest(process, piece[ADDRESS], &amount, sizeof amount);
    file->position += writes ? amount : -amount;
    (writes ? file_note_change : file_note_room)(process, file);
    return sizeof amount;
}

static int64_t rename_thread(struct process *process, const struct file *file, const uint64_t *piece)
{
    struct thread *thread = thread_find(process, file->named_thread);
    if (!thread)
        return -ESRCH;
    memset(thread->settings.name, 0, THREAD_NAME_BYTES);
    copy_from_guest(process, thread->settings.name, piece[ADDRESS], smaller(piece[BYTES], THREAD_NAME_BYTES - 1));
    return (int64_t)piece[BYTES];
}

/* -EAGAIN stands for a wait. */
static int64_t move_piece(struct process *process, struct file *file, const uint64_t *piece, bool writes)
{
    if (!address_space_allows(space_of(process), piece[ADDRESS], piece[BYTES], writes ? ACCESS_READ : ACCESS_WRITE))
        return -EFAULT;
    switch (file->kind) {
    case FILE_HOST: break;
    case FILE_RANDOM: return writes ? (int64_t)piece[BYTES] : random_to_guest(process, piece[ADDRESS], piece[BYTES]);
    case FILE_TEXT: return writes ? rename_thread(process, file, piece) : read_data(process, file, piece);
    case FILE_PIPE_READER: return read_data(process, file, piece);
    case FILE_PIPE_WRITER: return write_pipe(process, file, piece);
    case FILE_EVENT: return count_event(process, file, piece, writes);
    case FILE_TIMER: return writes ? -EINVAL : count_event(process, file, piece, false);
    case FILE_SIGNALS: return writes ? -EINVAL : signals_read(process, file->position, piece[ADDRESS], piece[BYTES]);
    default: return -EINVAL;
    }
    if (!writes)
        return syscall_ask(process, read_host, "dOnn", piece);
    int64_t left = syscall_ask(process, write_host, "di--", piece);
    if (left < 0)
        return left;
    uint64_t written = piece[BYTES] - smaller((uint64_t)left, piece[BYTES]);
    mappings_after_write(process, piece[DESCRIPTOR], piece[OFFSET], piece[ADDRESS], written);
    return (int64_t)written;
}

static int64_t move_pieces(struct process *process, uint64_t descriptor, const struct piece *pieces, size_t count,
                           bool writes, uint64_t offset)
{
    struct file *file = file_of(process, descriptor);
    bool blocks = file->kind != FILE_HOST && !(file->flags & GUEST_O_NONBLOCK);
    uint64_t done = process->thread->written_bytes, passed = 0, total = 0;
    for (size_t i = 0; i < count; i++)
        total += pieces[i].bytes;
    for (size_t i = 0; i < count; passed += pieces[i++].bytes) {
        if (done >= passed + pieces[i].bytes)
            continue;
        const uint64_t piece[] = {descriptor,
                                  guest_pointer(process, pieces[i].address) + done - passed,
                                  smaller(passed + pieces[i].bytes - done, most_bytes),
                                  offset == at_position ? offset : offset + done,
                                  total,
                                  total - done};
        int64_t moved = move_piece(process, file, piece, writes);
        done += moved > 0 ? (uint64_t)moved : 0;
        if (done == passed + pieces[i].bytes)
            continue;
        /* A write to a pipe waits until all of it has gone, and a read only for something. */
        if (blocks && (moved == -EAGAIN ? writes || !done : moved >= 0 && file->kind == FILE_PIPE_WRITER)) {
            process->thread->written_bytes = done;
            return syscall_wait(process, (struct wait){.kind = WAIT_FILES, .deadline = NEVER, .restarts = true});
        }
        return done ? (int64_t)done : moved;
    }
    return (int64_t)done;
}

/* Calls 63 to 70: read and write, each with a list of buffers or one, and at an offset or the current position. */
static int64_t sys_transfer(struct process *process, const uint64_t *arguments)
{
    uint64_t variant = process->thread->cpu.x[REGISTER_A7] - 63;
    bool writes = variant & 1, listed = variant & 2, positioned = variant & 4;
    struct file *file = file_of(process, arguments[0]);
    struct piece pieces[MOST_PIECES];
    pieces[0] = (struct piece){arguments[1], arguments[2]};
    size_t count = listed ? arguments[2] : 1;
    if (!file)
        return -EBADF;
    if (count > MOST_PIECES || (positioned && (off_t)arguments[3] < 0))
        return -EINVAL;
    if (positioned && (file->disguised || file->kind > FILE_RANDOM))
        return -ESPIPE;
    if (file->kind != FILE_HOST && (file->flags & GUEST_O_ACCESS) == (writes ? O_RDONLY : O_WRONLY))
        return -EBADF;
    if (listed && copy_from_guest(process, pieces, arguments[1], count * sizeof *pieces))
        return -EFAULT;
    bool is_empty = true;
    for (size_t i = 0; i < count; is_empty &= !pieces[i++].bytes)
        if (pieces[i].bytes > GUEST_SPACE_BYTES)
            return listed && (int64_t)pieces[i].bytes < 0 ? -EINVAL : -EFAULT;
    if (is_empty && !listed && file->kind >= FILE_EVENT && file->kind != FILE_SOCKET)
        return -EINVAL;
    if (file->kind == FILE_SOCKET && (!is_empty || (writes && !listed)))
        return socket_transfer(process, file, &(struct transfer){.pieces = pieces, .count = count, .writes = writes},
                               0);
    return move_pieces(process, arguments[0], pieces, count, writes, positioned ? arguments[3] : at_position);
}

/* Callers copy by themselves if the kernel will not. */
ANSWERS(decline_copy, -ENOSYS)

const struct system_call transfer_syscalls[SYSCALL_NUMBERS] = {
    [63 ... 70] = OWN(sys_transfer),
    [71] = OWN(decline_copy),  /* sendfile */
    [285] = OWN(decline_copy), /* copy_file_range */
};
