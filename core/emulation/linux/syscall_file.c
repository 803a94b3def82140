/* Calls on open files. The guest has descriptor numbers of its own, so it cannot reach those of the simulator. */
#include "core/base/allocate.h"
#include "core/emulation/linux/syscall.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

int host_descriptor(const struct process *process, uint64_t descriptor)
{
    return (uint32_t)descriptor < GUEST_FILES ? process->files[(uint32_t)descriptor].host : -1;
}

static bool is_disguised(const struct process *process, uint64_t descriptor)
{
    return host_descriptor(process, descriptor) >= 0 && process->files[(uint32_t)descriptor].disguised;
}

int64_t adopt_descriptor(struct process *process, struct guest_file file, uint64_t lowest)
{
    if (file.host < 0)
        return -errno;
    for (uint64_t number = lowest; number < GUEST_FILES; number++)
        if (process->files[number].host < 0) {
            process->files[number] = file;
            return (int64_t)number;
        }
    close(file.host);
    return -EMFILE;
}

/* RISC-V's value of each flag, and the host's. */
static const int open_flags[][2] = {
    {01, O_WRONLY},        {02, O_RDWR},       {0100, O_CREAT},     {0200, O_EXCL},         {0400, O_NOCTTY},
    {01000, O_TRUNC},      {02000, O_APPEND},  {04000, O_NONBLOCK}, {010000, O_DSYNC},      {0200000, O_DIRECTORY},
    {0400000, O_NOFOLLOW}, {04010000, O_SYNC}, {010000000, O_PATH}, {020200000, O_TMPFILE},
};

static int convert_flags(int flags, int from, int to)
{
    int converted = 0;
    for (size_t i = 0; i < COUNT_OF(open_flags); i++)
        converted |= (flags & open_flags[i][from]) == open_flags[i][from] ? open_flags[i][to] : 0;
    return converted;
}

int host_open_flags(uint64_t guest_flags)
{
    return convert_flags((int)guest_flags, 0, 1) | O_CLOEXEC;
}

static int64_t sys_close(struct process *process, const uint64_t *arguments)
{
    int host = host_descriptor(process, arguments[0]);
    if (host >= 0)
        process->files[(uint32_t)arguments[0]].host = -1;
    return host_result(close(host));
}

static int64_t duplicate(struct process *process, uint64_t descriptor, uint64_t lowest)
{
    int host = fcntl(host_descriptor(process, descriptor), F_DUPFD_CLOEXEC, 3);
    return adopt_descriptor(process, (struct guest_file){host, is_disguised(process, descriptor)}, lowest);
}

static int64_t sys_dup(struct process *process, const uint64_t *arguments)
{
    return duplicate(process, arguments[0], 0);
}

static int64_t sys_dup3(struct process *process, const uint64_t *arguments)
{
    if (host_descriptor(process, arguments[0]) < 0 || (uint32_t)arguments[1] >= GUEST_FILES)
        return -EBADF;
    if ((uint32_t)arguments[0] == (uint32_t)arguments[1])
        return -EINVAL;
    sys_close(process, arguments + 1);
    return duplicate(process, arguments[0], (uint32_t)arguments[1]);
}

static int64_t sys_pipe2(struct process *process, const uint64_t *arguments)
{
    int ends[2];
    if (!address_space_range(&process->space, arguments[0], sizeof ends, ACCESS_WRITE))
        return -EFAULT;
    if (pipe2(ends, host_open_flags(arguments[1])) < 0)
        return -errno;
    for (int i = 0; i < 2; i++)
        ends[i] = (int)adopt_descriptor(process, (struct guest_file){.host = ends[i]}, 0);
    if (ends[1] >= 0)
        return copy_to_guest(process, arguments[0], ends, sizeof ends);
    sys_close(process, (uint64_t[]){(uint64_t)ends[0]});
    return -EMFILE;
}

static int64_t lock_range(struct process *process, int host, int command, uint64_t address)
{
    struct flock lock;
    if (copy_from_guest(process, &lock, address, sizeof lock))
        return -EFAULT;
    if (fcntl(host, command, &lock) < 0)
        return -errno;
    return command == F_GETLK ? copy_to_guest(process, address, &lock, sizeof lock) : 0;
}

