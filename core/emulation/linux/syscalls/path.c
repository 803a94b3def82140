/* Calls that name files. The guest sees the host's file system, with the user's own access to it. */
#include "base/hash.h"
#include "core/emulation/linux/procfs.h"
#include "core/emulation/linux/syscalls/syscall.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

/* A path from the guest, as the host's *at calls take it. */
struct host_path {
    int folder;
    int64_t problem; /* 0, or a negated errno */

    char path[PATH_MAX];
};

/* The guest's descriptor that a path stands for, or -1. */
static long named_descriptor(const struct process *process, const char *path)
{
    static const char *const streams[] = {"/dev/stdin", "/dev/stdout", "/dev/stderr"};
    for (size_t i = 0; i < COUNT_OF(streams); i++)
        if (strcmp(path, streams[i]) == 0)
            return (long)i;
    const char *own = procfs_own_name(process, path);
    const char *digits = own && strncmp(own, "fd/", 3) == 0  ? own + 3
                         : strncmp(path, "/dev/fd/", 8) == 0 ? path + 8
                                                             : "";
    return *digits && !digits[strspn(digits, "0123456789")] ? (long)smaller(strtoul(digits, NULL, 10), INT_MAX) : -1;
}

char *own_host_path(const struct process *process, const char *path)
{
    const char *own = procfs_own_name(process, path);
    long descriptor = named_descriptor(process, path);
    return own && strcmp(own, "exe") == 0 ? copy_text(memory_of(process)->program.path)
           : descriptor >= 0 ? format_text("/proc/self/fd/%d", host_descriptor(process, (uint64_t)descriptor))
           : own             ? format_text("/proc/self/%s", own)
                             : NULL;
}

/* As it is written. */
static struct host_path read_path(struct process *process, uint64_t address)
{
    struct host_path host_path = {.folder = AT_FDCWD};
    const char *path = path_in_guest(process, address, &host_path.problem);
    snprintf(host_path.path, sizeof host_path.path, "%s", path ? path : "");
    return host_path;
}

/* From a folder's descriptor and a path, next to each other among the arguments. */
static struct host_path read_host_path(struct process *process, const uint64_t *arguments)
{
    struct host_path host_path = read_path(process, arguments[1]);
    if ((int)arguments[0] != AT_FDCWD)
        host_path.folder = host_descriptor(process, arguments[0]);
    char *path = own_host_path(process, host_path.path);
    path = path ? path : program_host_path(&memory_of(process)->program, host_path.path);
    if (snprintf(host_path.path, sizeof host_path.path, "%s", path) >= PATH_MAX)
        host_path.problem = -ENAMETOOLONG;
    free(path);
    return host_path;
}

/* The host's /proc/PID/mem would give the guest the simulator's own memory. */
static bool is_host_memory(int descriptor)
{
    struct statfs system;
    if (fstatfs(descriptor, &system) < 0 || system.f_type != PROC_SUPER_MAGIC)
        return false;
    char link[32], target[PATH_MAX] = "";
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    return readlink(link, target, sizeof target - 1) < 0 || strcmp(basename(target), "mem") == 0;
}

/* The result of these two is the file's inode. */
static int64_t open_host(struct process *process, const uint64_t *arguments)
{
    struct host_path host_path = read_host_path(process, arguments);
    if (host_path.problem)
        return host_path.problem;
    int host = openat(host_path.folder, host_path.path, host_open_flags(arguments[2]), (mode_t)arguments[3]);
    if (host < 0)
        return -errno;
    if (is_host_memory(host)) {
        close(host);
        return -EACCES;
    }
    if (arguments[2] & GUEST_O_NONBLOCK)
        fcntl(host, F_SETFL, arguments[2] & GUEST_O_APPEND ? O_APPEND : 0);
    return (int64_t)host_inode(process->files.opened = host);
}

static int64_t create_in_memory(struct process *process, const uint64_t *arguments)
{
    process->files.opened = memfd_create("guest", (unsigned)arguments[1] | MFD_CLOEXEC);
    return process->files.opened < 0 ? -errno : (int64_t)host_inode(process->files.opened);
}

