/* Calls that read clocks, sleep, and set timers. */
#include "base/allocate.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/syscalls/syscall.h"
#include "core/emulation/linux/timers.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/time.h>
#include <time.h>

enum { TICK_NANOSECONDS = 10000000, TIME_BYTES = 16 };

static int64_t sys_clock_gettime(struct process *process, const uint64_t *arguments)
{
    if (!clock_exists(process, (int)arguments[0]))
        return -EINVAL;
    return arguments[1] ? time_give(process, arguments[1], clock_read(process, (int)arguments[0]), NANOSECONDS)
                        : -EFAULT;
}

ANSWERS(sys_clock_getres,
        clock_exists(process, (int)arguments[0]) ? time_give(process, arguments[1], 1, NANOSECONDS) : -EINVAL)
ANSWERS(sys_clock_settime, (int)arguments[0] == CLOCK_REALTIME ? -EPERM : -EINVAL)
ANSWERS(sys_settimeofday, -EPERM)

static int64_t sys_gettimeofday(struct process *process, const uint64_t *arguments)
{
    const int32_t zone[2] = {0};
    if (arguments[1] && copy_to_guest(process, arguments[1], zone, sizeof zone))
        return -EFAULT;
    return time_give(process, arguments[0], clock_read(process, CLOCK_REALTIME), MICROSECONDS);
}

static int64_t sys_times(struct process *process, const uint64_t *arguments)
{
    const uint64_t ticks[4] = {task_of(process)->processor_time / TICK_NANOSECONDS, 0,
                               task_of(process)->children_time / TICK_NANOSECONDS};
    if (arguments[0] && copy_to_guest(process, arguments[0], ticks, sizeof ticks))
        return -EFAULT;
    return (int64_t)(clock_read(process, CLOCK_MONOTONIC) / TICK_NANOSECONDS);
}

static int64_t sys_getrusage(struct process *process, const uint64_t *arguments)
{
    int who = (int)arguments[0];
    if (who != RUSAGE_SELF && who != RUSAGE_THREAD && who != RUSAGE_CHILDREN)
        return -EINVAL;
    uint64_t used = who == RUSAGE_SELF     ? task_of(process)->processor_time
                    : who == RUSAGE_THREAD ? process->thread->processor_time
                                           : task_of(process)->children_time;
    return usage_give(process, arguments[1], used);
}

static int64_t sleep_until(struct process *process, uint64_t address, int64_t clock, uint64_t remainder_address)
{
    struct wait wait = {.kind = WAIT_TIME, .address = clock == RELATIVE_TIME ? remainder_address : 0};
    int64_t problem = address ? time_read_deadline(process, address, clock, &wait.deadline) : -EFAULT;
    return problem ? problem : syscall_wait(process, wait);
}

ANSWERS(sys_nanosleep, sleep_until(process, arguments[0], RELATIVE_TIME, arguments[1]))

/* For sleeps and timers. Returns 0 or a negated errno. */
static int64_t check_clock(const struct process *process, int clock)
{
    bool has_no_timers = clock == CLOCK_MONOTONIC_RAW || clock == CLOCK_REALTIME_COARSE ||
                         clock == CLOCK_MONOTONIC_COARSE || clock == CLOCK_REALTIME_ALARM ||
                         clock == CLOCK_BOOTTIME_ALARM;
    return has_no_timers ? -EOPNOTSUPP : clock_exists(process, clock) ? 0 : -EINVAL;
}

static int64_t sleep_on_processor_time(struct process *process, int64_t clock, const uint64_t *arguments)
{
    bool absolute = arguments[1] & TIMER_ABSTIME;
    struct wait wait = {.kind = WAIT_TIME, .deadline = NEVER, .address = absolute ? 0 : arguments[3], .clock = clock};
    uint64_t used = clock_read(process, clock);
    int64_t problem = time_read(process, arguments[2], NANOSECONDS, &wait.bits);
    if (problem || clock_for_any_thread(process, clock) == clock_for_any_thread(process, CLOCK_THREAD_CPUTIME_ID))
        return problem ? problem : -EINVAL;
    wait.bits += absolute || wait.bits == NEVER ? 0 : used;
    process->may_sleep_on_processor_time = true;
    return wait.bits <= used ? 0 : syscall_wait(process, wait);
}

static int64_t sys_clock_nanosleep(struct process *process, const uint64_t *arguments)
{
    int clock = (int)arguments[0];
    int64_t problem = check_clock(process, clock);
    if (problem || clock_counts_processor_time(clock))
        return problem ? problem : sleep_on_processor_time(process, clock, arguments);
    return sleep_until(process, arguments[2], arguments[1] & TIMER_ABSTIME ? clock : RELATIVE_TIME, arguments[3]);
}

