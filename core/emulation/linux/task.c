#include "core/emulation/linux/task.h"

#include "core/emulation/linux/executables.h"
#include "core/emulation/linux/scheduler.h"
#include "core/emulation/linux/sharing.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/syscalls/syscall.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* Keeps the order of the others. */
#define REMOVE(items, count, item)            \
    do {                                      \
        size_t kept = 0;                      \
        for (size_t i = 0; i < (count); i++)  \
            if ((items)[i] != (item))         \
                (items)[kept++] = (items)[i]; \
        (count) = kept;                       \
    } while (0)

struct guest_task *task_add(struct process *process)
{
    struct guest_task *task = allocate(1, sizeof *task);
    task->id = task->group = task->session = GUEST_PID;
    task->parent = GUEST_PID - 1;
    task->host_folder = -1;
    APPEND(process->tasks, process->task_count, task);
    return task;
}

struct task_memory *memory_add(struct process *process, struct error *error)
{
    struct task_memory *memory = allocate(1, sizeof *memory);
    if (!address_space_open(&memory->space, &process->watch, error)) {
        free(memory);
        return NULL;
    }
    APPEND(process->memories, process->memory_count, memory);
    return memory;
}

struct guest_task *task_find(const struct process *process, uint64_t id)
{
    for (size_t i = 0; i < process->task_count; i++)
        if (process->tasks[i]->id == id)
            return process->tasks[i];
    return NULL;
}

struct guest_task *task_find_by_thread(const struct process *process, uint64_t id)
{
    const struct thread *thread = thread_find(process, id);
    return thread ? thread->task : task_find(process, id);
}

struct guest_task *task_after(const struct process *process, uint64_t id)
{
    size_t place = FIRST_WHERE(i, process->task_count, process->tasks[i]->id > id);
    return place < process->task_count ? process->tasks[place] : NULL;
}

static bool could_continue(const struct guest_task *parent, const struct guest_task *child)
{
    return parent && parent->group != child->group && parent->session == child->session;
}

bool group_is_orphaned(const struct process *process, uint64_t group)
{
    for (size_t i = 0; i < process->task_count; i++) {
        const struct guest_task *member = process->tasks[i];
        if (member->group == group && member->memory &&
            (is_first_task(process, member) || could_continue(task_find(process, member->parent), member)))
            return false;
    }
    return true;
}

struct task_memory *memory_find(const struct process *process, uint64_t asid)
{
    struct task_memory *found = NULL;
    for (size_t i = process->memory_count; i-- > 0;) {
        struct asids asids = process->memories[i]->space.asids;
        found = asids.data == asid || asids.code == asid ? process->memories[i] : found;
    }
    return found;
}

struct task_memory *memory_create(struct process *process, const struct program *program, uint64_t code_asid)
{
    struct error error;
    if (process->memory_count == MOST_MEMORIES) {
        /* As with threads, a program that went on without its child would give a wrong answer. */
        process_abort(process, 0, "it passed the limit of %d processes at a time", MOST_MEMORIES);
        return NULL;
    }
    uint64_t asid;
    do
        asid = (MOST_EXECUTABLES + process->later_memories++ % (ASIDS - MOST_EXECUTABLES)) << GUEST_ADDRESS_BITS;
    while (memory_find(process, asid));
    struct task_memory *memory = memory_add(process, &error);
    if (!memory) {
        process_abort(process, 0, "%s; it is", error.message);
        return NULL;
    }
    memory->space.asids = (struct asids){.data = asid, .code = code_asid};
    program_copy_command(&memory->program, program);
    return memory;
}

static void memory_free(struct process *process, struct task_memory *memory)
{
    if (memory->engines)
        process->release_engines(memory->engines);
    for (size_t i = 0; i < memory->mappings.count; i++)
        free(memory->mappings.items[i].name);
    free(memory->mappings.items);
    free(memory->marks.items);
    address_space_close(&memory->space);
    program_free(&memory->program);
    free(memory);
}

static struct task_memory *copy_memory(struct process *process)
{
    struct task_memory *original = memory_of(process),
                       *copy = memory_create(process, &original->program, original->space.asids.code);
    if (!copy)
        return NULL;
    copy->heap_start = original->heap_start;
    copy->heap_end = original->heap_end;
    copy->linker_start = original->linker_start;
    copy->linker_end = original->linker_end;
    mappings_inherit(process, copy);
    sharing_begin(process, &copy->space, true);
    if (address_space_copy(&copy->space, &original->space))
        return copy;
    process_abort(process, 0, "the host is out of memory, or of mappings (ulimit -d, vm.max_map_count), for a fork");
    return NULL;
}