static bool holds(const struct process *process, uint64_t file)
{
    bool held = false;
    for (size_t i = 0; i < GUEST_DESCRIPTORS; i++)
        held |= task_of(process)->descriptors[i].file == file;
    for (size_t i = 0; i < memory_of(process)->mappings.count; i++)
        held |= memory_of(process)->mappings.items[i].file == file;
    return held;
}

/* A file is known to the journal by its name, and by how many of that name its task had open before it. */
static int64_t adopt(struct process *process, int64_t inode, const char *name, uint64_t flags)
{
    enum { KEPT_FLAGS = GUEST_O_ACCESS | GUEST_O_APPEND | GUEST_O_NONBLOCK | GUEST_O_CLOEXEC };
    /* F_GETFL also shows O_DSYNC, O_SYNC, O_DIRECTORY, O_NOFOLLOW and O_PATH, and for all but the last O_LARGEFILE. */
    enum { PATH_ONLY = 010000000, SHOWN_FLAGS = 04610000 | PATH_ONLY, LARGE_FILE = 0100000 };
    uint64_t shown = process->has_older_kernel ? 0 : (flags & SHOWN_FLAGS) | (flags & PATH_ONLY ? 0 : LARGE_FILE);
    if (inode < 0)
        return inode;
    uint64_t identity = hash_bytes(name, strlen(name)).low + (uint64_t)inode;
    for (uint64_t number = 0; number < process->files.used; number++)
        if (process->files.table[number].identity == identity && holds(process, number)) {
            identity++;
            number = 0;
        }
    return file_open(process, (struct file){.kind = FILE_HOST,
                                            .flags = (flags & KEPT_FLAGS) | shown,
                                            .host = process->journal.replaying ? -1 : process->files.opened,
                                            .identity = identity,
                                            .inode = (uint64_t)inode,
                                            .name = copy_text(name)});
}

static int64_t open_made_up(struct process *process, const char *path, uint64_t flags)
{
    struct file file = {.kind = FILE_TEXT, .flags = flags & GUEST_O_CLOEXEC};
    if (!procfs_read(process, path, &file.data))
        return -ENOENT;
    const struct thread *named = procfs_named_thread(process, path);
    if (named && flags & GUEST_O_ACCESS) {
        file.flags |= flags & GUEST_O_ACCESS;
        file.named_thread = named->id;
    }
    if (named || !(flags & GUEST_O_ACCESS))
        return file_open(process, file);
    buffer_free(&file.data);
    return -EACCES;
}

static int64_t sys_openat(struct process *process, const uint64_t *arguments)
{
    int64_t result;
    const char *path = path_in_guest(process, arguments[1], &result);
    uint64_t flags = (uint32_t)arguments[2], pc = process->thread->cpu.pc;
    if (!path)
        return result;
    struct file *named = file_of(process, (uint64_t)named_descriptor(process, path));
    if (named && (!named->inode || named->identity <= STDERR_FILENO + 1))
        return file_duplicate(process, named, 0, flags & GUEST_O_CLOEXEC);
    if (procfs_covers(process, path))
        return open_made_up(process, path, flags);
    if (strcmp(path, "/dev/urandom") == 0 || strcmp(path, "/dev/random") == 0)
        return file_open(process,
                         (struct file){.kind = FILE_RANDOM, .flags = flags & (GUEST_O_ACCESS | GUEST_O_CLOEXEC)});
    result = syscall_ask(process, open_host, "dpn", arguments);
    if (pc >= memory_of(process)->linker_start && pc < memory_of(process)->linker_end) {
        free(process->missing_file);
        process->missing_file = result < 0 ? copy_text(basename(path)) : NULL;
    }
    return adopt(process, result, path, flags);
}

ANSWERS(sys_memfd_create, adopt(process, syscall_ask(process, create_in_memory, "", arguments), "/memfd",
                                O_RDWR | (arguments[1] & MFD_CLOEXEC ? GUEST_O_CLOEXEC : 0)))