static int64_t give_setting(struct process *process, const struct timer *timer, uint64_t address, enum time_unit unit)
{
    uint64_t remaining = (timer_remaining(process, timer) + unit - 1) / unit * unit;
    return !address || time_give(process, address, timer->period, unit)
               ? -EFAULT
               : time_give(process, address + TIME_BYTES, remaining, unit);
}

/* Returns how often it has expired already, or a negated errno. Without a new setting it is disarmed. */
static int64_t set_timer(struct process *process, struct timer *timer, const uint64_t *new_and_old, enum time_unit unit,
                         bool absolute)
{
    const uint64_t longest = UINT32_MAX * 1000000000UL;
    uint64_t period = 0, value = 0;
    int64_t problem = 0;
    if ((new_and_old[0] && ((problem = time_read(process, new_and_old[0], unit, &period)) ||
                            (problem = time_read(process, new_and_old[0] + TIME_BYTES, unit, &value)))) ||
        (new_and_old[1] && (problem = give_setting(process, timer, new_and_old[1], unit))))
        return problem;
    uint64_t passed = absolute ? clock_read(process, timer->clock) : 0;
    period = smaller(period, longest);
    if (value && value <= passed)
        return (int64_t)timer_arm_late(process, timer, passed - value, period);
    timer_arm(process, timer, value ? smaller(value, longest) - passed : NEVER, period);
    return 0;
}

static struct timer *make_timer(struct process *process, uint64_t number, int64_t clock, struct pending_signal signal)
{
    task_of(process)->timer_count = larger(task_of(process)->timer_count, number + 1);
    task_of(process)->timers[number] =
        (struct timer){.exists = true, .clock = clock, .expiry = NEVER, .signal = signal};
    return &task_of(process)->timers[number];
}

/* NULL if there is no such kind. */
static struct timer *interval_timer(struct process *process, uint32_t kind)
{
    static const uint64_t signals[INTERVAL_TIMERS] = {
        [ITIMER_REAL] = SIGALRM, [ITIMER_VIRTUAL] = SIGVTALRM, [ITIMER_PROF] = SIGPROF};
    if (kind >= INTERVAL_TIMERS || task_of(process)->timers[kind].exists)
        return kind < INTERVAL_TIMERS ? &task_of(process)->timers[kind] : NULL;
    return make_timer(process, kind, kind == ITIMER_REAL ? CLOCK_MONOTONIC : CLOCK_PROCESS_CPUTIME_ID,
                      (struct pending_signal){.number = signals[kind], .code = SI_KERNEL});
}

static struct timer *created_timer(struct process *process, uint32_t id)
{
    bool exists = id < GUEST_TIMERS - INTERVAL_TIMERS && task_of(process)->timers[INTERVAL_TIMERS + id].exists;
    return exists ? &task_of(process)->timers[INTERVAL_TIMERS + id] : NULL;
}

#define ON_TIMER(name, find, result)                                              \
    static int64_t sys_##name(struct process *process, const uint64_t *arguments) \
    {                                                                             \
        struct timer *timer = find(process, (uint32_t)arguments[0]);              \
        return timer ? (result) : -EINVAL;                                        \
    }

static int64_t set_interval_timer(struct process *process, struct timer *timer, const uint64_t *arguments)
{
    int64_t problem = set_timer(process, timer, arguments + 1, MICROSECONDS, false);
    timer->period = timer->expiry == NEVER && timer->clock == CLOCK_MONOTONIC ? 0 : timer->period;
    return problem;
}

static int64_t set_created_timer(struct process *process, struct timer *timer, const uint64_t *arguments)
{
    int64_t expiries =
        arguments[2] ? set_timer(process, timer, arguments + 2, NANOSECONDS, arguments[1] & TIMER_ABSTIME) : -EINVAL;
    if (expiries < 0)
        return expiries;
    timer->period = timer->expiry == NEVER ? 0 : timer->period;
    timer->overruns = 0;
    signals_discard_of_timer(task_of(process), timer);
    timer_signal(process, task_of(process), timer, (uint64_t)expiries);
    return 0;
}

static int64_t delete_timer(struct process *process, struct timer *timer)
{
    signals_discard_of_timer(task_of(process), timer);
    timer->exists = false;
    return 0;
}

