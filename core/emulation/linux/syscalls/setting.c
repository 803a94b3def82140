/* Calls that change the settings of a thread or a process: prctl, priorities and policies of scheduling. The guest's
 * user has no privileges, and the scheduler treats all threads alike. */
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/syscalls/syscall.h"
#include "core/emulation/linux/timers.h"

#include <linux/securebits.h>
#include <sched.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>

enum { DEFAULT_TIMER_SLACK_NANOSECONDS = 50000, LAST_CAPABILITY = 40 };

static int64_t set_name(struct process *process, uint64_t address)
{
    char name[THREAD_NAME_BYTES] = "";
    for (size_t i = 0; i < sizeof name - 1 && (!i || name[i - 1]); i++)
        if (copy_from_guest(process, &name[i], address + i, 1))
            return -EFAULT;
    memcpy(process->thread->settings.name, name, sizeof name);
    return 0;
}

static int64_t set_switch(bool *setting, uint64_t value)
{
    if (value > 1)
        return -EINVAL;
    *setting = value;
    return 0;
}

static int64_t give_integer(struct process *process, uint64_t address, uint64_t value)
{
    return copy_to_guest(process, address, &(uint32_t){(uint32_t)value}, sizeof(uint32_t));
}

static int64_t sys_prctl(struct process *process, const uint64_t *arguments)
{
    struct thread *thread = process->thread;
    struct thread_settings *settings = &thread->settings;
    struct task_memory *memory = memory_of(process);
    uint64_t value = arguments[1];
    bool has_more = arguments[2] || arguments[3] || arguments[4];
    switch ((int)arguments[0]) {
    case PR_SET_PDEATHSIG:
        if (value > GUEST_SIGNALS)
            return -EINVAL;
        thread->parent_death_signal = value;
        return 0;
    case PR_GET_PDEATHSIG: return give_integer(process, value, thread->parent_death_signal);
    case PR_SET_DUMPABLE: return set_switch(&memory->forbids_dumps, value ^ 1);
    case PR_GET_DUMPABLE: return !memory->forbids_dumps;
    case PR_SET_KEEPCAPS: return set_switch(&settings->keeps_capabilities, value);
    case PR_GET_KEEPCAPS: return settings->keeps_capabilities;
    case PR_SET_TIMING: return value == PR_TIMING_STATISTICAL ? 0 : -EINVAL;
    case PR_GET_TIMING: return PR_TIMING_STATISTICAL;
    case PR_SET_NAME: return set_name(process, value);
    case PR_GET_NAME: return copy_to_guest(process, value, settings->name, sizeof settings->name);
    case PR_CAPBSET_READ: return value > LAST_CAPABILITY ? -EINVAL : 1;
    case PR_CAPBSET_DROP:
    case PR_SET_SECUREBITS: return -EPERM;
    case PR_GET_SECUREBITS: return settings->keeps_capabilities ? SECBIT_KEEP_CAPS : 0;
    case PR_SET_TIMERSLACK: settings->timer_slack = value ? value : settings->default_timer_slack; return 0;
    case PR_GET_TIMERSLACK:
        return settings->timer_slack ? (int64_t)settings->timer_slack : DEFAULT_TIMER_SLACK_NANOSECONDS;
    case PR_SET_CHILD_SUBREAPER: return set_switch(&task_of(process)->is_subreaper, value != 0);
    case PR_GET_CHILD_SUBREAPER: return give_integer(process, value, task_of(process)->is_subreaper);
    case PR_SET_NO_NEW_PRIVS: return value != 1 || has_more ? -EINVAL : set_switch(&settings->gains_no_privileges, 1);
    case PR_GET_NO_NEW_PRIVS: return value || has_more ? -EINVAL : settings->gains_no_privileges;
    case PR_GET_TID_ADDRESS: return copy_to_guest(process, value, &thread->exit_address, sizeof thread->exit_address);
    case PR_SET_THP_DISABLE: return has_more ? -EINVAL : set_switch(&memory->forbids_huge_pages, value != 0);
    case PR_GET_THP_DISABLE: return value || has_more ? -EINVAL : memory->forbids_huge_pages;
    default: return control_hart(process, arguments);
    }
}

/* As setpriority() and getpriority() name threads. */
static bool is_meant(const struct process *process, const struct thread *thread, const uint64_t *arguments)
{
    uint32_t id = (uint32_t)arguments[1];
    switch ((int)arguments[0]) {
    case PRIO_PROCESS: return thread->id == (id ? id : process->thread->id);
    case PRIO_PGRP: return thread->task->group == (id ? id : task_of(process)->group);
    default: return !id || id == GUEST_UID;
    }
}

