#include "core/emulation/linux/files.h"

#include "base/hash.h"
#include "core/emulation/linux/locks.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/sockets.h"

#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/stat.h>
#include <unistd.h>

/* RISC-V's value of each flag, and the host's. */
static const int open_flags[][2] = {
    {01, O_WRONLY},        {02, O_RDWR},       {0100, O_CREAT},     {0200, O_EXCL},         {0400, O_NOCTTY},
    {01000, O_TRUNC},      {02000, O_APPEND},  {04000, O_NONBLOCK}, {010000, O_DSYNC},      {0200000, O_DIRECTORY},
    {0400000, O_NOFOLLOW}, {04010000, O_SYNC}, {010000000, O_PATH}, {020200000, O_TMPFILE},
};

int host_open_flags(uint64_t guest_flags)
{
    int flags = O_CLOEXEC;
    for (size_t i = 0; i < COUNT_OF(open_flags); i++)
        flags |= ((int)guest_flags & open_flags[i][0]) == open_flags[i][0] ? open_flags[i][1] : 0;
    return flags;
}

uint64_t host_inode(int host)
{
    struct stat status;
    if (fstat(host, &status) < 0 || !(S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)))
        return 0;
    return hash_bytes((uint64_t[]){status.st_dev, status.st_ino}, 2 * sizeof(uint64_t)).low >> 2 | 1;
}

struct file *file_of(const struct process *process, uint64_t descriptor)
{
    uint16_t number =
        (uint32_t)descriptor < GUEST_DESCRIPTORS ? task_of(process)->descriptors[(uint32_t)descriptor].file : 0;
    return number ? &process->files.table[number] : NULL;
}

int host_descriptor(const struct process *process, uint64_t descriptor)
{
    const struct file *file = file_of(process, descriptor);
    return file && file->kind == FILE_HOST ? file->host : -1;
}

uint64_t file_number(const struct process *process, const struct file *file)
{
    return (uint64_t)(file - process->files.table);
}

int64_t file_duplicate(struct process *process, struct file *file, uint64_t lowest, bool closes_on_exec)
{
    for (uint64_t number = lowest; file && number < process_descriptor_limit(process); number++)
        if (!file_of(process, number)) {
            task_of(process)->descriptors[number] =
                (struct descriptor){(uint16_t)file_number(process, file), closes_on_exec};
            file->references++;
            return (int64_t)number;
        }
    return file ? -EMFILE : -EBADF;
}

static void free_file(struct file *file)
{
    if (file->kind == FILE_HOST && file->host >= 0)
        close(file->host);
    free(file->name);
    free(file->interests);
    free(file->socket.passed);
    buffer_free(&file->data);
    *file = (struct file){0};
}

int64_t file_open(struct process *process, struct file file)
{
    struct files *files = &process->files;
    uint64_t number = 1;
    while (number < files->used && files->table[number].kind)
        number++;
    if (number == GUEST_FILES) {
        free_file(&file);
        return -ENFILE;
    }
    files->used = larger(files->used, number + 1);
    files->table[number] = file;
    files->table[number].flags &= ~(uint64_t)GUEST_O_CLOEXEC;
    int64_t descriptor = file_duplicate(process, &files->table[number], 0, file.flags & GUEST_O_CLOEXEC);
    if (descriptor < 0)
        free_file(&files->table[number]);
    return descriptor;
}

int64_t file_open_pair(struct process *process, struct file first, struct file second, uint64_t address)
{
    int32_t ends[2];
    if (!address_space_allows(space_of(process), address, sizeof ends, ACCESS_WRITE))
        return -EFAULT;
    ends[0] = (int32_t)file_open(process, first);
    ends[1] = (int32_t)file_open(process, second);
    struct file *one = file_of(process, (uint64_t)ends[0]), *other = file_of(process, (uint64_t)ends[1]);
    if (!one || !other) {
        descriptor_close(process, (uint64_t)ends[0]);
        return ends[1];
    }
    one->peer = file_number(process, other);
    other->peer = file_number(process, one);
    return copy_to_guest(process, address, ends, sizeof ends);
}

