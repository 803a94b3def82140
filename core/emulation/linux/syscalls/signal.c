/* Calls that send signals, and say what becomes of them. */
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/syscalls/syscall.h"
#include "core/emulation/linux/timers.h"

#include <fcntl.h>
#include <signal.h>

/* To a task, or with `thread_id` to that thread of it. */
static int64_t send(struct process *process, struct guest_task *task, uint64_t thread_id, uint64_t number,
                    const uint64_t *information)
{
    struct pending_signal signal = {(uint32_t)number,
                                    thread_id,
                                    thread_id ? SI_TKILL : SI_USER,
                                    {task_of(process)->id | (uint64_t)GUEST_UID << 32}};
    if (information)
        signal = (struct pending_signal){
            signal.number, thread_id, (int32_t)information[1], {information[2], information[3]}};
    if (!task || signal.number > GUEST_SIGNALS)
        return task ? -EINVAL : -ESRCH;
    return signal.number ? signal_send(process, task, signal) : 0;
}

/* The target is an id, 0 for the caller's group, -1 for all others, or a group's id negated. */
static int64_t sys_kill(struct process *process, const uint64_t *arguments)
{
    int64_t target = (int)arguments[0], result = -ESRCH;
    /* These two exist, but lie outside the guest. */
    if (target == INIT_PID || target == (int64_t)process->tasks[0]->parent)
        return target == INIT_PID || (uint32_t)arguments[1] ? -EPERM : 0;
    if (target > 0)
        return send(process, task_find_by_thread(process, (uint64_t)target), 0, arguments[1], NULL);
    uint64_t group = target ? (uint64_t)-target : task_of(process)->group, id = 0;
    for (struct guest_task *task; (task = task_after(process, id));) {
        id = task->id;
        if (target == -1 ? task != task_of(process) : task->group == group)
            result = send(process, task, 0, arguments[1], NULL);
    }
    return result;
}

/* With a `task_id` of 0, the thread may be of any task. */
static int64_t send_to_thread(struct process *process, int task_id, int thread_id, uint64_t number,
                              const uint64_t *information)
{
    const struct thread *thread = thread_find(process, (uint64_t)thread_id);
    if (thread_id <= 0)
        return -EINVAL;
    return send(process, thread && (!task_id || thread->task->id == (uint64_t)task_id) ? thread->task : NULL,
                (uint64_t)thread_id, number, information);
}

/* A thread may pose as the kernel, or as kill(), only to itself. */
static int64_t read_information(struct process *process, uint64_t address, uint64_t target, uint64_t *words)
{
    if (copy_from_guest(process, words, address, SIGNAL_INFORMATION_WORDS * sizeof *words))
        return -EFAULT;
    return ((int32_t)words[1] >= 0 || (int32_t)words[1] == SI_TKILL) && (uint32_t)target != process->thread->id ? -EPERM
                                                                                                                : 0;
}

ANSWERS(sys_tkill, send_to_thread(process, 0, (int)arguments[0], arguments[1], NULL))
ANSWERS(sys_tgkill, (int)arguments[0] > 0
                        ? send_to_thread(process, (int)arguments[0], (int)arguments[1], arguments[2], NULL)
                        : -EINVAL)

static int64_t sys_rt_sigqueueinfo(struct process *process, const uint64_t *arguments)
{
    uint64_t words[SIGNAL_INFORMATION_WORDS];
    int64_t problem = read_information(process, arguments[2], arguments[0], words);
    return problem ? problem
                   : send(process, task_find_by_thread(process, (uint32_t)arguments[0]), 0, arguments[1], words);
}

static int64_t sys_rt_tgsigqueueinfo(struct process *process, const uint64_t *arguments)
{
    uint64_t words[SIGNAL_INFORMATION_WORDS];
    int64_t problem = (int)arguments[0] > 0 ? read_information(process, arguments[3], arguments[1], words) : -EINVAL;
    return problem ? problem : send_to_thread(process, (int)arguments[0], (int)arguments[1], arguments[2], words);
}

/* Returns 0 or a negated errno. */
static int64_t read_set(struct process *process, uint64_t address, uint64_t bytes, uint64_t *set)
{
    int64_t problem = bytes == sizeof *set ? copy_from_guest(process, set, address, sizeof *set) : -EINVAL;
    *set = problem ? 0 : catchable(*set);
    return problem;
}

static int64_t sys_signalfd4(struct process *process, const uint64_t *arguments)
{
    uint64_t set, flags = (uint32_t)arguments[3];
    int64_t problem = read_set(process, arguments[1], arguments[2], &set);
    if (problem || flags & ~(uint64_t)(GUEST_O_NONBLOCK | GUEST_O_CLOEXEC))
        return problem ? problem : -EINVAL;
    if ((int)arguments[0] == -1)
        return file_open(process, (struct file){.kind = FILE_SIGNALS, .flags = flags | O_RDWR, .position = set});
    struct file *file = file_of(process, arguments[0]);
    if (!file || file->kind != FILE_SIGNALS)
        return file ? -EINVAL : -EBADF;
    file->position = set;
    file_note_change(process, file);
    return (int)arguments[0];
}