ON_TIMER(getitimer, interval_timer, give_setting(process, timer, arguments[1], MICROSECONDS))
ON_TIMER(setitimer, interval_timer, set_interval_timer(process, timer, arguments))
ON_TIMER(timer_gettime, created_timer, give_setting(process, timer, arguments[1], NANOSECONDS))
ON_TIMER(timer_settime, created_timer, set_created_timer(process, timer, arguments))
ON_TIMER(timer_getoverrun, created_timer, (int64_t)timer->overruns)
ON_TIMER(timer_delete, created_timer, delete_timer(process, timer))

static int64_t sys_timer_create(struct process *process, const uint64_t *arguments)
{
    uint32_t id = 0;
    while (created_timer(process, id))
        id++;
    struct {
        uint64_t value;
        uint32_t signal, manner, thread;
    } event = {id, SIGALRM, SIGEV_SIGNAL, 0};
    int clock = (int)arguments[0];
    if (arguments[1] && copy_from_guest(process, &event, arguments[1], sizeof event))
        return -EFAULT;
    bool silent = event.manner == SIGEV_NONE, directed = event.manner == SIGEV_THREAD_ID;
    const struct thread *target = thread_find(process, event.thread);
    int64_t problem = check_clock(process, clock);
    if (problem)
        return problem;
    if ((!silent && event.signal - 1 >= GUEST_SIGNALS) ||
        (directed ? !target || target->task != task_of(process) : event.manner > SIGEV_THREAD))
        return -EINVAL;
    if (id == GUEST_TIMERS - INTERVAL_TIMERS)
        return -EAGAIN;
    if (copy_to_guest(process, arguments[2], &id, sizeof id))
        return -EFAULT;
    make_timer(
        process, INTERVAL_TIMERS + id, clock_for_any_thread(process, clock),
        (struct pending_signal){silent ? 0 : event.signal, directed ? event.thread : 0, SI_TIMER, {id, event.value}});
    return 0;
}

static int64_t sys_timerfd_create(struct process *process, const uint64_t *arguments)
{
    int clock = (int)arguments[0];
    uint64_t flags = (uint32_t)arguments[1];
    if (clock == CLOCK_REALTIME_ALARM || clock == CLOCK_BOOTTIME_ALARM)
        return -EPERM;
    if ((clock != CLOCK_REALTIME && clock != CLOCK_MONOTONIC && clock != CLOCK_BOOTTIME) ||
        flags & ~(uint64_t)(GUEST_O_NONBLOCK | GUEST_O_CLOEXEC))
        return -EINVAL;
    return file_open(process, (struct file){.kind = FILE_TIMER,
                                            .flags = flags | O_RDWR,
                                            .timer = {.exists = true, .clock = clock, .expiry = NEVER}});
}

static int64_t sys_timerfd_settime(struct process *process, const uint64_t *arguments)
{
    /* The clock is never set. */
    enum { CANCELS_ON_SET = 2 };
    struct file *file = file_of(process, arguments[0]);
    if (!file || file->kind != FILE_TIMER || (uint32_t)arguments[1] > (TIMER_ABSTIME | CANCELS_ON_SET))
        return file ? -EINVAL : -EBADF;
    int64_t expiries = arguments[2]
                           ? set_timer(process, &file->timer, arguments + 2, NANOSECONDS, arguments[1] & TIMER_ABSTIME)
                           : -EFAULT;
    if (expiries < 0)
        return expiries;
    file->position = (uint64_t)expiries;
    file_note_change(process, file);
    return 0;
}

static int64_t sys_timerfd_gettime(struct process *process, const uint64_t *arguments)
{
    const struct file *file = file_of(process, arguments[0]);
    return !file                      ? -EBADF
           : file->kind != FILE_TIMER ? -EINVAL
                                      : give_setting(process, &file->timer, arguments[1], NANOSECONDS);
}

const struct system_call time_syscalls[SYSCALL_NUMBERS] = {
    [85] = OWN(sys_timerfd_create), [86] = OWN(sys_timerfd_settime), [87] = OWN(sys_timerfd_gettime),
    [101] = OWN(sys_nanosleep),     [102] = OWN(sys_getitimer),      [103] = OWN(sys_setitimer),
    [107] = OWN(sys_timer_create),  [108] = OWN(sys_timer_gettime),  [109] = OWN(sys_timer_getoverrun),
    [110] = OWN(sys_timer_settime), [111] = OWN(sys_timer_delete),   [112] = OWN(sys_clock_settime),
    [113] = OWN(sys_clock_gettime), [114] = OWN(sys_clock_getres),   [115] = OWN(sys_clock_nanosleep),
    [153] = OWN(sys_times),         [165] = OWN(sys_getrusage),      [169] = OWN(sys_gettimeofday),
    [170] = OWN(sys_settimeofday),
};
