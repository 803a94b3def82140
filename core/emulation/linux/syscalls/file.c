/* Calls on open files, but for those that move data. */
#include "core/emulation/linux/locks.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/sockets.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

/* Whether the host answers for it, as the file that it is. */
static bool is_outside(const struct file *file)
{
    return file->kind == FILE_HOST && !file->disguised;
}

ANSWERS(sys_close, descriptor_close(process, arguments[0]))
ANSWERS(sys_dup, file_duplicate(process, file_of(process, arguments[0]), 0, false))

static int64_t sys_close_range(struct process *process, const uint64_t *arguments)
{
    enum { UNSHARES = 2, ON_EXEC = 4 };
    uint32_t first = (uint32_t)arguments[0], last = (uint32_t)arguments[1], flags = (uint32_t)arguments[2];
    if (first > last || flags & ~(uint32_t)(UNSHARES | ON_EXEC))
        return -EINVAL;
    if (flags & UNSHARES && thread_count_of_task(process) > 1)
        return syscall_unsupported(process, "a thread that has its own descriptors");
    for (uint64_t number = first; number <= last && number < GUEST_DESCRIPTORS; number++)
        if (flags & ON_EXEC)
            task_of(process)->descriptors[number].closes_on_exec = true;
        else
            descriptor_close(process, number);
    return 0;
}

static int64_t sys_dup3(struct process *process, const uint64_t *arguments)
{
    if ((uint32_t)arguments[0] == (uint32_t)arguments[1] || (uint32_t)arguments[2] & ~(uint32_t)GUEST_O_CLOEXEC)
        return -EINVAL;
    if (!file_of(process, arguments[0]) || (uint32_t)arguments[1] >= process_descriptor_limit(process))
        return -EBADF;
    descriptor_close(process, arguments[1]);
    return file_duplicate(process, file_of(process, arguments[0]), (uint32_t)arguments[1],
                          arguments[2] & GUEST_O_CLOEXEC);
}

/* Whether it can have O_ASYNC. Linux leaves that flag off for the other kinds. */
static bool signals_its_owner(const struct file *file)
{
    return file->kind == FILE_PIPE_READER || file->kind == FILE_PIPE_WRITER || file->kind == FILE_SOCKET;
}

/* The host's file stays a blocking one, since the guest was told that it is ready. */
static int64_t set_flags(struct process *process, uint64_t descriptor, uint64_t flags)
{
    enum { DIRECT = 040000 };
    struct file *file = file_of(process, descriptor);
    const uint64_t changeable = GUEST_O_APPEND | GUEST_O_NONBLOCK | (signals_its_owner(file) ? GUEST_O_ASYNC : 0);
    if (flags & DIRECT && !file->inode)
        return -EINVAL;
    if (is_outside(file) && !process->journal.replaying && (file->flags ^ flags) & GUEST_O_APPEND)
        fcntl(file->host, F_SETFL, flags & GUEST_O_APPEND ? O_APPEND : 0);
    file->owner.descriptor = file->flags & GUEST_O_ASYNC ? file->owner.descriptor : (uint32_t)descriptor;
    file->flags = (file->flags & ~changeable) | (flags & changeable);
    return 0;
}

static int64_t set_pipe_size(struct process *process, struct file *end, uint32_t wanted)
{
    struct file *other = end->peer ? &process->files.table[end->peer] : end;
    uint64_t bytes = PAGE_BYTES;
    while (bytes < wanted)
        bytes *= 2;
    if (bytes > LARGEST_PIPE_BYTES)
        return bytes > UINT32_MAX ? -EINVAL : -EPERM;
    if (bytes < file_held_bytes(end) + (other == end ? 0 : file_held_bytes(other)))
        return -EBUSY;
    end->capacity = other->capacity = bytes;
    process->files.changed = true;
    return (int64_t)bytes;
}

static int64_t set_owner(struct process *process, struct file *file, int id)
{
    bool exists = !id || task_find_by_thread(process, (uint64_t)id);
    for (size_t i = 0; i < process->task_count; i++)
        exists |= (int64_t)process->tasks[i]->group == -(int64_t)id;
    file->owner.id = exists ? id : file->owner.id;
    return exists ? 0 : -ESRCH;
}

