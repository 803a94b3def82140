/* Calls that name files. The guest sees the host's file system, with the user's own access to it. */
#include "core/base/allocate.h"
#include "core/emulation/linux/syscall.h"

#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

/* A path from the guest, as the host's *at calls take it. */
struct place {
    int folder;
    const char *path;
    int64_t problem; /* 0, or a negated errno */
    bool is_program;
};

static struct place read_path(const struct process *process, uint64_t address)
{
    for (uint64_t length = 0; length < PATH_MAX; length++) {
        const uint8_t *character = address_space_range(&process->space, address + length, 1, ACCESS_READ);
        if (!character)
            return (struct place){.problem = -EFAULT};
        if (!*character)
            return (struct place){.folder = AT_FDCWD, .path = (const char *)character - length};
    }
    return (struct place){.problem = -ENAMETOOLONG};
}

/* From a folder's descriptor and a path, next to each other among the arguments. */
static struct place read_place(const struct process *process, const uint64_t *arguments)
{
    static const char *const streams[] = {"/dev/stdin", "/dev/stdout", "/dev/stderr"};
    static char stream_path[32];
    struct place place = read_path(process, arguments[1]);
    if (place.problem)
        return place;
    if ((int)arguments[0] != AT_FDCWD)
        place.folder = host_descriptor(process, arguments[0]);
    place.is_program = strcmp(place.path, "/proc/self/exe") == 0;
    if (place.is_program)
        place.path = process->program->path;
    for (size_t i = 0; i < COUNT_OF(streams); i++)
        if (strcmp(place.path, streams[i]) == 0) {
            snprintf(stream_path, sizeof stream_path, "/proc/self/fd/%d", host_descriptor(process, i));
            place.path = stream_path;
        }
    return place;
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

static int64_t sys_openat(struct process *process, const uint64_t *arguments)
{
    struct place place = read_place(process, arguments);
    if (place.problem)
        return place.problem;
    int host = openat(place.folder, place.path, host_open_flags(arguments[2]), (mode_t)arguments[3]);
    if (host >= 0 && is_host_memory(host)) {
        close(host);
        return -EACCES;
    }
    return adopt_descriptor(process, (struct guest_file){.host = host}, 0);
}

static int64_t sys_newfstatat(struct process *process, const uint64_t *arguments)
{
    struct place place = read_place(process, arguments);
    struct stat status;
    if (place.problem)
        return place.problem;
    if (!*place.path && arguments[3] & AT_EMPTY_PATH && place.folder != AT_FDCWD)
        return sys_fstat(process, (uint64_t[]){arguments[0], arguments[2]});
    if (fstatat(place.folder, place.path, &status, (int)arguments[3]) < 0)
        return -errno;
    return copy_status_to_guest(process, arguments[2], &status);
}

static int64_t sys_statx(struct process *process, const uint64_t *arguments)
{
    struct place place = read_place(process, arguments);
    struct statx status;
    if (place.problem)
        return place.problem;
    if (statx(place.folder, place.path, (int)arguments[2], (unsigned)arguments[3], &status) < 0)
        return -errno;
    return copy_to_guest(process, arguments[4], &status, sizeof status);
}

static int64_t sys_readlinkat(struct process *process, const uint64_t *arguments)
{
    struct place place = read_place(process, arguments);
    char target[PATH_MAX];
    if (place.problem || (int)arguments[3] <= 0)
        return place.problem ? place.problem : -EINVAL;
    if (place.is_program && process->program->alias)
        place.path = process->program->alias;
    ssize_t length =
        place.is_program ? (ssize_t)strlen(place.path) : readlinkat(place.folder, place.path, target, sizeof target);
    if (length < 0)
        return -errno;
    size_t given = smaller((size_t)length, (uint32_t)arguments[3]);
    return copy_to_guest(process, arguments[2], place.is_program ? place.path : target, given) ? -EFAULT
                                                                                               : (int64_t)given;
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
    struct place place = read_place(process, arguments);
    return place.problem
               ? place.problem
               : host_result(utimensat(place.folder, place.path, arguments[2] ? times : NULL, (int)arguments[3]));
}

static int64_t sys_umask(struct process *process, const uint64_t *arguments)
{
    (void)process;
    return umask((mode_t)arguments[0]);
}

#define ON_PLACES(name, first, second, call)                                      \
    static int64_t sys_##name(struct process *process, const uint64_t *arguments) \
    {                                                                             \
        struct place a = (first), b = (second);                                   \
        return a.problem ? a.problem : b.problem ? b.problem : host_result(call); \
    }
#define ON_PATH(name, call) ON_PLACES(name, read_path(process, arguments[0]), a, call)
#define ON_PLACE(name, call) ON_PLACES(name, read_place(process, arguments), a, call)
#define ON_TWO_PLACES(name, call) \
    ON_PLACES(name, read_place(process, arguments), read_place(process, arguments + 2), call)

ON_PATH(chdir, chdir(a.path))
ON_PATH(truncate, truncate(a.path, (off_t)arguments[1]))
ON_PLACE(mkdirat, mkdirat(a.folder, a.path, (mode_t)arguments[2]))
ON_PLACE(unlinkat, unlinkat(a.folder, a.path, (int)arguments[2]))
ON_PLACE(faccessat, faccessat(a.folder, a.path, (int)arguments[2], 0))
ON_PLACE(faccessat2, faccessat(a.folder, a.path, (int)arguments[2], (int)arguments[3]))
ON_PLACE(fchmodat, fchmodat(a.folder, a.path, (mode_t)arguments[2], 0))
ON_TWO_PLACES(linkat, linkat(a.folder, a.path, b.folder, b.path, (int)arguments[4]))
ON_TWO_PLACES(renameat2, renameat2(a.folder, a.path, b.folder, b.path, (unsigned)arguments[4]))
ON_PLACES(symlinkat, read_path(process, arguments[0]), read_place(process, arguments + 1),
          symlinkat(a.path, b.folder, b.path))

syscall_handler *const path_syscalls[SYSCALL_NUMBERS] = {
    [17] = sys_getcwd,     [34] = sys_mkdirat,     [35] = sys_unlinkat,  [36] = sys_symlinkat, [37] = sys_linkat,
    [45] = sys_truncate,   [48] = sys_faccessat,   [49] = sys_chdir,     [53] = sys_fchmodat,  [56] = sys_openat,
    [78] = sys_readlinkat, [79] = sys_newfstatat,  [88] = sys_utimensat, [166] = sys_umask,    [276] = sys_renameat2,
    [291] = sys_statx,     [439] = sys_faccessat2,
};
