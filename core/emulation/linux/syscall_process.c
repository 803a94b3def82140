/* Calls about the process itself: its end, its signals, and the made-up machine that it runs on. */
#include "core/base/allocate.h"
#include "core/emulation/linux/syscall.h"

#include <signal.h>
#include <string.h>
#include <sys/resource.h>

#define ANSWERS(name, result)                                               \
    static int64_t name(struct process *process, const uint64_t *arguments) \
    {                                                                       \
        (void)process;                                                      \
        (void)arguments;                                                    \
        return result;                                                      \
    }

ANSWERS(succeed, 0)
ANSWERS(sys_getpid, GUEST_PID)
ANSWERS(sys_getppid, GUEST_PID - 1)
ANSWERS(sys_getuid, GUEST_UID)
/* The C library tries these and does without them, so they earn no warning. */
ANSWERS(decline, -ENOSYS)
ANSWERS(sys_wait4, -ECHILD)
ANSWERS(sys_execve, syscall_unsupported(process, "exec"))

static int64_t sys_exit(struct process *process, const uint64_t *arguments)
{
    process->ended = true;
    process->exit_status = (uint8_t)arguments[0];
    return 0;
}

static int64_t sys_clone(struct process *process, const uint64_t *arguments)
{
    enum { NEW_THREAD = 0x10000 };
    if (!(arguments[0] & NEW_THREAD))
        return syscall_unsupported(process, "fork");
    /* Few programs check that a thread started, and one that went on without it would give a wrong answer. */
    process_abort(process, 0, "threads are not supported, and it started one");
    return -ENOSYS;
}

static uint64_t signal_bit(int signal)
{
    return 1UL << (signal - 1);
}

static void deliver_signals(struct process *process)
{
    enum { DEFAULT, IGNORE };
    uint64_t harmless = signal_bit(SIGCHLD) | signal_bit(SIGCONT) | signal_bit(SIGURG) | signal_bit(SIGWINCH);
    for (int signal = 1; signal <= GUEST_SIGNALS && !process->ended; signal++) {
        uint64_t bit = signal_bit(signal), handler = process->signal_actions[signal].handler;
        if (!(process->pending_signals & ~process->blocked_signals & bit))
            continue;
        process->pending_signals &= ~bit;
        if (handler != IGNORE && (handler != DEFAULT || !(harmless & bit)))
            process_abort(process, signal, "it raised signal %d (%s)%s", signal, strsignal(signal),
                          handler == DEFAULT ? "" : ", and signal handlers are not supported");
    }
}

static int64_t raise_signal(struct process *process, uint64_t target, uint64_t signal)
{
    if ((uint32_t)signal > GUEST_SIGNALS)
        return -EINVAL;
    if ((int)target != GUEST_PID && (int)target != 0)
        return -ESRCH;
    if ((uint32_t)signal)
        process->pending_signals |= signal_bit((int)signal);
    deliver_signals(process);
    return 0;
}

ANSWERS(sys_kill, raise_signal(process, arguments[0], arguments[1]))
ANSWERS(sys_tgkill, raise_signal(process, arguments[1], arguments[2]))

static int64_t sys_rt_sigaction(struct process *process, const uint64_t *arguments)
{
    uint32_t signal = (uint32_t)arguments[0];
    if (signal < 1 || signal > GUEST_SIGNALS || (arguments[1] && (signal == SIGKILL || signal == SIGSTOP)))
        return -EINVAL;
    struct signal_action old = process->signal_actions[signal];
    if (arguments[1] && copy_from_guest(process, &process->signal_actions[signal], arguments[1], sizeof old))
        return -EFAULT;
    return arguments[2] ? copy_to_guest(process, arguments[2], &old, sizeof old) : 0;
}

static int64_t sys_rt_sigprocmask(struct process *process, const uint64_t *arguments)
{
    uint64_t old = process->blocked_signals, given;
    uint32_t how = (uint32_t)arguments[0];
    if (arguments[1]) {
        if (copy_from_guest(process, &given, arguments[1], sizeof given))
            return -EFAULT;
        if (how > SIG_SETMASK)
            return -EINVAL;
        given = how == SIG_BLOCK ? old | given : how == SIG_UNBLOCK ? old & ~given : given;
        process->blocked_signals = given & ~(signal_bit(SIGKILL) | signal_bit(SIGSTOP));
        deliver_signals(process);
    }
    return arguments[2] ? copy_to_guest(process, arguments[2], &old, sizeof old) : 0;
}