/* The C library asks in this way for F_GETOWN, whose result for a group would look like an error. */
static int64_t give_owner(struct process *process, const struct file *file, uint64_t address)
{
    int32_t id = (int32_t)file->owner.id;
    const uint32_t answer[] = {id < 0 ? F_OWNER_PGRP : F_OWNER_PID, id < 0 ? -(uint32_t)id : (uint32_t)id};
    return copy_to_guest(process, address, answer, sizeof answer);
}

ANSWERS(host_fcntl,
        is_outside(file_of(process, arguments[0]))
            ? host_result(fcntl(host_descriptor(process, arguments[0]), (int)arguments[1], (int)arguments[2]))
            : -EINVAL)

/* The host does not know of the guest's mappings. */
static int64_t add_seals(struct process *process, struct file *file, const uint64_t *arguments)
{
    enum { SEALS_FUTURE_WRITES = 16 };
    if (arguments[2] & F_SEAL_WRITE && mappings_can_write(process, file))
        return -EBUSY;
    int64_t problem = syscall_ask(process, host_fcntl, "dnn", arguments);
    file->is_sealed |= !problem && arguments[2] & (F_SEAL_WRITE | SEALS_FUTURE_WRITES);
    return problem;
}

static int64_t sys_fcntl(struct process *process, const uint64_t *arguments)
{
    struct file *file = file_of(process, arguments[0]);
    uint32_t value = (uint32_t)arguments[2];
    if (!file)
        return -EBADF;
    struct descriptor *descriptor = &task_of(process)->descriptors[(uint32_t)arguments[0]];
    switch ((int)arguments[1]) {
    case F_DUPFD:
    case F_DUPFD_CLOEXEC:
        return value >= process_descriptor_limit(process)
                   ? -EINVAL
                   : file_duplicate(process, file, value, (int)arguments[1] != F_DUPFD);
    case F_GETFD: return descriptor->closes_on_exec;
    case F_SETFD: descriptor->closes_on_exec = value & FD_CLOEXEC; return 0;
    case F_GETFL: return (int64_t)file->flags;
    case F_SETFL: return set_flags(process, arguments[0], value);
    case F_GETPIPE_SZ: return file_is_pipe(file) ? (int64_t)file_capacity(file) : -EBADF;
    case F_SETPIPE_SZ: return file_is_pipe(file) ? set_pipe_size(process, file, value) : -EBADF;
    case F_SETOWN: return set_owner(process, file, (int)value);
    case F_GETOWN: return file->owner.id;
    case F_GETOWN_EX: return give_owner(process, file, arguments[2]);
    case F_SETSIG:
        if (value > GUEST_SIGNALS)
            return -EINVAL;
        file->owner.signal = value;
        return 0;
    case F_GETSIG: return (int64_t)file->owner.signal;
    case F_ADD_SEALS: return add_seals(process, file, arguments);
    case F_GET_SEALS: return syscall_ask(process, host_fcntl, "dn-", arguments);
    case F_GETLK ... F_SETLKW:
    case F_OFD_GETLK ... F_OFD_SETLKW: return lock_records(process, arguments);
    default: return -EINVAL;
    }
}

static int64_t query_device(struct process *process, const uint64_t *arguments)
{
    /* RISC-V's request, the host's, and the size of the answer. */
    static const unsigned queries[][3] = {{0x5401, TCGETS, 36}, {0x5413, TIOCGWINSZ, 8}, {GUEST_FIONREAD, FIONREAD, 4}};
    uint64_t answer[16] = {0};
    for (size_t i = 0; i < COUNT_OF(queries); i++)
        if (queries[i][0] == (uint32_t)arguments[1])
            return ioctl(host_descriptor(process, arguments[0]), queries[i][1], answer) < 0
                       ? -errno
                       : copy_to_guest(process, arguments[2], answer, queries[i][2]);
    return -ENOTTY;
}

