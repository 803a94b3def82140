/* Calls that end processes, wait for them, and put them in groups. */
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/syscalls/syscall.h"
#include "core/emulation/linux/timers.h"

#include <signal.h>
#include <sys/wait.h>

int64_t sys_exit_group(struct process *process, const uint64_t *arguments)
{
    const struct task_memory *memory = memory_of(process);
    uint64_t pc = process->cpu->pc, status = (uint8_t)arguments[0], others = 0;
    if (!is_first_task(process, task_of(process))) {
        task_exit(process, status << REPORT_STATUS_SHIFT);
        return 0;
    }
    if (status && pc >= memory->linker_start && pc < memory->linker_end) {
        const struct program *program = &memory->program;
        process->failed = true;
        reject(&process->failure,
               "%s: its dynamic linker gave up%s%s; libraries are looked for under %s, which --sysroot changes, and in "
               "--env LD_LIBRARY_PATH=DIR",
               program->arguments.items[0], process->missing_file ? " for lack of " : "",
               process->missing_file ? process->missing_file : "", program->sysroot ? program->sysroot : "/");
    }
    for (size_t i = 1; i < process->task_count; i++)
        others += process->tasks[i]->memory != NULL;
    if (others && !process->journal.replaying)
        warning("%s exited while %lu of the processes that it started still ran, and they end with it",
                process->program->arguments.items[0], others);
    process->ended = true;
    process->exit_status = (int)status;
    return 0;
}

struct wanted_child {
    uint64_t id, group; /* 0 for any */
    uint32_t options;
};

static bool is_wanted(const struct process *process, const struct guest_task *child, struct wanted_child wanted)
{
    if (wanted.options & __WNOTHREAD &&
        (child->parent_thread ? child->parent_thread : child->parent) != process->thread->id)
        return false;
    bool is_clone = child->exit_signal != SIGCHLD;
    return (!wanted.id || child->id == wanted.id) && (!wanted.group || child->group == wanted.group) &&
           (wanted.options & __WALL || is_clone == ((wanted.options & __WCLONE) != 0));
}

/* Returns the id of the child whose report it has taken, 0 if there is none and it may not wait, or else what the call
 * is to return. */
static int64_t take_report(struct process *process, struct wanted_child wanted, uint64_t usage_address,
                           uint64_t *report)
{
    struct guest_task *parent = task_of(process);
    bool has_children = false;
    for (size_t i = 0; i < process->task_count; i++) {
        struct guest_task *child = process->tasks[i];
        if (child->parent != parent->id || !is_wanted(process, child, wanted))
            continue;
        uint32_t kind = !child->memory ? WEXITED : child->report == REPORT_CONTINUED ? WCONTINUED : WSTOPPED;
        has_children |= child->memory || wanted.options & WEXITED;
        if (!child->has_report || !(wanted.options & kind))
            continue;
        uint64_t used = child->processor_time + child->children_time, id = child->id;
        *report = child->report;
        child->has_report = wanted.options & WNOWAIT;
        if (!child->memory && !child->has_report) {
            parent->children_time += used;
            task_reap(process, child);
        }
        return usage_address && usage_give(process, usage_address, used) ? -EFAULT : (int64_t)id;
    }
    return !has_children ? -ECHILD
           : wanted.options & WNOHANG
               ? 0
               : syscall_wait(process, (struct wait){.kind = WAIT_CHILD, .deadline = NEVER, .restarts = true});
}

static const uint32_t common_options = WNOHANG | WSTOPPED | WCONTINUED | __WNOTHREAD | __WALL | __WCLONE;

static int64_t sys_wait4(struct process *process, const uint64_t *arguments)
{
    int64_t id = (int)arguments[0];
    struct wanted_child wanted = {.id = id > 0 ? (uint64_t)id : 0,
                                  .group = id == 0   ? task_of(process)->group
                                           : id < -1 ? (uint64_t)-id
                                                     : 0,
                                  .options = (uint32_t)arguments[2] | WEXITED};
    uint64_t report = 0;
    if ((uint32_t)arguments[2] & ~common_options)
        return -EINVAL;
    int64_t result = take_report(process, wanted, arguments[3], &report);
    return result > 0 && arguments[1] && copy_to_guest(process, arguments[1], &report, sizeof(int32_t)) ? -EFAULT
                                                                                                        : result;
}

