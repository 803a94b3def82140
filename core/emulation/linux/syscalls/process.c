/* Calls about the process itself, and the made-up machine that it runs on. */
#include "base/allocate.h"
#include "core/emulation/linux/syscalls/syscall.h"

#include <linux/membarrier.h>
#include <sys/random.h>

ANSWERS(syscall_succeed, 0)
ANSWERS(sys_getuid, GUEST_UID)
ANSWERS(sys_getgroups, (int)arguments[0] < 0 ? -EINVAL : 0)
/* The C library tries these and does without them, so they earn no warning. */
ANSWERS(decline, -ENOSYS)
/* As on a file system without extended attributes. */
ANSWERS(sys_xattr, -EOPNOTSUPP)
ANSWERS(sys_inotify, syscall_unsupported(process, "inotify"))
ANSWERS(sys_ipc, syscall_unsupported(process, "System V IPC"))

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
    enum { UPTIME, TOTAL_MEMORY = 4, FREE_MEMORY = 5, PROCESSES = 10, MEMORY_UNIT = 13, WORDS };
    const uint64_t words[WORDS] = {[UPTIME] = process->has_older_kernel ? 0 : process->now / 1000000000 + 1,
                                   [TOTAL_MEMORY] = REPORTED_MEMORY_BYTES,
                                   [FREE_MEMORY] = REPORTED_MEMORY_BYTES,
                                   [PROCESSES] = 1,
                                   [MEMORY_UNIT] = 1};
    return copy_to_guest(process, arguments[0], words, sizeof words);
}

static int64_t sys_getrandom(struct process *process, const uint64_t *arguments)
{
    enum { INSECURE = 4 };
    uint32_t flags = (uint32_t)arguments[2];
    return flags >= (INSECURE | GRND_RANDOM) ? -EINVAL : random_to_guest(process, arguments[0], arguments[1]);
}

/* Every store is seen at once, so a barrier has only instructions to bring up to date. */
static int64_t sys_membarrier(struct process *process, const uint64_t *arguments)
{
    /* A command that registers is the bit above the one that it allows. */
    const uint32_t private = MEMBARRIER_CMD_PRIVATE_EXPEDITED | MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE,
                   expedited = private | MEMBARRIER_CMD_GLOBAL_EXPEDITED,
                   known = MEMBARRIER_CMD_GLOBAL | expedited | expedited << 1, command = (uint32_t)arguments[0];
    if ((uint32_t)arguments[1] || command & ~known || command & (command - 1))
        return -EINVAL;
    if (command & private && !(memory_of(process)->barriers & command << 1))
        return -EPERM;
    memory_of(process)->barriers |= command & expedited << 1;
    space_of(process)->code_lost |= command == MEMBARRIER_CMD_PRIVATE_EXPEDITED_SYNC_CORE;
    return command == MEMBARRIER_CMD_QUERY ? known : 0;
}

const struct system_call process_syscalls[SYSCALL_NUMBERS] = {
    [5 ... 16] = OWN(sys_xattr), [26] = OWN(sys_inotify),      [81] = OWN(syscall_succeed), /* sync */
    [99] = OWN(decline),                                                                    /* set_robust_list */
    [148] = OWN(sys_getresuid),  [150] = OWN(sys_getresuid),                                /* getresgid */
    [158] = OWN(sys_getgroups),  [160] = OWN(sys_uname),       [174 ... 177] = OWN(sys_getuid),
    [179] = OWN(sys_sysinfo),    [186 ... 197] = OWN(sys_ipc), [278] = OWN(sys_getrandom),
    [283] = OWN(sys_membarrier), [293] = OWN(decline), /* rseq */
    [437] = OWN(decline),                              /* openat2 */
    [452] = OWN(decline),                              /* fchmodat2 */
};
