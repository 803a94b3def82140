/* Resource limits. Each is enforced where its resource is taken. */
#include "base/allocate.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/syscalls/syscall.h"

#include <signal.h>
#include <sys/resource.h>

static struct limit limit_of(const struct process *process, const struct guest_task *task, unsigned resource)
{
    if (task->changed_limits >> resource & 1)
        return task->limits[resource];
    if (resource == RLIMIT_NOFILE)
        return (struct limit){GUEST_DESCRIPTORS, GUEST_DESCRIPTORS};
    return (struct limit){resource == RLIMIT_STACK ? process->first_stack_bytes : UINT64_MAX, UINT64_MAX};
}

uint64_t task_limit(const struct process *process, const struct guest_task *task, unsigned resource)
{
    return limit_of(process, task, resource).soft;
}

/* As on Linux, each warning raises the soft limit by a second. */
uint64_t process_enforce_time_limit(struct process *process, struct guest_task *task)
{
    const uint64_t second = 1000000000, used_seconds = task->processor_time / second;
    struct limit *limit = &task->limits[RLIMIT_CPU];
    if (!(task->changed_limits >> RLIMIT_CPU & 1) || limit->soft > UINT32_MAX)
        return NEVER;
    if (used_seconds >= limit->soft) {
        bool is_final = used_seconds >= limit->hard;
        limit->soft += !is_final;
        signal_send(process, task, (struct pending_signal){.number = is_final ? SIGKILL : SIGXCPU, .code = SI_KERNEL});
    }
    return larger(limit->soft, used_seconds + 1) * second - task->processor_time;
}

uint64_t process_descriptor_limit(const struct process *process)
{
    return smaller(limit_of(process, task_of(process), RLIMIT_NOFILE).soft, GUEST_DESCRIPTORS);
}

uint64_t process_stack_bottom(const struct process *process)
{
    const struct address_space *space = space_of(process);
    uint64_t bottom = STACK_TOP;
    for (const struct region *region; (region = address_space_region(space, bottom - 1));)
        bottom = region->start;
    return bottom;
}

uint64_t process_next_stack_bytes(const struct process *process)
{
    uint64_t most = larger(process->first_stack_bytes, STACK_TOP - MAPPING_LIMIT - STACK_GAP_BYTES);
    return larger(page_of(smaller(limit_of(process, task_of(process), RLIMIT_STACK).soft, most)), SMALLEST_STACK_BYTES);
}

/* As on Linux, it cannot grow into the place of mappings, which was fixed when the program started. */
static int64_t grow_stack(struct process *process, uint64_t bytes)
{
    uint64_t bottom = process_stack_bottom(process),
             wanted =
                 STACK_TOP -
                 page_of(smaller(bytes, STACK_TOP - mapping_limit(&memory_of(process)->program) - STACK_GAP_BYTES));
    if (wanted >= bottom || bottom == STACK_TOP || !address_space_is_free(space_of(process), wanted, bottom - wanted))
        return 0;
    unsigned access = address_space_region(space_of(process), bottom)->access | MAPPED_SPARSELY;
    return address_space_map(space_of(process), wanted, bottom - wanted, access) ? 0 : -ENOMEM;
}

static int64_t exchange_limit(struct process *process, struct guest_task *task, uint32_t resource, uint64_t new_address,
                              uint64_t old_address)
{
    if (resource >= GUEST_LIMITS)
        return -EINVAL;
    struct limit old = limit_of(process, task, resource), given;
    if (new_address) {
        int64_t problem = copy_from_guest(process, &given, new_address, sizeof given) ? -EFAULT
                          : given.soft > given.hard                                   ? -EINVAL
                          : given.hard > old.hard                                     ? -EPERM
                          : resource == RLIMIT_STACK && task == task_of(process)      ? grow_stack(process, given.soft)
                                                                                      : 0;
        if (problem)
            return problem;
        task->limits[resource] = given;
        task->changed_limits |= 1UL << resource;
    }
    return old_address ? copy_to_guest(process, old_address, &old, sizeof old) : 0;
}

ANSWERS(sys_getrlimit, exchange_limit(process, task_of(process), (uint32_t)arguments[0], 0, arguments[1]))
ANSWERS(sys_setrlimit,
        arguments[1] ? exchange_limit(process, task_of(process), (uint32_t)arguments[0], arguments[1], 0) : -EFAULT)

static int64_t sys_prlimit64(struct process *process, const uint64_t *arguments)
{
    uint32_t id = (uint32_t)arguments[0];
    struct guest_task *task = id ? task_find_by_thread(process, id) : task_of(process);
    return task ? exchange_limit(process, task, (uint32_t)arguments[1], arguments[2], arguments[3]) : -ESRCH;
}

const struct system_call limit_syscalls[SYSCALL_NUMBERS] = {
    [163] = OWN(sys_getrlimit),
    [164] = OWN(sys_setrlimit),
    [261] = OWN(sys_prlimit64),
};
