/* Calls that start, end, place and synchronise threads. */
#include "base/allocate.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/syscalls/syscall.h"
#include "core/emulation/linux/timers.h"

#include <linux/futex.h>
#include <linux/sched.h>
#include <sys/resource.h>
#include <time.h>

/* The first version of clone3's argument. */
struct clone_request {
    uint64_t flags, pidfd, child_tid, parent_tid, exit_signal, stack, stack_size, tls;
};

/* Each task has descriptors, a working folder and handlers of its own. */
static const uint64_t flags_of_threads = CLONE_FILES | CLONE_FS | CLONE_SIGHAND, clears_handlers = 1UL << 32;

static int64_t check_fork(struct process *process, const struct clone_request *request)
{
    const uint64_t known = CSIGNAL | CLONE_VM | CLONE_VFORK | CLONE_SETTLS | CLONE_PARENT_SETTID | CLONE_CHILD_SETTID |
                           CLONE_CHILD_CLEARTID | CLONE_SYSVSEM | CLONE_UNTRACED | CLONE_IO | clears_handlers;
    if (process->is_of_format_2)
        return -ENOSYS;
    if (request->flags & flags_of_threads)
        return syscall_unsupported(process, "a process that shares descriptors, folders or handlers with another");
    return request->flags & ~known || request->exit_signal > GUEST_SIGNALS ? -EINVAL : 0;
}

static int64_t check_request(struct process *process, const struct clone_request *request)
{
    uint64_t flags = request->flags;
    if ((flags & CLONE_THREAD && !(flags & CLONE_SIGHAND)) ||
        (flags & CLONE_SIGHAND && (!(flags & CLONE_VM) || flags & clears_handlers)))
        return -EINVAL;
    if (process->thread_count >= task_limit(process, task_of(process), RLIMIT_NPROC))
        return -EAGAIN;
    if (!(flags & CLONE_THREAD))
        return check_fork(process, request);
    return (flags & (flags_of_threads | CLONE_VFORK)) == flags_of_threads || process->has_older_kernel
               ? 0
               : syscall_unsupported(process,
                                     "a thread that has its own descriptors or folder, or holds up its parent");
}

static int64_t start_thread(struct process *process, const struct clone_request *request)
{
    bool forks = !(request->flags & CLONE_THREAD);
    int64_t problem = check_request(process, request);
    if (problem)
        return problem;
    if (process->thread_count == MOST_THREADS) {
        /* Few programs check that a thread started, and one that went on without it would give a wrong answer. */
        process_abort(process, 0, "it passed the limit of %d threads", MOST_THREADS);
        return -EAGAIN;
    }
    struct guest_task *task = forks ? task_fork(process, request->flags & CLONE_VM) : task_of(process);
    if (!task)
        return -EAGAIN;
    struct thread *thread = thread_create(process), *parent = process->thread;
    uint32_t id = (uint32_t)thread->id;
    thread->task = task;
    thread->cpu.x[REGISTER_A0] = 0;
    if (thread->settings.policy & SCHED_RESET_ON_FORK) {
        thread->settings.policy -= SCHED_RESET_ON_FORK;
        thread->settings.nice = thread->settings.nice < 0 ? 0 : thread->settings.nice;
    }
    if (forks) {
        task->id = id;
        task->parent_thread = parent->id;
        task->memory->forbids_dumps = memory_of(process)->forbids_dumps;
        task->memory->forbids_huge_pages = memory_of(process)->forbids_huge_pages;
        task->memory->barriers = memory_of(process)->barriers;
        task->exit_signal = request->exit_signal;
        thread->signal_stack =
            (request->flags & (CLONE_VM | CLONE_VFORK)) == CLONE_VM ? thread->signal_stack : parent->signal_stack;
    }
    if (forks && request->flags & clears_handlers)
        signals_forget_handlers(task);
    if (request->stack)
        thread->cpu.x[REGISTER_SP] = request->stack + request->stack_size;
    if (request->flags & CLONE_SETTLS)
        thread->cpu.x[REGISTER_TP] = request->tls;
    if (request->flags & CLONE_CHILD_CLEARTID)
        thread->exit_address = request->child_tid;
    if (request->flags & CLONE_PARENT_SETTID)
        copy_to_guest(process, request->parent_tid, &id, sizeof id);
    thread_take_in_hand(process, thread);
    if (task->memory != parent->task->memory)
        marks_act_on_fork(process, &parent->task->memory->marks);
    if (request->flags & CLONE_CHILD_SETTID)
        copy_to_guest(process, request->child_tid, &id, sizeof id);
    thread_take_in_hand(process, parent);
    if (forks && request->flags & CLONE_VFORK)
        parent->wait = (struct wait){.kind = WAIT_VFORK, .deadline = NEVER, .address = id};
    return id;
}