static int64_t sys_ioctl(struct process *process, const uint64_t *arguments)
{
    struct file *file = file_of(process, arguments[0]);
    uint32_t request = (uint32_t)arguments[1], value;
    if (!file)
        return -EBADF;
    if (request == GUEST_FIOCLEX || request == GUEST_FIONCLEX) {
        task_of(process)->descriptors[(uint32_t)arguments[0]].closes_on_exec = request == GUEST_FIOCLEX;
        return 0;
    }
    if (request == GUEST_FIONBIO || request == GUEST_FIOASYNC) {
        uint64_t flag = request == GUEST_FIONBIO ? GUEST_O_NONBLOCK : GUEST_O_ASYNC;
        if (copy_from_guest(process, &value, arguments[2], sizeof value))
            return -EFAULT;
        return value && flag == GUEST_O_ASYNC && !signals_its_owner(file)
                   ? -ENOTTY
                   : set_flags(process, arguments[0], value ? file->flags | flag : file->flags & ~flag);
    }
    if (is_outside(file))
        return syscall_ask(process, query_device, "dno", arguments);
    if (request != GUEST_FIONREAD || !signals_its_owner(file))
        return -ENOTTY;
    value =
        (uint32_t)(file->kind == FILE_SOCKET
                       ? socket_readable_bytes(file)
                       : file_held_bytes(file->kind == FILE_PIPE_READER ? file : &process->files.table[file->peer]));
    return copy_to_guest(process, arguments[2], &value, sizeof value);
}

/* What a call fails with on a file that is the guest's own, or else 0. */
static int64_t refuse_inside(const struct process *process, uint64_t descriptor, int64_t refusal)
{
    const struct file *file = file_of(process, descriptor);
    return file && !is_outside(file) ? refusal : 0;
}