static int64_t sys_waitid(struct process *process, const uint64_t *arguments)
{
    enum { FILLED_BYTES = 28 };
    uint32_t kind = (uint32_t)arguments[0];
    int32_t id = (int32_t)arguments[1];
    struct wanted_child wanted = {.id = kind == P_PID ? (uint64_t)id : 0,
                                  .group = kind != P_PGID ? 0
                                           : id           ? (uint64_t)id
                                                          : task_of(process)->group,
                                  .options = (uint32_t)arguments[3]};
    uint64_t report = 0;
    if (wanted.options & ~(common_options | WEXITED | WNOWAIT) ||
        !(wanted.options & (WEXITED | WSTOPPED | WCONTINUED)) || kind > P_PGID || (kind == P_PID && id <= 0) ||
        (kind == P_PGID && id < 0))
        return -EINVAL;
    int64_t result = take_report(process, wanted, arguments[4], &report);
    if (result < 0 || !arguments[2])
        return result < 0 ? result : 0;
    uint64_t words[SIGNAL_INFORMATION_WORDS];
    struct pending_signal signal = result ? task_signal((uint64_t)result, report) : (struct pending_signal){0};
    signal_describe(&signal, words);
    return copy_to_guest(process, arguments[2], words, FILLED_BYTES);
}

static struct guest_task *named_task(const struct process *process, uint64_t id)
{
    return (uint32_t)id ? task_find_by_thread(process, (uint32_t)id) : task_of(process);
}

/* NULL if no task is in it. */
static const struct guest_task *find_member(const struct process *process, uint64_t group)
{
    for (size_t i = 0; i < process->task_count; i++)
        if (process->tasks[i]->group == group)
            return process->tasks[i];
    return NULL;
}

static int64_t sys_setpgid(struct process *process, const uint64_t *arguments)
{
    struct guest_task *caller = task_of(process), *task = named_task(process, arguments[0]);
    if ((int)arguments[1] < 0)
        return -EINVAL;
    if (!task || (task != caller && task->parent != caller->id))
        return -ESRCH;
    uint64_t group = (uint32_t)arguments[1] ? (uint32_t)arguments[1] : task->id;
    const struct guest_task *member = group == task->id ? task : find_member(process, group);
    if (task != caller && task->session == caller->session && task->has_run_exec)
        return -EACCES;
    if (task->session != caller->session || task->session == task->id || !member || member->session != caller->session)
        return -EPERM;
    task->group = group;
    return 0;
}

static int64_t sys_setsid(struct process *process, const uint64_t *arguments)
{
    (void)arguments;
    struct guest_task *task = task_of(process);
    return find_member(process, task->id) ? -EPERM : (int64_t)(task->group = task->session = task->id);
}

ANSWERS(sys_getpid, (int64_t)task_of(process)->id)
ANSWERS(sys_getppid, (int64_t)task_of(process)->parent)
ANSWERS(sys_getpgid, named_task(process, arguments[0]) ? (int64_t)named_task(process, arguments[0])->group : -ESRCH)
ANSWERS(sys_getsid, named_task(process, arguments[0]) ? (int64_t)named_task(process, arguments[0])->session : -ESRCH)

const struct system_call task_syscalls[SYSCALL_NUMBERS] = {
    [94] = OWN(sys_exit_group), [95] = OWN(sys_waitid),   [154] = OWN(sys_setpgid),
    [155] = OWN(sys_getpgid),   [156] = OWN(sys_getsid),  [157] = OWN(sys_setsid),
    [172] = OWN(sys_getpid),    [173] = OWN(sys_getppid), [260] = OWN(sys_wait4),
};