static void remember_host(struct guest_task *task)
{
    if (task->host_folder >= 0)
        close(task->host_folder);
    task->host_folder = open(".", O_PATH | O_CLOEXEC);
    umask(task->host_mask = umask(0));
}

void task_meet_host(struct process *process)
{
    struct guest_task *task = task_of(process);
    if (process->journal.replaying || process->task_of_host == task)
        return;
    if (process->task_of_host)
        remember_host(process->task_of_host);
    process->task_of_host = task;
    umask(task->host_mask);
    if (fchdir(task->host_folder) < 0)
        process_abort(process, 0, "the host cannot keep the working folder of process %lu (ulimit -n); it is",
                      task->id);
}

struct guest_task *task_fork(struct process *process, bool shares_memory)
{
    struct guest_task *parent = task_of(process);
    if (process->task_count == MOST_TASKS) {
        process_abort(process, 0, "it passed the limit of %d processes, counting those that it has not waited for,",
                      MOST_TASKS);
        return NULL;
    }
    struct task_memory *memory = shares_memory ? parent->memory : copy_memory(process);
    if (!memory)
        return NULL;
    struct guest_task *child = task_add(process);
    child->memory = memory;
    memory->users++;
    child->parent = parent->id;
    child->group = parent->group;
    child->session = parent->session;
    child->lineage = hash_bytes((uint64_t[]){parent->lineage, parent->children_made++}, 2 * sizeof(uint64_t)).low;
    child->random = random_seeded(child->lineage, RANDOM_GUEST);
    child->changed_limits = parent->changed_limits;
    memcpy(child->limits, parent->limits, sizeof child->limits);
    memcpy(child->signal_actions, parent->signal_actions, sizeof child->signal_actions);
    memcpy(child->descriptors, parent->descriptors, sizeof child->descriptors);
    for (size_t i = 0; i < GUEST_DESCRIPTORS; i++)
        process->files.table[child->descriptors[i].file].references++;
    task_meet_host(process);
    if (!process->journal.replaying)
        remember_host(child);
    return child;
}

void task_change_memory(struct process *process, struct task_memory *memory)
{
    struct thread *thread = process->thread;
    struct guest_task *task = thread->task;
    struct task_memory *old = task->memory;
    for (size_t i = process->thread_count; i-- > 0;)
        if (process->threads[i] != thread && process->threads[i]->task == task)
            thread_remove(process, process->threads[i]);
    if (old->users > 1)
        thread_announce_end(process);
    thread->exit_address = thread->cpu.reservation = 0;
    for (size_t i = 0; i < process->thread_count; i++)
        if (process->threads[i]->wait.kind == WAIT_VFORK && process->threads[i]->wait.address == task->id)
            thread_wake(process, process->threads[i], (int64_t)task->id);
    if (old->users > 1) {
        mappings_publish(process);
        old->users--;
    } else {
        executables_remember(process, old);
        mappings_cut(process, 0, GUEST_SPACE_BYTES);
        REMOVE(process->memories, process->memory_count, old);
        memory_free(process, old);
    }
    if ((task->memory = memory))
        memory->users++;
}

static void leave_host(struct process *process, struct guest_task *task)
{
    if (task->host_folder >= 0)
        close(task->host_folder);
    task->host_folder = -1;
    process->task_of_host = process->task_of_host == task ? NULL : process->task_of_host;
}

static void task_free(struct process *process, struct guest_task *task)
{
    leave_host(process, task);
    free(task->pending_signals);
    free(task);
}

void task_reap(struct process *process, struct guest_task *task)
{
    REMOVE(process->tasks, process->task_count, task);
    task_free(process, task);
}

static void signal_death_of_parent(struct process *process, struct guest_task *child)
{
    struct pending_signal signal = {.details = {child->parent | (uint64_t)GUEST_UID << 32}};
    child->parent_thread = 0;
    for (size_t i = 0; i < process->thread_count; i++)
        if (process->threads[i]->task == child && (signal.number = process->threads[i]->parent_death_signal))
            signal_send(process, child, signal);
}

void task_announce_thread_end(struct process *process, uint64_t thread_id)
{
    for (size_t i = 0; i < process->task_count; i++)
        if (process->tasks[i]->parent_thread == thread_id)
            signal_death_of_parent(process, process->tasks[i]);
}