void file_drop_what_is_read(struct file *reader)
{
    uint64_t held = reader->data.size - reader->position;
    if (reader->position >= held && reader->position) {
        memmove(reader->data.data, reader->data.data + reader->position, reader->data.size = held);
        reader->position = 0;
    }
}

void file_note_change(struct process *process, struct file *file)
{
    file->changes++;
    process->files.changed = true;
}

void file_note_room(struct process *process, struct file *file)
{
    file->drains++;
    file_note_change(process, file);
}

void file_tell_owner(struct process *process, struct file *file, int reason)
{
    if (file->flags & GUEST_O_ASYNC) {
        file->owner.reason = reason;
        process->files.has_reasons = true;
    }
}

void file_announce(struct process *process, struct file *file, int reason)
{
    file_note_change(process, file);
    file_tell_owner(process, file, reason);
}

void file_release(struct process *process, struct file *file)
{
    struct files *files = &process->files;
    if (--file->references)
        return;
    struct file *peer = &files->table[file->peer];
    peer->peer = 0;
    if (file->kind == FILE_SOCKET)
        socket_close(process, file);
    else
        file_announce(process, peer, file->kind == FILE_PIPE_READER ? POLL_OUT : POLL_IN);
    locks_release_of_file(process, file);
    for (struct file *epoll = files->table; epoll < files->table + files->used; epoll++)
        for (size_t i = epoll->interest_count; i-- > 0;)
            if (epoll->interests[i].file == file_number(process, file))
                epoll->interests[i] = epoll->interests[--epoll->interest_count];
    free_file(file);
}

int64_t descriptor_close(struct process *process, uint64_t descriptor)
{
    struct file *file = file_of(process, descriptor);
    if (!file)
        return -EBADF;
    task_of(process)->descriptors[(uint32_t)descriptor].file = 0;
    locks_release_of_task(process, file);
    file_release(process, file);
    return 0;
}

void files_close_all(struct process *process)
{
    for (uint64_t number = 0; number < process->files.used; number++)
        free_file(&process->files.table[number]);
    free(process->files.table);
    free(process->files.locks);
}

/* The result is the stream's inode, doubled, and 1 more if it is disguised. */
static int64_t adopt_stream(struct process *process, const uint64_t *arguments)
{
    int host = process->files.opened = fcntl((int)arguments[1], F_DUPFD_CLOEXEC, 3);
    if (host < 0)
        return -errno;
    uint64_t inode = host_inode(host);
    bool plain_input = arguments[0] == STDIN_FILENO && inode;
    return arguments[2] && !plain_input ? 1 : (int64_t)(2 * inode);
}

bool files_open_streams(struct process *process, const struct world *world, struct error *error)
{
    const char *input = world->replay ? NULL : process->program->input;
    int own_input = input ? open(input, O_RDONLY | O_CLOEXEC) : -1;
    process->files.table = allocate(GUEST_FILES, sizeof *process->files.table);
    if (input && own_input < 0)
        return reject(error, "%s: %s", input, strerror(errno));
    int64_t result = 0;
    for (uint64_t i = 0; i < COUNT_OF(world->streams) && result >= 0; i++) {
        process->files.opened = -1;
        int host = input && i == STDIN_FILENO ? own_input : world->streams[i];
        result = syscall_ask(process, adopt_stream, "n--", (uint64_t[]){i, (uint64_t)host, world->disguise_streams});
        file_open(process, (struct file){.kind = FILE_HOST,
                                         .flags = i == STDIN_FILENO ? O_RDONLY : O_WRONLY,
                                         .host = process->files.opened,
                                         .identity = 1 + i,
                                         .inode = (uint64_t)result / 2,
                                         .disguised = result % 2});
    }
    if (input)
        close(own_input);
    return result >= 0 || fail(error, "cannot give the guest its streams: %s", strerror((int)-result));
}