static int64_t sys_fcntl(struct process *process, const uint64_t *arguments)
{
    int host = host_descriptor(process, arguments[0]), command = (int)arguments[1];
    if (host < 0)
        return -EBADF;
    switch (command) {
    case F_DUPFD:
    case F_DUPFD_CLOEXEC: return duplicate(process, arguments[0], (uint32_t)arguments[2]);
    case F_GETFD:
    case F_SETFD: return 0; /* the flag matters only to exec */
    case F_GETFL:
        if (is_disguised(process, arguments[0]))
            return (uint32_t)arguments[0] == STDIN_FILENO ? O_RDONLY : O_WRONLY;
        return convert_flags(fcntl(host, F_GETFL), 1, 0);
    case F_SETFL:
        return is_disguised(process, arguments[0]) ? 0
                                                   : host_result(fcntl(host, F_SETFL, host_open_flags(arguments[2])));
    case F_GETLK:
    case F_SETLK:
    case F_SETLKW: return lock_range(process, host, command, arguments[2]);
    default: return -EINVAL;
    }
}

static int64_t sys_ioctl(struct process *process, const uint64_t *arguments)
{
    /* RISC-V's request, the host's, and the size of the answer. */
    static const unsigned queries[][3] = {{0x5401, TCGETS, 36}, {0x5413, TIOCGWINSZ, 8}, {0x541b, FIONREAD, 4}};
    int host = host_descriptor(process, arguments[0]);
    uint64_t answer[16] = {0};
    for (size_t i = 0; i < COUNT_OF(queries) && !is_disguised(process, arguments[0]); i++)
        if (queries[i][0] == (uint32_t)arguments[1])
            return ioctl(host, queries[i][1], answer) < 0 ? -errno
                                                          : copy_to_guest(process, arguments[2], answer, queries[i][2]);
    return host < 0 ? -EBADF : -ENOTTY;
}

static int64_t sys_lseek(struct process *process, const uint64_t *arguments)
{
    if (is_disguised(process, arguments[0]))
        return -ESPIPE;
    return host_result(lseek(host_descriptor(process, arguments[0]), (off_t)arguments[1], (int)arguments[2]));
}

enum direction { INTO_GUEST, OUT_OF_GUEST };
enum { AT_POSITION = -1, MOST_PIECES = 1024 };

struct piece {
    uint64_t address, bytes;
};

/* How a pipe cuts its data up depends on the writer's timing, so a disguised stream fills what it is given. */
static int64_t read_fully(int host, const struct iovec *vector, size_t count)
{
    int64_t total = 0;
    for (size_t i = 0; i < count; i++)
        for (size_t done = 0; done < vector[i].iov_len;) {
            ssize_t step = read(host, (char *)vector[i].iov_base + done, vector[i].iov_len - done);
            if (step <= 0)
                return total ? total : step;
            done += (size_t)step;
            total += step;
            if (isatty(host))
                return total;
        }
    return total;
}

static int64_t transfer(struct process *process, uint64_t descriptor, const struct piece *pieces, size_t count,
                        enum direction direction, off_t offset)
{
    struct iovec vector[MOST_PIECES];
    int host = host_descriptor(process, descriptor);
    for (size_t i = 0; i < count; i++) {
        vector[i].iov_len = pieces[i].bytes;
        vector[i].iov_base = address_space_range(&process->space, pieces[i].address, pieces[i].bytes,
                                                 direction == INTO_GUEST ? ACCESS_WRITE : ACCESS_READ);
        if (!vector[i].iov_base)
            return host < 0 ? -EBADF : -EFAULT;
    }
    if (offset != AT_POSITION && is_disguised(process, descriptor))
        return -ESPIPE;
    if (direction == OUT_OF_GUEST)
        return host_result(offset == AT_POSITION ? writev(host, vector, (int)count)
                                                 : pwritev(host, vector, (int)count, offset));
    int64_t result = host_result(is_disguised(process, descriptor) ? read_fully(host, vector, count)
                                 : offset == AT_POSITION           ? readv(host, vector, (int)count)
                                                                   : preadv(host, vector, (int)count, offset));
    uint64_t left = result > 0 ? (uint64_t)result : 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t filled = smaller(left, pieces[i].bytes);
        wrote_to_guest(process, pieces[i].address, filled);
        left -= filled;
    }
    return result;
}

/* Calls 63 to 70: read and write, each with a list of buffers or one, and at an offset or the current position. */
static int64_t sys_transfer(struct process *process, const uint64_t *arguments)
{
    uint64_t variant = process->cpu.x[REGISTER_A7] - 63;
    enum direction direction = variant & 1 ? OUT_OF_GUEST : INTO_GUEST;
    bool listed = variant & 2, positioned = variant & 4;
    struct piece pieces[MOST_PIECES];
    pieces[0] = (struct piece){arguments[1], arguments[2]};
    size_t count = listed ? arguments[2] : 1;
    if (count > MOST_PIECES || (positioned && (off_t)arguments[3] < 0))
        return -EINVAL;
    if (listed && copy_from_guest(process, pieces, arguments[1], count * sizeof *pieces))
        return -EFAULT;
    return transfer(process, arguments[0], pieces, count, direction, positioned ? (off_t)arguments[3] : AT_POSITION);
}