static int64_t sys_clone(struct process *process, const uint64_t *arguments)
{
    return start_thread(process, &(struct clone_request){.flags = (uint32_t)arguments[0],
                                                         .exit_signal = arguments[0] & CSIGNAL,
                                                         .stack = arguments[1],
                                                         .parent_tid = arguments[2],
                                                         .tls = arguments[3],
                                                         .child_tid = arguments[4]});
}

static int64_t sys_clone3(struct process *process, const uint64_t *arguments)
{
    struct clone_request request = {0};
    if (arguments[1] < sizeof request)
        return -EINVAL;
    return copy_from_guest(process, &request, arguments[0], sizeof request) ? -EFAULT : start_thread(process, &request);
}

/* The one that has waited longest, or NULL. */
static struct thread *first_waiter(const struct process *process, uint64_t address, uint32_t bits)
{
    struct thread *first = NULL;
    for (size_t i = 0; i < process->thread_count; i++) {
        struct thread *each = process->threads[i];
        if (each->wait.kind == WAIT_FUTEX && each->wait.bits & bits &&
            mappings_share(process, address, each->task->memory, each->wait.address) &&
            (!first || each->ticket < first->ticket))
            first = each;
    }
    return first;
}

static int64_t wake(struct process *process, uint64_t address, int most, uint32_t bits)
{
    int woken = 0;
    for (struct thread *thread; woken < most && (thread = first_waiter(process, address, bits)); woken++)
        thread_wake(process, thread, 0);
    return woken;
}

void thread_announce_end(struct process *process)
{
    uint64_t address = process->thread->exit_address;
    if (address && !copy_to_guest(process, address, &(uint32_t){0}, sizeof(uint32_t)))
        wake(process, address, 1, FUTEX_BITSET_MATCH_ANY);
}

static int64_t sys_exit(struct process *process, const uint64_t *arguments)
{
    if (thread_count_of_task(process) == 1)
        return sys_exit_group(process, arguments);
    thread_announce_end(process);
    thread_end(process);
    signals_discard_of_ended_threads(process);
    task_announce_thread_end(process, process->thread->id);
    return 0;
}

/* Linux counts a thread only after it has woken it, so one is woken even if none is asked for. */
static int64_t wake_some(struct process *process, uint64_t address, uint64_t most, uint32_t bits)
{
    return bits ? wake(process, address, (int)most > 1 ? (int)most : 1, bits) : -EINVAL;
}

static int64_t check_word(struct process *process, uint64_t address, uint64_t expected)
{
    uint32_t word;
    return copy_from_guest(process, &word, address, sizeof word) ? -EFAULT : word == (uint32_t)expected ? 0 : -EAGAIN;
}

static int64_t wait_on(struct process *process, const uint64_t *arguments, int64_t clock, uint32_t bits)
{
    struct wait wait = {.kind = WAIT_FUTEX,
                        .timeout_result = -ETIMEDOUT,
                        .address = arguments[0],
                        .bits = bits,
                        .restarts = !arguments[3]};
    int64_t problem = bits ? time_read_deadline(process, arguments[3], clock, &wait.deadline) : -EINVAL;
    if (problem || (problem = check_word(process, arguments[0], arguments[2])))
        return problem;
    return syscall_wait(process, wait);
}

static int64_t requeue(struct process *process, const uint64_t *arguments)
{
    if ((int)arguments[2] < 0 || (int)arguments[3] < 0 || arguments[4] % sizeof(uint32_t))
        return -EINVAL;
    int64_t woken = wake(process, arguments[0], (int)arguments[2], FUTEX_BITSET_MATCH_ANY), moved = 0;
    for (struct thread *thread; moved < (int)arguments[3] && arguments[4] != arguments[0] &&
                                (thread = first_waiter(process, arguments[0], FUTEX_BITSET_MATCH_ANY));
         moved++) {
        thread->wait.address = arguments[4];
        thread->ticket = ++process->tickets;
    }
    return woken + moved;
}