static int64_t sys_setpriority(struct process *process, const uint64_t *arguments)
{
    int nice = (int)arguments[2];
    nice = nice < LEAST_NICE ? LEAST_NICE : nice > MOST_NICE ? MOST_NICE : nice;
    if ((uint32_t)arguments[0] > PRIO_USER)
        return -EINVAL;
    int64_t result = -ESRCH;
    for (size_t i = 0; i < process->thread_count; i++) {
        struct thread *thread = process->threads[i];
        if (!is_meant(process, thread, arguments))
            continue;
        bool is_allowed = nice >= thread->settings.nice ||
                          (uint64_t)(MOST_NICE + 1 - nice) <= task_limit(process, thread->task, RLIMIT_NICE);
        thread->settings.nice = is_allowed ? nice : thread->settings.nice;
        result = !is_allowed ? -EACCES : result == -ESRCH ? 0 : result;
    }
    return result;
}

/* The result runs from 1 for the nicest to 40, so that it is never taken for an error. */
static int64_t sys_getpriority(struct process *process, const uint64_t *arguments)
{
    if ((uint32_t)arguments[0] > PRIO_USER)
        return -EINVAL;
    uint64_t highest = 0;
    for (size_t i = 0; i < process->thread_count; i++)
        if (is_meant(process, process->threads[i], arguments))
            highest = larger(highest, (uint64_t)(MOST_NICE + 1 - process->threads[i]->settings.nice));
    return highest ? (int64_t)highest : -ESRCH;
}

enum { HIGHEST_PRIORITY = 99, POLICY_OF_DEADLINES = 6 };

static int64_t highest_priority(uint64_t policy)
{
    return policy == SCHED_FIFO || policy == SCHED_RR ? HIGHEST_PRIORITY
           : policy == SCHED_OTHER || policy == SCHED_BATCH || policy == SCHED_IDLE || policy == POLICY_OF_DEADLINES
               ? 0
               : -EINVAL;
}

static int64_t lowest_priority(uint64_t policy)
{
    return highest_priority(policy) > 0 ? 1 : highest_priority(policy);
}

static int64_t set_policy(struct process *process, struct thread *thread, uint64_t policy, uint64_t address)
{
    uint64_t kind = policy & ~(uint64_t)SCHED_RESET_ON_FORK;
    int32_t priority;
    if (!address || copy_from_guest(process, &priority, address, sizeof priority))
        return address ? -EFAULT : -EINVAL;
    if (kind == POLICY_OF_DEADLINES || priority < 0 || priority < lowest_priority(kind) ||
        priority > highest_priority(kind))
        return -EINVAL;
    if (priority || thread->settings.policy & ~policy & SCHED_RESET_ON_FORK)
        return -EPERM;
    thread->settings.policy = policy;
    return 0;
}

#define ON_THREAD(name, result)                                                   \
    static int64_t sys_##name(struct process *process, const uint64_t *arguments) \
    {                                                                             \
        struct thread *thread = thread_named(process, arguments[0]);              \
        return (int)arguments[0] < 0 ? -EINVAL : thread ? (result) : -ESRCH;      \
    }

ON_THREAD(sched_setparam, set_policy(process, thread, thread->settings.policy, arguments[1]))
ON_THREAD(sched_setscheduler, set_policy(process, thread, (uint32_t)arguments[1], arguments[2]))
ON_THREAD(sched_getscheduler, (int64_t)thread->settings.policy)
ON_THREAD(sched_getparam, arguments[1] ? give_integer(process, arguments[1], 0) : -EINVAL)
ON_THREAD(sched_rr_get_interval,
          arguments[1] ? time_give(process, arguments[1], SLICE_NANOSECONDS, NANOSECONDS) : -EFAULT)
ANSWERS(sys_sched_get_priority_max, highest_priority((uint32_t)arguments[0]))
ANSWERS(sys_sched_get_priority_min, lowest_priority((uint32_t)arguments[0]))

const struct system_call setting_syscalls[SYSCALL_NUMBERS] = {
    [118] = OWN(sys_sched_setparam),
    [119] = OWN(sys_sched_setscheduler),
    [120] = OWN(sys_sched_getscheduler),
    [121] = OWN(sys_sched_getparam),
    [125] = OWN(sys_sched_get_priority_max),
    [126] = OWN(sys_sched_get_priority_min),
    [127] = OWN(sys_sched_rr_get_interval),
    [140] = OWN(sys_setpriority),
    [141] = OWN(sys_getpriority),
    [167] = OWN(sys_prctl),
};
