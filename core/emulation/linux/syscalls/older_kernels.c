/* A library holds the recording of a run, and its replay must take the same path. So a request that the kernel of that
 * release refused or passed over gets the same answer again. */
#include "core/emulation/linux/sockets.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/prctl.h>

enum {
    FCNTL = 25,
    IOCTL = 29,
    PRCTL = 167,
    SETSOCKOPT = 208,
    GETSOCKOPT,
    MLOCK = 228,
    MLOCKALL = 230,
    MADVISE = 233,
    MEMBARRIER = 283
};
enum { FIRST_OPTION_OF_HART = 55 };

/* signalfd, timerfd, process groups, socketpair and exec. */
static bool is_unknown_to_format_2(uint64_t call)
{
    return call == 74 || call == 85 || call == 154 || call == 156 || call == 157 || call == 199 || call == 221 ||
           call == 281;
}

/* Setting the time, sched_rr_get_interval and mlock2. */
static bool is_unknown_to_format_3(uint64_t call)
{
    return call == 112 || call == 127 || call == 170 || call == 284;
}

bool older_kernel_answer(const struct process *process, uint64_t call, const uint64_t *arguments, int64_t *result)
{
    int first = (int)arguments[0], second = (int)arguments[1], third = (int)arguments[2];
    bool is_of_buffer = second == GUEST_SOL_SOCKET && (third == GUEST_SO_SNDBUF || third == GUEST_SO_RCVBUF);
    const struct file *file = file_of(process, arguments[0]);
    switch (call) {
    case FCNTL:
        *result = -EINVAL;
        return file && second > F_SETLKW && second != F_DUPFD_CLOEXEC && second != F_GETPIPE_SZ;
    case IOCTL: *result = -ENOTTY; return file && second >= GUEST_FIONCLEX && second <= GUEST_FIOASYNC;
    case PRCTL:
        *result = -EINVAL;
        return first != PR_SET_NAME && (process->is_of_format_2 || first < FIRST_OPTION_OF_HART);
    case SETSOCKOPT: *result = is_of_buffer ? 0 : -ENOPROTOOPT; return file && file->kind == FILE_SOCKET;
    case GETSOCKOPT:
        *result = -ENOPROTOOPT;
        return file && file->kind == FILE_SOCKET && !is_of_buffer && third != GUEST_SO_TYPE && third != GUEST_SO_ERROR;
    case MADVISE: *result = memory_check_mapped(process, arguments); return third != MADV_DONTNEED;
    case MLOCK ... MLOCKALL:
    case MEMBARRIER: *result = 0; return true;
    default:
        *result = -ENOSYS;
        return is_unknown_to_format_3(call) || (process->is_of_format_2 && is_unknown_to_format_2(call));
    }
}