uint64_t interest_changes(const struct process *process, const struct interest *interest)
{
    const struct file *file = &process->files.table[interest->file];
    return file->changes - (interest->events & (POLLOUT | POLLWRNORM) || process->has_older_kernel ? 0 : file->drains);
}

unsigned interest_events(const struct process *process, const struct interest *interest)
{
    const struct file *file = &process->files.table[interest->file];
    bool spent = !interest->events ||
                 (interest->events & EPOLLET && interest->reported_changes == interest_changes(process, interest));
    return spent ? 0 : file_events(process, file) & (unsigned)interest->events;
}

static unsigned basic_events(const struct process *process, const struct file *file)
{
    enum { ATOMIC_BYTES = 4096 };
    const struct file *peer = &process->files.table[file->peer];
    switch (file->kind) {
    case FILE_PIPE_READER: return (file->position < file->data.size ? POLLIN : 0) | (file->peer ? 0 : POLLHUP);
    case FILE_PIPE_WRITER:
        return (file_held_bytes(peer) + ATOMIC_BYTES <= file_capacity(file) ? POLLOUT : 0) | (file->peer ? 0 : POLLERR);
    case FILE_EVENT: return (file->position ? POLLIN : 0) | (file->position < UINT64_MAX - 1 ? POLLOUT : 0);
    case FILE_SOCKET: return socket_events(process, file);
    case FILE_TIMER: return file->position ? POLLIN : 0;
    case FILE_SIGNALS: return signals_pending(process) & file->position ? POLLIN : 0;
    case FILE_EPOLL:
        for (size_t i = 0; i < file->interest_count; i++)
            if (interest_events(process, &file->interests[i]))
                return POLLIN;
        return 0;
    default:
        return file->inode                                  ? POLLIN | POLLOUT
               : (file->flags & GUEST_O_ACCESS) == O_RDONLY ? POLLIN
               : (file->flags & GUEST_O_ACCESS) == O_WRONLY ? POLLOUT
                                                            : POLLIN | POLLOUT;
    }
}

unsigned file_events(const struct process *process, const struct file *file)
{
    unsigned events = basic_events(process, file);
    if (file->kind == FILE_EVENT || file->kind == FILE_TIMER || file->kind == FILE_SIGNALS)
        return events;
    return events | (events & POLLIN ? POLLRDNORM : 0) |
           (events & POLLOUT ? POLLWRNORM | (file->kind == FILE_SOCKET ? POLLWRBAND : 0) : 0);
}

static void signal_owner(struct process *process, struct owner *owner)
{
    static const uint64_t bands[] = {[POLL_IN] = POLLIN | POLLRDNORM,
                                     [POLL_OUT] = POLLOUT | POLLWRNORM | POLLWRBAND,
                                     [POLL_HUP] = POLLHUP | POLLERR};
    struct pending_signal signal = {.number = SIGIO, .code = SI_KERNEL};
    if (owner->signal)
        signal = (struct pending_signal){owner->signal, 0, owner->reason, {bands[owner->reason], owner->descriptor}};
    owner->reason = 0;
    struct guest_task *task = task_find_by_thread(process, (uint64_t)owner->id);
    if (task)
        signal_send(process, task, signal);
    else if (owner->id < 0)
        signal_send_to_group(process, -(uint64_t)owner->id, signal);
}

void files_wake_waiters(struct process *process)
{
    struct files *files = &process->files;
    while (files->changed) {
        files->changed = false;
        for (size_t i = 0; i < process->thread_count; i++)
            if (process->threads[i]->wait.kind == WAIT_FILES)
                syscall_retry(process, process->threads[i]);
        if (!files->has_reasons)
            continue;
        files->has_reasons = false;
        for (struct file *file = files->table; file < files->table + files->used; file++)
            if (file->owner.reason)
                signal_owner(process, &file->owner);
    }
}