static int64_t stat_host(struct process *process, const uint64_t *arguments)
{
    struct host_path host_path = read_host_path(process, arguments);
    struct stat status;
    if (host_path.problem)
        return host_path.problem;
    if (fstatat(host_path.folder, host_path.path, &status, (int)arguments[3]) < 0)
        return -errno;
    return copy_status_to_guest(process, arguments[2], &status);
}

/* Whether the call is about its descriptor itself. */
static bool has_empty_path(struct process *process, const uint64_t *arguments, uint64_t flags)
{
    int64_t problem;
    const char *path = path_in_guest(process, arguments[1], &problem);
    return path && !*path && flags & AT_EMPTY_PATH && (int)arguments[0] != AT_FDCWD;
}

ANSWERS(sys_newfstatat, has_empty_path(process, arguments, arguments[3])
                            ? sys_fstat(process, (uint64_t[]){arguments[0], arguments[2]})
                            : syscall_ask(process, stat_host, "dpon", arguments))

static int64_t sys_statfs(struct process *process, const uint64_t *arguments)
{
    struct host_path host_path = read_host_path(process, (uint64_t[]){(uint64_t)AT_FDCWD, arguments[0]});
    struct statfs system;
    if (host_path.problem)
        return host_path.problem;
    return statfs(host_path.path, &system) < 0 ? -errno : copy_to_guest(process, arguments[1], &system, sizeof system);
}

static int64_t statx_host(struct process *process, const uint64_t *arguments)
{
    struct host_path host_path = read_host_path(process, arguments);
    struct statx status;
    if (host_path.problem)
        return host_path.problem;
    if (statx(host_path.folder, host_path.path, (int)arguments[2], (unsigned)arguments[3], &status) < 0)
        return -errno;
    return copy_to_guest(process, arguments[4], &status, sizeof status);
}

/* For a file that the host does not answer for, callers fall back on fstat. */
static int64_t sys_statx(struct process *process, const uint64_t *arguments)
{
    const struct file *file = has_empty_path(process, arguments, arguments[2]) ? file_of(process, arguments[0]) : NULL;
    return file && (file->kind != FILE_HOST || file->disguised) ? -ENOSYS
                                                                : syscall_ask(process, statx_host, "dpnno", arguments);
}

/* Before main, a static glibc asks where the program is, straight after its stack's limit. It keeps the answer on the
 * heap, where the length of the folder's name would move all that follows. */
static bool is_starting_up(const struct process *process)
{
    enum { PRLIMIT = 261, MOST_CALLS_BEFORE = 10 };
    return !memory_of(process)->linker_start && task_of(process)->latest_call == PRLIMIT &&
           task_of(process)->call_count <= MOST_CALLS_BEFORE;
}

static int64_t sys_readlinkat(struct process *process, const uint64_t *arguments)
{
    struct host_path host_path = read_host_path(process, arguments);
    char target[PATH_MAX];
    if (host_path.problem || (int)arguments[3] <= 0)
        return host_path.problem ? host_path.problem : -EINVAL;
    char *link = procfs_link(process, read_path(process, arguments[1]).path);
    const char *shown = link && *link == '/' && is_starting_up(process) ? strrchr(link, '/') : link;
    ssize_t length = shown ? (ssize_t)smaller((size_t)snprintf(target, sizeof target, "%s", shown), sizeof target - 1)
                           : readlinkat(host_path.folder, host_path.path, target, sizeof target);
    free(link);
    if (length < 0)
        return -errno;
    size_t given = smaller((size_t)length, (uint32_t)arguments[3]);
    return copy_to_guest(process, arguments[2], target, given) ? -EFAULT : (int64_t)given;
}

static int64_t sys_getcwd(struct process *process, const uint64_t *arguments)
{
    char path[PATH_MAX];
    if (!getcwd(path, sizeof path))
        return -errno;
    size_t bytes = strlen(path) + 1;
    if (bytes > arguments[1])
        return -ERANGE;
    return copy_to_guest(process, arguments[0], path, bytes) ? -EFAULT : (int64_t)bytes;
}

