/* Calls about the process itself, and the made-up machine that it runs on. */
#include "core/base/allocate.h"
#include "core/emulation/linux/syscall.h"

#include <sys/prctl.h>

ANSWERS(syscall_succeed, 0)
ANSWERS(sys_getpid, GUEST_PID)
ANSWERS(sys_getppid, GUEST_PID - 1)
ANSWERS(sys_getuid, GUEST_UID)
ANSWERS(sys_getpriority, 20)
/* The C library tries these and does without them, so they earn no warning. */
ANSWERS(decline, -ENOSYS)
/* As on a file system without extended attributes. */
ANSWERS(sys_xattr, -EOPNOTSUPP)
ANSWERS(sys_wait4, -ECHILD)
ANSWERS(sys_execve, syscall_unsupported(process, "exec"))
ANSWERS(sys_socket, syscall_unsupported(process, "socket"))
ANSWERS(sys_inotify, syscall_unsupported(process, "inotify"))
ANSWERS(sys_signalfd, syscall_unsupported(process, "signalfd"))
ANSWERS(sys_timerfd, syscall_unsupported(process, "timerfd"))
ANSWERS(sys_ipc, syscall_unsupported(process, "System V IPC"))
ANSWERS(sys_prctl, arguments[0] == PR_SET_NAME ? 0 : -EINVAL)

static int64_t sys_getresuid(struct process *process, const uint64_t *arguments)
{
    for (size_t i = 0; i < 3; i++)
        if (copy_to_guest(process, arguments[i], &(uint32_t){GUEST_UID}, sizeof(uint32_t)))
            return -EFAULT;
    return 0;
}

static int64_t sys_uname(struct process *process, const uint64_t *arguments)
{
    static const char names[6][65] = {"Linux", "livesim", "6.1.0", "#1", "riscv64", "(none)"};
    return copy_to_guest(process, arguments[0], names, sizeof names);
}

static int64_t sys_sysinfo(struct process *process, const uint64_t *arguments)
{
    enum { TOTAL_MEMORY = 4, FREE_MEMORY = 5, PROCESSES = 10, MEMORY_UNIT = 13, WORDS };
    static const uint64_t words[WORDS] = {[TOTAL_MEMORY] = REPORTED_MEMORY_BYTES,
                                          [FREE_MEMORY] = REPORTED_MEMORY_BYTES,
                                          [PROCESSES] = 1,
                                          [MEMORY_UNIT] = 1};
    return copy_to_guest(process, arguments[0], words, sizeof words);
}

static int64_t sys_getrandom(struct process *process, const uint64_t *arguments)
{
    return random_to_guest(process, arguments[0], arguments[1]);
}

static int64_t sys_riscv_hwprobe(struct process *process, const uint64_t *arguments)
{
    enum { FAST = 3 };
    const uint64_t floats = 1, compressed = 2, zba = 8, zbb = 16, zbs = 32, zicond = 1UL << 35;
    /* By key: three of identity, the base, extensions, misaligned speed, a block size, the top address, the clock's
     * rate, and misaligned speed again. */
    const uint64_t answers[] = {0,
                                0,
                                0,
                                1,
                                floats | compressed | zba | zbb | zbs | zicond,
                                FAST,
                                0,
                                GUEST_SPACE_BYTES - 1,
                                TIME_TICKS_PER_SECOND,
                                FAST};
    if ((uint32_t)arguments[4])
        return -EINVAL;
    for (uint64_t i = 0, pair[2]; i < arguments[1]; i++) {
        uint64_t address = arguments[0] + i * sizeof pair;
        if (copy_from_guest(process, pair, address, sizeof pair))
            return -EFAULT;
        bool known = pair[0] < COUNT_OF(answers);
        if (copy_to_guest(process, address, (uint64_t[]){known ? pair[0] : ~0UL, known ? answers[pair[0]] : 0},
                          sizeof pair))
            return -EFAULT;
    }
    return 0;
}

const struct system_call process_syscalls[SYSCALL_NUMBERS] = {
    [5 ... 16] = OWN(sys_xattr),
    [26] = OWN(sys_inotify),
    [74] = OWN(sys_signalfd),
    [81] = OWN(syscall_succeed), /* sync */
    [85] = OWN(sys_timerfd),
    [95] = OWN(sys_wait4),                /* waitid */
    [99] = OWN(decline),                  /* set_robust_list */
    [118 ... 120] = OWN(syscall_succeed), /* scheduling policy, of which there is one */
    [125 ... 126] = OWN(syscall_succeed), /* and its priorities */
    [140] = OWN(syscall_succeed),         /* setpriority */
    [141] = OWN(sys_getpriority),
    [148] = OWN(sys_getresuid),
    [150] = OWN(sys_getresuid),   /* getresgid */
    [155] = OWN(sys_getpid),      /* getpgid */
    [158] = OWN(syscall_succeed), /* getgroups */
    [160] = OWN(sys_uname),
    [167] = OWN(sys_prctl),
    [172] = OWN(sys_getpid),
    [173] = OWN(sys_getppid),
    [174 ... 177] = OWN(sys_getuid),
    [179] = OWN(sys_sysinfo),
    [186 ... 197] = OWN(sys_ipc),
    [198 ... 199] = OWN(sys_socket),
    [213] = OWN(syscall_succeed), /* readahead */
    [221] = OWN(sys_execve),
    [223] = OWN(syscall_succeed),         /* fadvise64 */
    [228 ... 231] = OWN(syscall_succeed), /* mlock and its kin */
    [258] = OWN(sys_riscv_hwprobe),
    [260] = OWN(sys_wait4),
    [278] = OWN(sys_getrandom),
    [281] = OWN(sys_execve),
    [283] = OWN(syscall_succeed), /* membarrier: every store is seen at once */
    [293] = OWN(decline),         /* rseq */
    [437] = OWN(decline),         /* openat2 */
    [452] = OWN(decline),         /* fchmodat2 */
};