#define ON_DESCRIPTOR(name, refusal, ...)                                                                    \
    static int64_t host_##name(struct process *process, const uint64_t *arguments)                           \
    {                                                                                                        \
        int64_t problem = refuse_inside(process, arguments[0], refusal);                                     \
        return problem ? problem : host_result(name(host_descriptor(process, arguments[0]), ##__VA_ARGS__)); \
    }

ON_DESCRIPTOR(lseek, -ESPIPE, (off_t)arguments[1], (int)arguments[2])
ON_DESCRIPTOR(ftruncate, -EINVAL, (off_t)arguments[1])
ON_DESCRIPTOR(fallocate, -ESPIPE, (int)arguments[1], (off_t)arguments[2], (off_t)arguments[3])
ON_DESCRIPTOR(fchdir, -ENOTDIR)
ON_DESCRIPTOR(fchmod, 0, (mode_t)arguments[1])
ON_DESCRIPTOR(fchown, 0, host_owner(arguments[1], geteuid()), host_owner(arguments[2], getegid()))
ON_DESCRIPTOR(fsync, -EINVAL)
ANSWERS(host_syncfs,
        file_of(process, arguments[0]) && !file_of(process, arguments[0])->inode ? 0 : host_fsync(process, arguments))

static bool passes_size_limit(const struct process *process, uint64_t descriptor, uint64_t bytes)
{
    struct stat status;
    return (int64_t)bytes > 0 && bytes > task_limit(process, task_of(process), RLIMIT_FSIZE) &&
           fstat(host_descriptor(process, descriptor), &status) == 0 && S_ISREG(status.st_mode) &&
           bytes > (uint64_t)status.st_size;
}

ANSWERS(truncate_within_limit,
        passes_size_limit(process, arguments[0], arguments[1]) ? -EFBIG : host_ftruncate(process, arguments))
ANSWERS(allocate_within_limit,
        !(arguments[1] & FALLOC_FL_KEEP_SIZE) && passes_size_limit(process, arguments[0], arguments[2] + arguments[3])
            ? -EFBIG
            : host_fallocate(process, arguments))

static int64_t sys_ftruncate(struct process *process, const uint64_t *arguments)
{
    const struct file *file = file_of(process, arguments[0]);
    int64_t problem = syscall_ask(process, truncate_within_limit, "dn", arguments);
    if (!problem && file)
        mappings_clear(process, file->inode, arguments[1], INT64_MAX);
    return problem;
}

static int64_t sys_fallocate(struct process *process, const uint64_t *arguments)
{
    const struct file *file = file_of(process, arguments[0]);
    int64_t problem = syscall_ask(process, allocate_within_limit, "dnnn", arguments);
    if (!problem && file && arguments[1] & (FALLOC_FL_PUNCH_HOLE | FALLOC_FL_ZERO_RANGE))
        mappings_clear(process, file->inode, arguments[2], arguments[3]);
    return problem;
}

static int64_t sys_lseek(struct process *process, const uint64_t *arguments)
{
    struct file *file = file_of(process, arguments[0]);
    if (file && is_outside(file))
        return syscall_ask(process, host_lseek, "dnn", arguments);
    int whence = (int)arguments[2];
    if (!file || (uint32_t)whence > SEEK_HOLE)
        return file ? -EINVAL : -EBADF;
    if (file->kind != FILE_TEXT)
        return file_is_pipe(file) || file->kind == FILE_SOCKET ? -ESPIPE : 0;
    if (whence > SEEK_END)
        return -EINVAL;
    uint64_t position = arguments[1] + (whence == SEEK_CUR ? file->position : whence == SEEK_END ? file->data.size : 0);
    return position > INT64_MAX ? -EINVAL : (int64_t)(file->position = position);
}

static int64_t sys_getdents64(struct process *process, const uint64_t *arguments)
{
    uint8_t *entries = address_space_range(space_of(process), arguments[1], (uint32_t)arguments[2], ACCESS_WRITE);
    int64_t problem = entries ? refuse_inside(process, arguments[0], -ENOTDIR) : -EFAULT;
    if (problem)
        return problem;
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

static int64_t host_fstat(struct process *process, const uint64_t *arguments)
{
    struct stat status;
    return fstat(host_descriptor(process, arguments[0]), &status) < 0
               ? -errno
               : copy_status_to_guest(process, arguments[1], &status);
}

int64_t sys_fstat(struct process *process, const uint64_t *arguments)
{
    const struct file *file = file_of(process, arguments[0]);
    if (!file || is_outside(file))
        return file ? syscall_ask(process, host_fstat, "do", arguments) : -EBADF;
    mode_t type = file->kind == FILE_TEXT     ? S_IFREG
                  : file->kind == FILE_RANDOM ? S_IFCHR
                  : file->kind == FILE_SOCKET ? S_IFSOCK
                                              : S_IFIFO;
    return copy_status_to_guest(
        process, arguments[1],
        &(struct stat){.st_mode = type | 0600, .st_nlink = 1, .st_ino = file_number(process, file)});
}

static int64_t host_fstatfs(struct process *process, const uint64_t *arguments)
{
    struct statfs system;
    return fstatfs(host_descriptor(process, arguments[0]), &system) < 0
               ? -errno
               : copy_to_guest(process, arguments[1], &system, sizeof system);
}

const struct system_call file_syscalls[SYSCALL_NUMBERS] = {
    [23] = OWN(sys_dup),
    [24] = OWN(sys_dup3),
    [25] = OWN(sys_fcntl),
    [29] = OWN(sys_ioctl),
    [32] = OWN(sys_flock),
    [44] = ASKS(host_fstatfs, "do"),
    [46] = OWN(sys_ftruncate),
    [47] = OWN(sys_fallocate),
    [50] = ASKS(host_fchdir, "d"),
    [52] = ASKS(host_fchmod, "dn"),
    [55] = ASKS(host_fchown, "dnn"),
    [57] = OWN(sys_close),
    [61] = ASKS(sys_getdents64, "dOn"),
    [62] = OWN(sys_lseek),
    [80] = OWN(sys_fstat),
    [82 ... 84] = ASKS(host_fsync, "d"), /* also fdatasync and sync_file_range */
    [267] = ASKS(host_syncfs, "d"),
    [436] = OWN(sys_close_range),
};