static int64_t sys_rt_sigaction(struct process *process, const uint64_t *arguments)
{
    /* Linux clears the flags that it does not know, so that a program can probe for them. */
    enum { EXPOSES_TAGS = 0x800 };
    const uint32_t known_flags =
        SA_NOCLDSTOP | SA_NOCLDWAIT | SA_SIGINFO | SA_ONSTACK | SA_RESTART | SA_NODEFER | SA_RESETHAND | EXPOSES_TAGS;
    uint32_t signal = (uint32_t)arguments[0];
    if (arguments[3] != sizeof(uint64_t) || signal < 1 || signal > GUEST_SIGNALS ||
        (arguments[1] && !catchable(signal_bit(signal))))
        return -EINVAL;
    struct signal_action *action = &task_of(process)->signal_actions[signal], old = *action;
    if (arguments[1]) {
        if (copy_from_guest(process, action, arguments[1], sizeof *action))
            return -EFAULT;
        action->flags &= known_flags;
        action->mask = catchable(action->mask);
        signals_discard_ignored(task_of(process), signal_bit(signal));
    }
    return arguments[2] ? copy_to_guest(process, arguments[2], &old, sizeof old) : 0;
}

static int64_t sys_rt_sigprocmask(struct process *process, const uint64_t *arguments)
{
    uint64_t old = process->thread->blocked_signals, given;
    uint32_t how = (uint32_t)arguments[0];
    if (arguments[3] != sizeof given)
        return -EINVAL;
    if (arguments[1]) {
        if (copy_from_guest(process, &given, arguments[1], sizeof given))
            return -EFAULT;
        if (how > SIG_SETMASK)
            return -EINVAL;
        signals_set_mask(process, how == SIG_BLOCK ? old | given : how == SIG_UNBLOCK ? old & ~given : given);
    }
    return arguments[2] ? copy_to_guest(process, arguments[2], &old, sizeof old) : 0;
}

static int64_t sys_rt_sigpending(struct process *process, const uint64_t *arguments)
{
    uint64_t set = signals_pending(process);
    return arguments[1] > sizeof set ? -EINVAL : copy_to_guest(process, arguments[0], &set, arguments[1]);
}

static int64_t sys_sigaltstack(struct process *process, const uint64_t *arguments)
{
    struct signal_stack old = signals_stack(process->thread), given;
    int64_t problem = !arguments[0] ? 0
                      : copy_from_guest(process, &given, arguments[0], sizeof given)
                          ? -EFAULT
                          : signals_set_stack(process->thread, given);
    return problem || !arguments[1] ? problem : copy_to_guest(process, arguments[1], &old, sizeof old);
}

int64_t syscall_borrow_mask(struct process *process, uint64_t address, uint64_t bytes)
{
    struct thread *thread = process->thread;
    uint64_t mask;
    if (!address || thread->has_saved_signals)
        return 0;
    int64_t problem = read_set(process, address, bytes, &mask);
    if (problem)
        return problem;
    thread->saved_signals = thread->blocked_signals;
    thread->has_saved_signals = true;
    signals_set_mask(process, mask);
    return 0;
}

static int64_t sys_rt_sigsuspend(struct process *process, const uint64_t *arguments)
{
    int64_t problem = arguments[0] ? syscall_borrow_mask(process, arguments[0], arguments[1]) : -EFAULT;
    return problem ? problem : syscall_wait(process, (struct wait){.kind = WAIT_SIGNAL, .deadline = NEVER});
}

static int64_t sys_rt_sigtimedwait(struct process *process, const uint64_t *arguments)
{
    struct wait wait = {.kind = WAIT_SIGNAL, .timeout_result = -EAGAIN, .ends_on_stop = true};
    struct pending_signal signal;
    uint64_t words[SIGNAL_INFORMATION_WORDS];
    int64_t problem = read_set(process, arguments[0], arguments[3], &wait.bits);
    if (problem || (problem = time_read_deadline(process, arguments[2], RELATIVE_TIME, &wait.deadline)))
        return problem;
    if (!signal_take(process, wait.bits, &signal))
        return syscall_wait(process, wait);
    signal_describe(&signal, words);
    return arguments[1] && copy_to_guest(process, arguments[1], words, sizeof words) ? -EFAULT : (int64_t)signal.number;
}

static int64_t sys_rt_sigreturn(struct process *process, const uint64_t *arguments)
{
    (void)arguments;
    signals_return(process);
    return (int64_t)process->thread->cpu.x[REGISTER_A0];
}

const struct system_call signal_syscalls[SYSCALL_NUMBERS] = {
    [74] = OWN(sys_signalfd4),
    [129] = OWN(sys_kill),
    [130] = OWN(sys_tkill),
    [131] = OWN(sys_tgkill),
    [132] = OWN(sys_sigaltstack),
    [133] = OWN(sys_rt_sigsuspend),
    [134] = OWN(sys_rt_sigaction),
    [135] = OWN(sys_rt_sigprocmask),
    [136] = OWN(sys_rt_sigpending),
    [137] = OWN(sys_rt_sigtimedwait),
    [138] = OWN(sys_rt_sigqueueinfo),
    [139] = OWN(sys_rt_sigreturn),
    [240] = OWN(sys_rt_tgsigqueueinfo),
};
