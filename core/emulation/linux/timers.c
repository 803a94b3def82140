#include "core/emulation/linux/timers.h"

#include "base/allocate.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/syscalls/syscall.h"

#include <signal.h>
#include <time.h>

/* A negative clock is the complement of a process's or a thread's id, above these bits. */
enum { BILLION = 1000000000, CLOCK_ID_SHIFT = 3, CLOCK_IS_OF_THREAD = 4, CLOCK_IS_EXACT = 2, CLOCK_IS_OF_DEVICE = 3 };

/* Midnight at the start of 2024, UTC. */
static const uint64_t start_nanoseconds = 1704067200UL * BILLION;

bool clock_counts_processor_time(int64_t clock)
{
    return clock < 0 || clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
}

/* 0 is the caller. */
static uint64_t owner_of(int64_t clock)
{
    return clock < 0 ? (uint64_t)~clock >> CLOCK_ID_SHIFT : 0;
}

static bool is_of_thread(int64_t clock)
{
    return clock == CLOCK_THREAD_CPUTIME_ID || (clock < 0 && clock & CLOCK_IS_OF_THREAD);
}

/* The machine has no real-time clock chip, and so none of the clocks for alarms. */
bool clock_exists(const struct process *process, int64_t clock)
{
    if (clock >= 0)
        return clock <= CLOCK_BOOTTIME || clock == CLOCK_TAI;
    const struct thread *thread = thread_named(process, owner_of(clock));
    return (clock & CLOCK_IS_OF_DEVICE) != CLOCK_IS_OF_DEVICE &&
           (is_of_thread(clock) ? thread && thread->task == task_of(process)
                                : !owner_of(clock) || task_find(process, owner_of(clock)));
}

int64_t clock_for_any_thread(const struct process *process, int64_t clock)
{
    return is_of_thread(clock) && !owner_of(clock)
               ? (int64_t)(~process->thread->id << CLOCK_ID_SHIFT | CLOCK_IS_OF_THREAD | CLOCK_IS_EXACT)
               : clock;
}

static uint64_t origin_of(int64_t clock)
{
    return clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE || clock == CLOCK_TAI ? start_nanoseconds : 0;
}

/* What a timer on this clock goes by. */
static uint64_t progress_of(const struct process *process, const struct guest_task *task, int64_t clock)
{
    if (!clock_counts_processor_time(clock))
        return process->now;
    uint64_t id = owner_of(clock);
    if (!is_of_thread(clock))
        return (task_find(process, id) ? task_find(process, id) : task)->processor_time;
    const struct thread *thread = thread_named(process, id);
    return thread ? thread->processor_time : 0;
}

/* Processors are up to a turn apart, and no thread may see an earlier time than another has seen. */
uint64_t clock_read(struct process *process, int64_t clock)
{
    if (clock_counts_processor_time(clock))
        return progress_of(process, task_of(process), clock);
    process->latest_reading = larger(process->latest_reading, process->now);
    return origin_of(clock) + process->latest_reading;
}

int64_t time_give(struct process *process, uint64_t address, uint64_t nanoseconds, enum time_unit unit)
{
    const uint64_t time[] = {nanoseconds / BILLION, nanoseconds % BILLION / unit};
    return address ? copy_to_guest(process, address, time, sizeof time) : 0;
}

int64_t usage_give(struct process *process, uint64_t address, uint64_t nanoseconds)
{
    const uint64_t usage[18] = {0};
    return copy_to_guest(process, address, usage, sizeof usage)
               ? -EFAULT
               : time_give(process, address, nanoseconds, MICROSECONDS);
}

void time_give_remainder(struct process *process, const struct wait *wait)
{
    uint64_t end = wait->clock ? wait->bits : wait->deadline;
    if (wait->kind == WAIT_TIME || wait->kind == WAIT_FILES)
        time_give(process, wait->address, end - smaller(end, progress_of(process, task_of(process), wait->clock)),
                  NANOSECONDS);
}

int64_t time_read(struct process *process, uint64_t address, enum time_unit unit, uint64_t *nanoseconds)
{
    int64_t time[2];
    if (copy_from_guest(process, time, address, sizeof time))
        return -EFAULT;
    if (time[0] < 0 || time[1] < 0 || time[1] >= BILLION / unit)
        return -EINVAL;
    *nanoseconds = time[0] > UINT32_MAX ? NEVER : (uint64_t)time[0] * BILLION + (uint64_t)time[1] * unit;
    return 0;
}

uint64_t time_after(const struct process *process, uint64_t nanoseconds)
{
    uint64_t start = nanoseconds ? larger(process->now, process->latest_reading) : 0;
    return nanoseconds > INT64_MAX - smaller(start, INT64_MAX) ? NEVER : start + nanoseconds;
}

int64_t time_read_deadline(struct process *process, uint64_t address, int64_t clock, uint64_t *deadline)
{
    uint64_t time = NEVER;
    int64_t problem = address ? time_read(process, address, NANOSECONDS, &time) : 0;
    if (time != NEVER && clock != RELATIVE_TIME)
        time -= smaller(time, clock_read(process, clock));
    *deadline = time_after(process, time);
    return problem;
}