static int64_t operate_and_wake(struct process *process, const uint64_t *arguments)
{
    uint32_t request = (uint32_t)arguments[5], operation = request >> 28 & 7, test = request >> 24 & 15, old;
    int32_t operand = (int32_t)(request << 8) >> 20, other = (int32_t)(request << 20) >> 20;
    uint32_t value = request >> 28 & FUTEX_OP_OPARG_SHIFT ? 1U << (operand & 31) : (uint32_t)operand;
    if (operation > FUTEX_OP_XOR || test > FUTEX_OP_CMP_GE)
        return -ENOSYS;
    if (copy_from_guest(process, &old, arguments[4], sizeof old))
        return -EFAULT;
    const uint32_t results[] = {value, old + value, old | value, old & ~value, old ^ value};
    int32_t was = (int32_t)old;
    const bool holds[] = {was == other, was != other, was<other, was <= other, was> other, was >= other};
    if (copy_to_guest(process, arguments[4], &results[operation], sizeof old))
        return -EFAULT;
    int64_t woken = wake_some(process, arguments[0], arguments[2], FUTEX_BITSET_MATCH_ANY);
    return woken + (holds[test] ? wake_some(process, arguments[4], arguments[3], FUTEX_BITSET_MATCH_ANY) : 0);
}

static int64_t sys_futex(struct process *process, const uint64_t *arguments)
{
    int64_t clock = arguments[1] & FUTEX_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC, problem;
    int command = (int)arguments[1] & FUTEX_CMD_MASK;
    if (clock == CLOCK_REALTIME && command <= FUTEX_WAKE_BITSET && command != FUTEX_WAIT_BITSET)
        return -ENOSYS;
    if (arguments[0] % sizeof(uint32_t))
        return -EINVAL;
    switch (command) {
    case FUTEX_WAIT: return wait_on(process, arguments, RELATIVE_TIME, FUTEX_BITSET_MATCH_ANY);
    case FUTEX_WAIT_BITSET: return wait_on(process, arguments, clock, (uint32_t)arguments[5]);
    case FUTEX_WAKE: return wake_some(process, arguments[0], arguments[2], FUTEX_BITSET_MATCH_ANY);
    case FUTEX_WAKE_BITSET: return wake_some(process, arguments[0], arguments[2], (uint32_t)arguments[5]);
    case FUTEX_REQUEUE: return requeue(process, arguments);
    case FUTEX_CMP_REQUEUE:
        problem = check_word(process, arguments[0], arguments[5]);
        return problem ? problem : requeue(process, arguments);
    case FUTEX_WAKE_OP: return operate_and_wake(process, arguments);
    default: return syscall_unsupported(process, "a futex that inherits priority");
    }
}

static int64_t sys_set_tid_address(struct process *process, const uint64_t *arguments)
{
    process->thread->exit_address = arguments[0];
    return (int64_t)process->thread->id;
}

static int64_t sys_sched_yield(struct process *process, const uint64_t *arguments)
{
    (void)arguments;
    process->processors[process->thread->processor].slice_end = 0;
    return 0;
}

static int64_t sys_sched_getaffinity(struct process *process, const uint64_t *arguments)
{
    const struct thread *thread = thread_named(process, arguments[0]);
    if (!thread || !(uint32_t)arguments[1] || arguments[1] % sizeof thread->affinity)
        return thread ? -EINVAL : -ESRCH;
    return copy_to_guest(process, arguments[2], &thread->affinity, sizeof thread->affinity)
               ? -EFAULT
               : (int64_t)sizeof thread->affinity;
}

static int64_t sys_sched_setaffinity(struct process *process, const uint64_t *arguments)
{
    struct thread *thread = thread_named(process, arguments[0]);
    uint64_t affinity = 0;
    if (copy_from_guest(process, &affinity, arguments[2], smaller((uint32_t)arguments[1], sizeof affinity)))
        return -EFAULT;
    if (!thread || !(affinity & all_processors(process)))
        return thread ? -EINVAL : -ESRCH;
    thread->affinity = affinity & all_processors(process);
    struct thread *caller = thread_take_in_hand(process, thread);
    if (thread->running)
        thread_suspend(process);
    thread_take_in_hand(process, caller);
    return 0;
}

static int64_t sys_getcpu(struct process *process, const uint64_t *arguments)
{
    const uint32_t answers[2] = {(uint32_t)(process->thread->processor % process->visible_processors), 0};
    for (int i = 0; i < 2; i++)
        if (arguments[i] && copy_to_guest(process, arguments[i], &answers[i], sizeof *answers))
            return -EFAULT;
    return 0;
}

ANSWERS(sys_gettid, (int64_t)process->thread->id)

const struct system_call thread_syscalls[SYSCALL_NUMBERS] = {
    [93] = OWN(sys_exit),

    [96] = OWN(sys_set_tid_address),
    [98] = OWN(sys_futex),
    [122] = OWN(sys_sched_setaffinity),
    [123] = OWN(sys_sched_getaffinity),
    [124] = OWN(sys_sched_yield),
    [168] = OWN(sys_getcpu),
    [178] = OWN(sys_gettid),
    [220] = OWN(sys_clone),
    [435] = OWN(sys_clone3),
};
