#include "core/emulation/linux/process_restore.h"

#include "core/emulation/linux/scheduler.h"

#include <fcntl.h>

static bool is_waiting_lock(const struct thread *thread)
{
    int command = (int)thread->cpu.x[REGISTER_A0 + 1];
    return command == F_SETLKW || command == F_OFD_SETLKW;
}

/* These kinds of call are run again, which no other could stand. */
static bool waits_in_its_call(const struct thread *thread)
{
    uint64_t call = thread->cpu.x[REGISTER_A7];
    switch (thread->wait.kind) {
    case WAIT_FILES:
        return (call >= 63 && call <= 66) || call == 22 || call == 72 || call == 73 || call == 441 || call == 206 ||
               call == 207 || call == 211 || call == 212 || call == 32 || (call == 25 && is_waiting_lock(thread));
    case WAIT_SIGNAL: return call == 133 || call == 137;
    case WAIT_CHILD: return call == 95 || call == 260;
    case WAIT_VFORK:
    case WAIT_STOPPED: return thread->wait.deadline == NEVER;
    default: return true;
    }
}

/* Also counts the users of each memory. */
static bool check_tasks(struct process *process)
{
    bool sound = process->tasks[0]->memory && !task_find(process, process->tasks[0]->parent);
    for (size_t i = 0; i < process->task_count; i++) {
        const struct guest_task *task = process->tasks[i];
        sound &= !i || task->id > process->tasks[i - 1]->id;
        if (task->memory)
            task->memory->users++;
        for (size_t j = 0; j < task->pending_count; j++)
            sound &= task->pending_signals[j].number != 0;
    }
    for (size_t i = 0; i < process->memory_count; i++) {
        const struct task_memory *memory = process->memories[i];
        sound &= memory->users && memory->program.arguments.count &&
                 memory_find(process, memory->space.asids.data) == memory;
    }
    return sound;
}

static bool seat_threads(struct process *process)
{
    for (size_t i = 0; i < process->thread_count; i++) {
        struct thread *thread = process->threads[i], **seat = &process->processors[thread->processor].thread;
        if ((thread->running && *seat) || !(thread->affinity & all_processors(process)) || !waits_in_its_call(thread) ||
            !thread->task->memory)
            return false;
        *seat = thread->running ? thread : *seat;
        process->busy_count += thread->running;
        process->ready_count += !thread->running && !thread->wait.kind;
    }
    const struct thread *current = process->thread;
    return current && current->running && process->turn_start <= current->cpu.retired &&
           current->cpu.retired < process->turn_end;
}

static bool count_references(struct process *process)
{
    struct file *table = process->files.table;
    bool sound = true;
    for (size_t i = 0; i < process->task_count; i++)
        for (size_t j = 0; j < GUEST_DESCRIPTORS; j++)
            table[process->tasks[i]->descriptors[j].file].references++;
    for (size_t i = 0; i < process->memory_count; i++)
        for (size_t j = 0; j < process->memories[i]->mappings.count; j++)
            table[process->memories[i]->mappings.items[j].file].references++;
    for (uint64_t i = 1; i < process->files.used; i++)
        for (size_t j = 0; j < table[i].socket.passed_count; j++)
            table[table[i].socket.passed[j].file].references++;
    for (uint64_t i = 1; i < process->files.used; i++) {
        const struct file *file = &table[i], *peer = &table[file->peer];
        sound &=
            !file->kind == !file->references &&
            (!file->peer ||
             (peer->peer == i && (file->kind == FILE_SOCKET ? peer->kind == FILE_SOCKET : peer->kind != file->kind))) &&
            (file->kind != FILE_PIPE_READER || file_held_bytes(file) <= file_capacity(file));
        for (size_t j = 0; j < file->interest_count; j++)
            sound &= table[file->interests[j].file].kind != FILE_EPOLL;
    }
    return sound;
}

bool process_restore(struct process *process)
{
    if (!check_tasks(process) || !count_references(process) || !seat_threads(process))
        return false;
    process->cpu = &process->thread->cpu;
    return true;
}