/* Stopped members of a group that nobody can continue any more would stay for ever. */
static void hang_up_if_orphaned(struct process *process, uint64_t group)
{
    bool has_stopped = false;
    for (size_t i = 0; i < process->task_count; i++)
        has_stopped |= process->tasks[i]->group == group && process->tasks[i]->is_stopped;
    if (!has_stopped || !group_is_orphaned(process, group))
        return;
    signal_send_to_group(process, group, (struct pending_signal){.number = SIGHUP, .code = SI_KERNEL});
    signal_send_to_group(process, group, (struct pending_signal){.number = SIGCONT, .code = SI_KERNEL});
}

static struct guest_task *first_child(const struct process *process, const struct guest_task *task)
{
    for (size_t i = 0; i < process->task_count; i++)
        if (process->tasks[i]->parent == task->id && process->tasks[i] != task)
            return process->tasks[i];
    return NULL;
}

/* They go to the nearest ancestor that is a subreaper, or else to init. */
static void give_children_away(struct process *process, const struct guest_task *task)
{
    const struct guest_task *heir = task_find(process, task->parent);
    for (size_t steps = 0; heir && !heir->is_subreaper; steps++)
        heir = steps < process->task_count ? task_find(process, heir->parent) : NULL;
    for (struct guest_task *child; (child = first_child(process, task));) {
        signal_death_of_parent(process, child);
        child->parent = heir && heir != task ? heir->id : INIT_PID;
        child->exit_signal = SIGCHLD;
        if (!child->memory)
            task_report(process, child, child->report);
        else if (could_continue(task, child))
            hang_up_if_orphaned(process, child->group);
    }
}

void task_exit(struct process *process, uint64_t report)
{
    struct guest_task *task = task_of(process);
    for (uint64_t descriptor = 0; descriptor < GUEST_DESCRIPTORS; descriptor++)
        descriptor_close(process, descriptor);
    task_change_memory(process, NULL);
    task->timer_count = task->pending_count = 0;
    task->is_stopped = task->has_report = false;
    leave_host(process, task);
    thread_end(process);
    process->thread->task = process->tasks[0];
    give_children_away(process, task);
    if (could_continue(task_find(process, task->parent), task))
        hang_up_if_orphaned(process, task->group);
    task_report(process, task, report);
}

struct pending_signal task_signal(uint64_t id, uint64_t report)
{
    uint64_t cause = report & REPORT_STOPPED, detail = report >> REPORT_STATUS_SHIFT;
    struct pending_signal signal = {.number = SIGCHLD,
                                    .code = !cause                    ? CLD_EXITED
                                            : cause == REPORT_STOPPED ? CLD_STOPPED
                                                                      : CLD_KILLED,
                                    .details = {id | (uint64_t)GUEST_UID << 32}};
    signal.details[1] = signal.code == CLD_KILLED ? cause : detail;
    if (report == REPORT_CONTINUED) {
        signal.code = CLD_CONTINUED;
        signal.details[1] = SIGCONT;
    }
    return signal;
}

void task_report(struct process *process, struct guest_task *task, uint64_t report)
{
    struct guest_task *parent = task_find(process, task->parent);
    task->report = report;
    task->has_report = true;
    struct pending_signal signal = task_signal(task->id, report);
    const struct signal_action *action = parent ? &parent->signal_actions[SIGCHLD] : NULL;
    signal.number = !task->memory ? task->exit_signal : action && action->flags & SA_NOCLDSTOP ? 0 : SIGCHLD;
    bool is_ignored = action && signal.number == SIGCHLD && action->handler == HANDLER_IGNORE,
         is_unwanted = !action || is_ignored || (signal.number == SIGCHLD && action->flags & SA_NOCLDWAIT);
    uint64_t parent_id = task->parent;
    if (!task->memory && is_unwanted)
        task_reap(process, task);
    /* A call that can finish now does so, and is not interrupted by the signal. */
    files_wake_waiters(process);
    for (size_t i = 0; i < process->thread_count; i++)
        if (process->threads[i]->task == parent && process->threads[i]->wait.kind == WAIT_CHILD)
            syscall_retry(process, process->threads[i]);
    if (signal.number && !is_ignored && (parent = task_find(process, parent_id)))
        signal_send(process, parent, signal);
}

void tasks_close_all(struct process *process)
{
    for (size_t i = 0; i < process->memory_count; i++)
        memory_free(process, process->memories[i]);
    for (size_t i = 0; i < process->task_count; i++)
        task_free(process, process->tasks[i]);
    free(process->memories);
    free(process->tasks);
}