static int64_t sys_sigaltstack(struct process *process, const uint64_t *arguments)
{
    const uint64_t none[3] = {0, SS_DISABLE, 0};
    return arguments[1] ? copy_to_guest(process, arguments[1], none, sizeof none) : 0;
}

static int64_t give_limit(struct process *process, uint64_t resource, uint64_t address)
{
    uint64_t limit = (int)resource == RLIMIT_STACK    ? STACK_BYTES
                     : (int)resource == RLIMIT_NOFILE ? GUEST_FILES
                                                      : UINT64_MAX;
    return address ? copy_to_guest(process, address, (uint64_t[]){limit, limit}, 2 * sizeof limit) : 0;
}

ANSWERS(sys_getrlimit, give_limit(process, arguments[0], arguments[1]))
ANSWERS(sys_prlimit64, give_limit(process, arguments[1], arguments[3]))

static int64_t sys_uname(struct process *process, const uint64_t *arguments)
{
    static const char names[6][65] = {"Linux", "livesim", "6.1.0", "#1", "riscv64", "(none)"};
    return copy_to_guest(process, arguments[0], names, sizeof names);
}

static int64_t sys_sysinfo(struct process *process, const uint64_t *arguments)
{
    enum { TOTAL_MEMORY = 4, FREE_MEMORY = 5, PROCESSES = 10, MEMORY_UNIT = 13, WORDS };
    static const uint64_t words[WORDS] = {
        [TOTAL_MEMORY] = 16UL << 30, [FREE_MEMORY] = 16UL << 30, [PROCESSES] = 1, [MEMORY_UNIT] = 1};
    return copy_to_guest(process, arguments[0], words, sizeof words);
}

static int64_t sys_sched_getaffinity(struct process *process, const uint64_t *arguments)
{
    const uint64_t processors = 1;
    if (arguments[1] < sizeof processors)
        return -EINVAL;
    return copy_to_guest(process, arguments[2], &processors, sizeof processors) ? -EFAULT : (int64_t)sizeof processors;
}

static int64_t sys_getcpu(struct process *process, const uint64_t *arguments)
{
    const uint32_t first = 0;
    for (int i = 0; i < 2; i++)
        if (arguments[i] && copy_to_guest(process, arguments[i], &first, sizeof first))
            return -EFAULT;
    return 0;
}

static int64_t sys_getrandom(struct process *process, const uint64_t *arguments)
{
    uint8_t *bytes = address_space_range(&process->space, arguments[0], arguments[1], ACCESS_WRITE);
    if (!bytes)
        return -EFAULT;
    for (uint64_t i = 0; i < arguments[1]; i++)
        bytes[i] = (uint8_t)random_next(&process->random);
    wrote_to_guest(process, arguments[0], arguments[1]);
    return (int64_t)arguments[1];
}

syscall_handler *const process_syscalls[SYSCALL_NUMBERS] = {
    [93 ... 94] = sys_exit,
    [96] = sys_getpid, /* set_tid_address */
    [99] = succeed,    /* set_robust_list */
    [122] = succeed,   /* sched_setaffinity */
    [123] = sys_sched_getaffinity,
    [124] = succeed, /* sched_yield */
    [129 ... 130] = sys_kill,
    [131] = sys_tgkill,
    [132] = sys_sigaltstack,
    [134] = sys_rt_sigaction,
    [135] = sys_rt_sigprocmask,
    [160] = sys_uname,
    [163] = sys_getrlimit,
    [164] = succeed, /* setrlimit */
    [168] = sys_getcpu,
    [172] = sys_getpid,
    [173] = sys_getppid,
    [174 ... 177] = sys_getuid,
    [178] = sys_getpid, /* gettid */
    [179] = sys_sysinfo,
    [220] = sys_clone,
    [221] = sys_execve,
    [223] = succeed, /* fadvise64 */
    [260] = sys_wait4,
    [261] = sys_prlimit64,
    [278] = sys_getrandom,
    [293] = decline, /* rseq */
    [435] = decline, /* clone3 */
};
