/* Clocks and sleeps. An instruction takes one nanosecond, and a sleep moves the clock without waiting. */
#include "core/base/allocate.h"
#include "core/emulation/linux/syscall.h"

#include <time.h>

enum { BILLION = 1000000000, TICK_NANOSECONDS = BILLION / 100 };

/* Midnight at the start of 2024, UTC. */
static const uint64_t start_nanoseconds = 1704067200UL * BILLION;

static uint64_t now(const struct process *process, uint64_t clock)
{
    uint64_t running = process->cpu.retired, elapsed = running + process->slept_nanoseconds;
    switch ((int)clock) {
    case CLOCK_REALTIME:
    case CLOCK_REALTIME_COARSE:
    case CLOCK_TAI: return start_nanoseconds + elapsed;
    case CLOCK_PROCESS_CPUTIME_ID:
    case CLOCK_THREAD_CPUTIME_ID: return running;
    default: return (int)clock < 0 ? running : elapsed;
    }
}

/* A timespec if `unit` is 1, and a timeval if it is 1000. The address may be null. */
static int64_t give_time(struct process *process, uint64_t address, uint64_t nanoseconds, unsigned unit)
{
    const uint64_t time[] = {nanoseconds / BILLION, nanoseconds % BILLION / unit};
    return address ? copy_to_guest(process, address, time, sizeof time) : 0;
}

static int64_t sys_clock_gettime(struct process *process, const uint64_t *arguments)
{
    if ((int)arguments[0] > CLOCK_TAI)
        return -EINVAL;
    return arguments[1] ? give_time(process, arguments[1], now(process, arguments[0]), 1) : -EFAULT;
}

static int64_t sys_clock_getres(struct process *process, const uint64_t *arguments)
{
    return (int)arguments[0] > CLOCK_TAI ? -EINVAL : give_time(process, arguments[1], 1, 1);
}

static int64_t sys_gettimeofday(struct process *process, const uint64_t *arguments)
{
    return give_time(process, arguments[0], now(process, CLOCK_REALTIME), 1000);
}

static int64_t sys_times(struct process *process, const uint64_t *arguments)
{
    const uint64_t ticks[4] = {process->cpu.retired / TICK_NANOSECONDS};
    if (arguments[0] && copy_to_guest(process, arguments[0], ticks, sizeof ticks))
        return -EFAULT;
    return (int64_t)(now(process, CLOCK_MONOTONIC) / TICK_NANOSECONDS);
}

static int64_t sys_getrusage(struct process *process, const uint64_t *arguments)
{
    const uint64_t usage[18] = {0};
    bool of_children = (int)arguments[0] < 0;
    if (copy_to_guest(process, arguments[1], usage, sizeof usage))
        return -EFAULT;
    return give_time(process, arguments[1], of_children ? 0 : process->cpu.retired, 1000);
}

/* Sleeps for the time at `address`, or until it if `clock_now` is not 0. */
static int64_t sleep_for(struct process *process, uint64_t address, uint64_t clock_now)
{
    int64_t time[2];
    if (copy_from_guest(process, time, address, sizeof time))
        return -EFAULT;
    if (time[0] < 0 || time[1] < 0 || time[1] >= BILLION)
        return -EINVAL;
    uint64_t nanoseconds = smaller((uint64_t)time[0], UINT32_MAX) * BILLION + (uint64_t)time[1];
    process->slept_nanoseconds += nanoseconds - smaller(nanoseconds, clock_now);
    return 0;
}

static int64_t sys_nanosleep(struct process *process, const uint64_t *arguments)
{
    return sleep_for(process, arguments[0], 0);
}

static int64_t sys_clock_nanosleep(struct process *process, const uint64_t *arguments)
{
    return sleep_for(process, arguments[2], arguments[1] & TIMER_ABSTIME ? now(process, arguments[0]) : 0);
}

/* With one thread nobody is woken, and a wait can only time out. */
static int64_t sys_futex(struct process *process, const uint64_t *arguments)
{
    enum { WAIT = 0, WAIT_BITSET = 9, COMMAND = 127, ON_REALTIME = 256 };
    unsigned command = arguments[1] & COMMAND;
    uint32_t value;
    if (command != WAIT && command != WAIT_BITSET)
        return 0;
    if (copy_from_guest(process, &value, arguments[0], sizeof value))
        return -EFAULT;
    if (value != (uint32_t)arguments[2])
        return -EAGAIN;
    if (!arguments[3]) {
        process_abort(process, 0, "deadlock: its only thread waits for a lock");
        return -EDEADLK;
    }
    uint64_t clock = arguments[1] & ON_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC;
    int64_t problem = sleep_for(process, arguments[3], command == WAIT_BITSET ? now(process, clock) : 0);
    return problem ? problem : -ETIMEDOUT;
}

syscall_handler *const time_syscalls[SYSCALL_NUMBERS] = {
    [98] = sys_futex,         [101] = sys_nanosleep,       [113] = sys_clock_gettime,
    [114] = sys_clock_getres, [115] = sys_clock_nanosleep, [153] = sys_times,
    [165] = sys_getrusage,    [169] = sys_gettimeofday,
};