void timer_arm(struct process *process, struct timer *timer, uint64_t delay, uint64_t period)
{
    timer->period = period;
    if (clock_counts_processor_time(timer->clock)) {
        timer->expiry = delay == NEVER ? NEVER : progress_of(process, task_of(process), timer->clock) + delay;
        return;
    }
    timer->expiry = larger(time_after(process, delay), process->now);
    process->next_deadline = smaller(process->next_deadline, timer->expiry);
}

uint64_t timer_arm_late(struct process *process, struct timer *timer, uint64_t lateness, uint64_t period)
{
    timer_arm(process, timer, period ? period - lateness % period : NEVER, period);
    return period ? lateness / period + 1 : 1;
}

void timer_signal(struct process *process, struct guest_task *task, const struct timer *timer, uint64_t expiries)
{
    struct pending_signal signal = timer->signal;
    signal.details[0] |= signal.code == SI_TIMER ? smaller(expiries - 1, INT32_MAX) << OVERRUN_SHIFT : 0;
    if (expiries && signal.number && (!signal.thread || thread_find(process, signal.thread)))
        signal_send(process, task, signal);
}

uint64_t timer_remaining(struct process *process, const struct timer *timer)
{
    return timer->expiry == NEVER
               ? 0
               : larger(timer->expiry - smaller(timer->expiry, progress_of(process, task_of(process), timer->clock)),
                        1);
}

/* Returns how many times it has expired since it was last looked at, and lowers `least` to the time that it has left.
 */
static uint64_t advance(struct timer *timer, uint64_t progress, uint64_t *least)
{
    uint64_t expiries = timer->expiry > progress ? 0
                        : timer->period          ? (progress - timer->expiry) / timer->period + 1
                                                 : 1;
    if (expiries)
        timer->expiry = timer->period ? timer->expiry + expiries * timer->period : NEVER;
    *least = timer->expiry == NEVER ? *least : smaller(*least, timer->expiry - progress);
    return expiries;
}

/* Returns the least time that any of them has left. */
static uint64_t expire(struct process *process, bool of_processor_time)
{
    uint64_t least = NEVER;
    for (size_t i = 0; i < process->task_count; i++) {
        struct guest_task *task = process->tasks[i];
        for (struct timer *timer = task->timers; timer < task->timers + task->timer_count; timer++) {
            if (!timer->exists || timer->expiry == NEVER ||
                clock_counts_processor_time(timer->clock) != of_processor_time)
                continue;
            timer_signal(process, task, timer, advance(timer, progress_of(process, task, timer->clock), &least));
        }
        if (of_processor_time && task->changed_limits)
            least = smaller(least, process_enforce_time_limit(process, task));
    }
    return least;
}

uint64_t timers_expire(struct process *process)
{
    uint64_t least = expire(process, false);
    for (struct file *file = process->files.table; file < process->files.table + process->files.used; file++) {
        uint64_t expiries = file->kind == FILE_TIMER ? advance(&file->timer, process->now, &least) : 0;
        if (expiries && !file->position)
            file_note_change(process, file);
        file->position += expiries;
    }
    return least == NEVER ? NEVER : process->now + least;
}

/* Returns the least processor time that any sleeper still waits for. */
static uint64_t wake_sleepers(struct process *process)
{
    uint64_t least = NEVER;
    for (size_t i = 0; i < process->thread_count; i++) {
        struct thread *thread = process->threads[i];
        if (thread->wait.kind != WAIT_TIME || !thread->wait.clock)
            continue;
        uint64_t progress = progress_of(process, thread->task, thread->wait.clock);
        if (progress >= thread->wait.bits)
            thread_wake(process, thread, 0);
        else
            least = smaller(least, thread->wait.bits - progress);
    }
    process->may_sleep_on_processor_time = least != NEVER;
    return least;
}

uint64_t timers_expire_used(struct process *process)
{
    uint64_t least = expire(process, true);
    return process->may_sleep_on_processor_time ? smaller(least, wake_sleepers(process)) : least;
}

/* Whether a signalfd would give a signal that is not yet on its way. */
static bool would_be_read(const struct process *process, const struct guest_task *task, uint64_t number)
{
    bool is_read = false;
    for (size_t i = 0; number && i < GUEST_DESCRIPTORS; i++) {
        const struct file *file = &process->files.table[task->descriptors[i].file];
        is_read |= file->kind == FILE_SIGNALS && file->position & signal_bit(number);
    }
    for (size_t i = 0; i < task->pending_count; i++)
        is_read &= task->pending_signals[i].number != number;
    return is_read && task->signal_actions[number].handler != HANDLER_IGNORE;
}

bool timers_will_wake(const struct process *process)
{
    for (const struct file *file = process->files.table; file < process->files.table + process->files.used; file++)
        if (file->kind == FILE_TIMER && file->timer.expiry != NEVER && !file->position)
            return true;
    for (size_t i = 0; i < process->task_count; i++) {
        const struct guest_task *task = process->tasks[i];
        for (const struct timer *timer = task->timers; timer < task->timers + task->timer_count; timer++)
            if (timer->exists && timer->expiry != NEVER && !clock_counts_processor_time(timer->clock) &&
                (task->is_stopped ? timer->signal.number == SIGCONT || timer->signal.number == SIGKILL
                                  : signal_would_wake(process, task, &timer->signal) ||
                                        would_be_read(process, task, timer->signal.number)))
                return true;
    }
    return false;
}