static int64_t sys_utimensat(struct process *process, const uint64_t *arguments)
{
    struct timespec times[2];
    if (arguments[2] && copy_from_guest(process, times, arguments[2], sizeof times))
        return -EFAULT;
    if (!arguments[1])
        return host_result(futimens(host_descriptor(process, arguments[0]), arguments[2] ? times : NULL));
    struct host_path host_path = read_host_path(process, arguments);
    return host_path.problem ? host_path.problem
                             : host_result(utimensat(host_path.folder, host_path.path, arguments[2] ? times : NULL,
                                                     (int)arguments[3]));
}

static int64_t sys_umask(struct process *process, const uint64_t *arguments)
{
    (void)process;
    return umask((mode_t)arguments[0]);
}

#define ON_HOST_PATHS(name, first, second, call)                                  \
    static int64_t sys_##name(struct process *process, const uint64_t *arguments) \
    {                                                                             \
        struct host_path a = (first), b = (second);                               \
        return a.problem ? a.problem : b.problem ? b.problem : host_result(call); \
    }
#define ON_PATH(name, call) ON_HOST_PATHS(name, read_path(process, arguments[0]), a, call)
#define ON_HOST_PATH(name, call) ON_HOST_PATHS(name, read_host_path(process, arguments), a, call)
#define ON_TWO_HOST_PATHS(name, call) \
    ON_HOST_PATHS(name, read_host_path(process, arguments), read_host_path(process, arguments + 2), call)

ON_PATH(chdir, chdir(a.path))
ON_PATH(truncate, truncate(a.path, (off_t)arguments[1]))
ON_HOST_PATH(mkdirat, mkdirat(a.folder, a.path, (mode_t)arguments[2]))
ON_HOST_PATH(unlinkat, unlinkat(a.folder, a.path, (int)arguments[2]))
ON_HOST_PATH(faccessat, faccessat(a.folder, a.path, (int)arguments[2], 0))
ON_HOST_PATH(faccessat2, faccessat(a.folder, a.path, (int)arguments[2], (int)arguments[3]))
ON_HOST_PATH(fchmodat, fchmodat(a.folder, a.path, (mode_t)arguments[2], 0))
ON_HOST_PATH(fchownat, fchownat(a.folder, a.path, host_owner(arguments[2], geteuid()),
                                host_owner(arguments[3], getegid()), (int)arguments[4]))
ON_HOST_PATH(mknodat, mknodat(a.folder, a.path, (mode_t)arguments[2], (uint32_t)arguments[3]))
ON_TWO_HOST_PATHS(linkat, linkat(a.folder, a.path, b.folder, b.path, (int)arguments[4]))
ON_TWO_HOST_PATHS(renameat2, renameat2(a.folder, a.path, b.folder, b.path, (unsigned)arguments[4]))
ON_HOST_PATHS(symlinkat, read_path(process, arguments[0]), read_host_path(process, arguments + 1),
              symlinkat(a.path, b.folder, b.path))

const struct system_call path_syscalls[SYSCALL_NUMBERS] = {
    [17] = ASKS(sys_getcwd, "on"),
    [33] = ASKS(sys_mknodat, "dpn"),
    [34] = ASKS(sys_mkdirat, "dp"),
    [35] = ASKS(sys_unlinkat, "dpn"),
    [36] = ASKS(sys_symlinkat, "pdp"),
    [37] = ASKS(sys_linkat, "dpdp"),
    [43] = ASKS(sys_statfs, "po"),
    [45] = ASKS(sys_truncate, "pn"),
    [48] = ASKS(sys_faccessat, "dpn"),
    [49] = ASKS(sys_chdir, "p"),
    [53] = ASKS(sys_fchmodat, "dpn"),
    [54] = ASKS(sys_fchownat, "dpnnn"),
    [56] = OWN(sys_openat),
    [78] = ASKS(sys_readlinkat, "dpon"),
    [79] = OWN(sys_newfstatat),
    [88] = ASKS(sys_utimensat, "dp"),
    [166] = ASKS(sys_umask, "n"),
    [276] = ASKS(sys_renameat2, "dpdp"),
    [279] = OWN(sys_memfd_create),
    [291] = OWN(sys_statx),
    [439] = ASKS(sys_faccessat2, "dpnn"),
};
