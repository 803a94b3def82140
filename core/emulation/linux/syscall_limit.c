/* Resource limits. Those on the stack and on descriptors take effect, and the others are only kept. */
#include "core/base/allocate.h"
#include "core/emulation/linux/syscall.h"

#include <sys/resource.h>

static struct limit limit_of(const struct process *process, unsigned resource)
{
    if (process->changed_limits >> resource & 1)
        return process->limits[resource];
    if (resource == RLIMIT_NOFILE)
        return (struct limit){GUEST_DESCRIPTORS, GUEST_DESCRIPTORS};
    return (struct limit){resource == RLIMIT_STACK ? first_stack_bytes(process->program) : UINT64_MAX, UINT64_MAX};
}

uint64_t process_descriptor_limit(const struct process *process)
{
    return smaller(limit_of(process, RLIMIT_NOFILE).soft, GUEST_DESCRIPTORS);
}

uint64_t process_stack_bottom(const struct process *process)
{
    const struct address_space *space = &process->space;
    uint64_t bottom = STACK_TOP;
    for (const struct region *region; (region = address_space_region(space, bottom - 1));)
        bottom = region->start;
    return bottom;
}

/* As on Linux, it cannot grow into the place of mappings, which was fixed when the program started. */
static int64_t grow_stack(struct process *process, uint64_t bytes)
{
    uint64_t bottom = process_stack_bottom(process),
             wanted =
                 STACK_TOP - page_of(smaller(bytes, STACK_TOP - mapping_limit(process->program) - STACK_GAP_BYTES));
    if (wanted >= bottom || bottom == STACK_TOP || !address_space_is_free(&process->space, wanted, bottom - wanted))
        return 0;
    unsigned access = address_space_region(&process->space, bottom)->access | MAPPED_SPARSELY;
    return address_space_map(&process->space, wanted, bottom - wanted, access) ? 0 : -ENOMEM;
}

static int64_t exchange_limit(struct process *process, uint32_t resource, uint64_t new_address, uint64_t old_address)
{
    if (resource >= GUEST_LIMITS)
        return -EINVAL;
    struct limit old = limit_of(process, resource), given;
    if (new_address) {
        int64_t problem = copy_from_guest(process, &given, new_address, sizeof given) ? -EFAULT
                          : given.soft > given.hard                                   ? -EINVAL
                          : given.hard > old.hard                                     ? -EPERM
                          : resource == RLIMIT_STACK                                  ? grow_stack(process, given.soft)
                                                                                      : 0;
        if (problem)
            return problem;
        process->limits[resource] = given;
        process->changed_limits |= 1UL << resource;
    }
    return old_address ? copy_to_guest(process, old_address, &old, sizeof old) : 0;
}

ANSWERS(sys_getrlimit, exchange_limit(process, (uint32_t)arguments[0], 0, arguments[1]))
ANSWERS(sys_setrlimit, arguments[1] ? exchange_limit(process, (uint32_t)arguments[0], arguments[1], 0) : -EFAULT)
ANSWERS(sys_prlimit64, (uint32_t)arguments[0] && (uint32_t)arguments[0] - GUEST_PID >= process->threads_created
                           ? -ESRCH
                           : exchange_limit(process, (uint32_t)arguments[1], arguments[2], arguments[3]))

const struct system_call limit_syscalls[SYSCALL_NUMBERS] = {
    [163] = OWN(sys_getrlimit),
    [164] = OWN(sys_setrlimit),
    [261] = OWN(sys_prlimit64),
};