static int64_t sys_getdents64(struct process *process, const uint64_t *arguments)
{
    uint8_t *entries = address_space_range(&process->space, arguments[1], (uint32_t)arguments[2], ACCESS_WRITE);
    if (!entries)
        return -EFAULT;
    int64_t result =
        host_result(syscall(SYS_getdents64, host_descriptor(process, arguments[0]), entries, (uint32_t)arguments[2]));
    if (result > 0)
        wrote_to_guest(process, arguments[1], (size_t)result);
    return result;
}

int64_t copy_status_to_guest(struct process *process, uint64_t address, const struct stat *status)
{
    /* Linux's generic struct stat, as 64-bit words. The block size sets the C library's buffers, so it is fixed. */
    const uint64_t words[16] = {
        status->st_dev,
        status->st_ino,
        status->st_mode | (uint64_t)status->st_nlink << 32,
        status->st_uid | (uint64_t)status->st_gid << 32,
        status->st_rdev,
        0,
        (uint64_t)status->st_size,
        PAGE_BYTES,
        (uint64_t)status->st_blocks,
        (uint64_t)status->st_atim.tv_sec,
        (uint64_t)status->st_atim.tv_nsec,
        (uint64_t)status->st_mtim.tv_sec,
        (uint64_t)status->st_mtim.tv_nsec,
        (uint64_t)status->st_ctim.tv_sec,
        (uint64_t)status->st_ctim.tv_nsec,
    };
    return copy_to_guest(process, address, words, sizeof words);
}

int64_t sys_fstat(struct process *process, const uint64_t *arguments)
{
    struct stat status = {.st_mode = S_IFIFO | 0600, .st_nlink = 1, .st_ino = 1 + (uint32_t)arguments[0]};
    if (!is_disguised(process, arguments[0]) && fstat(host_descriptor(process, arguments[0]), &status) < 0)
        return -errno;
    return copy_status_to_guest(process, arguments[1], &status);
}

static int64_t sys_ppoll(struct process *process, const uint64_t *arguments)
{
    struct pollfd asked[GUEST_FILES], host[GUEST_FILES];
    struct timespec timeout;
    size_t count = arguments[1];
    if (count > GUEST_FILES)
        return -EINVAL;
    if (copy_from_guest(process, asked, arguments[0], count * sizeof *asked) ||
        (arguments[2] && copy_from_guest(process, &timeout, arguments[2], sizeof timeout)))
        return -EFAULT;
    for (size_t i = 0; i < count; i++) {
        int descriptor = host_descriptor(process, (uint64_t)asked[i].fd);
        host[i] = (struct pollfd){asked[i].fd >= 0 && descriptor < 0 ? INT32_MAX : descriptor, asked[i].events, 0};
    }
    /* The timer that watches plugins must not cut the guest's wait short. */
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGALRM);
    int64_t result = host_result(ppoll(host, count, arguments[2] ? &timeout : NULL, &blocked));
    for (size_t i = 0; i < count; i++)
        asked[i].revents = host[i].revents;
    return copy_to_guest(process, arguments[0], asked, count * sizeof *asked) ? -EFAULT : result;
}

#define ON_DESCRIPTOR(name, ...)                                                         \
    static int64_t sys_##name(struct process *process, const uint64_t *arguments)        \
    {                                                                                    \
        return host_result(name(host_descriptor(process, arguments[0]), ##__VA_ARGS__)); \
    }

ON_DESCRIPTOR(flock, (int)arguments[1])
ON_DESCRIPTOR(ftruncate, (off_t)arguments[1])
ON_DESCRIPTOR(fallocate, (int)arguments[1], (off_t)arguments[2], (off_t)arguments[3])
ON_DESCRIPTOR(fchdir)
ON_DESCRIPTOR(fchmod, (mode_t)arguments[1])
ON_DESCRIPTOR(fsync)

syscall_handler *const file_syscalls[SYSCALL_NUMBERS] = {
    [23] = sys_dup,       [24] = sys_dup3,         [25] = sys_fcntl,  [29] = sys_ioctl,           [32] = sys_flock,
    [46] = sys_ftruncate, [47] = sys_fallocate,    [50] = sys_fchdir, [52] = sys_fchmod,          [57] = sys_close,
    [59] = sys_pipe2,     [61] = sys_getdents64,   [62] = sys_lseek,  [63 ... 70] = sys_transfer, [73] = sys_ppoll,
    [80] = sys_fstat,     [82 ... 83] = sys_fsync,
};
