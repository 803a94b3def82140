#include "core/emulation/linux/scheduler.h"

#include "base/allocate.h"
#include "core/emulation/linux/signals.h"
#include "core/emulation/linux/syscalls/syscall.h"
#include "core/emulation/linux/timers.h"

#include <math.h>
#include <string.h>

static void make_ready(struct process *process, struct thread *thread)
{
    thread->wait = (struct wait){0};
    thread->ticket = ++process->tickets;
    thread->ready_time = process->now;
    process->ready_count++;
}

struct thread *thread_create(struct process *process)
{
    const struct thread *parent = process->thread;
    struct thread *thread = allocate(1, sizeof *thread);
    *thread = parent ? (struct thread){.cpu = parent->cpu,
                                       .processor = parent->processor,
                                       .affinity = parent->affinity,
                                       .blocked_signals = parent->blocked_signals,
                                       .task = parent->task,
                                       .passes_tags = parent->passes_tags,
                                       .vector_control = parent->vector_control,
                                       .settings = parent->settings}
                     : (struct thread){.task = process->tasks[0], .affinity = all_processors(process)};
    thread->settings.default_timer_slack = thread->settings.timer_slack;
    thread->id = GUEST_PID + process->threads_created++;
    APPEND(process->threads, process->thread_count, thread);
    make_ready(process, thread);
    return thread;
}

void thread_name_after(struct thread *thread, const char *path)
{
    memset(thread->settings.name, 0, THREAD_NAME_BYTES);
    memcpy(thread->settings.name, basename(path), strnlen(basename(path), THREAD_NAME_BYTES - 1));
}

void scheduler_open(struct process *process)
{
    /* Threads that fell behind their timers would leave a backlog in every checkpoint, so these go as a real core
     * might. */
    enum { PACE_OF_SEVERAL = 4 };
    const struct program *program = process->program;
    process->processor_count = process->visible_processors = larger(program->processors, 1);
    process->next_deadline = NEVER;
    process->thread = thread_create(process);
    process->cpu = &process->thread->cpu;
    process->cpu->vector.register_bytes = (uint32_t)program->vector_bytes;
    process->cpu->pace = program->pace ? program->pace : program->processors > 1 ? PACE_OF_SEVERAL : 1;
    scheduler_begin_turn(process);
}

struct thread *thread_find(const struct process *process, uint64_t id)
{
    for (size_t i = 0; i < process->thread_count; i++)
        if (process->threads[i]->id == id)
            return process->threads[i];
    return NULL;
}

struct thread *thread_named(const struct process *process, uint64_t id)
{
    return (uint32_t)id ? thread_find(process, (uint32_t)id) : process->thread;
}

static void release_processor(struct process *process, struct thread *thread)
{
    process->processors[thread->processor].thread = NULL;
    process->busy_count--;
    thread->running = false;
}

size_t thread_count_of_task(const struct process *process)
{
    size_t count = 0;
    for (size_t i = 0; i < process->thread_count; i++)
        count += process->threads[i]->task == task_of(process);
    return count;
}

struct thread *thread_take_in_hand(struct process *process, struct thread *thread)
{
    struct thread *previous = process->thread;
    if (previous->task->memory != thread->task->memory)
        mappings_publish(process);
    process->thread = thread;
    return previous;
}

static void unlist(struct process *process, struct thread *thread)
{
    size_t kept = 0;
    for (size_t i = 0; i < process->thread_count; i++)
        if (process->threads[i] != thread)
            process->threads[kept++] = process->threads[i];
    process->thread_count = kept;
    if (thread->running)
        release_processor(process, thread);
    else if (!thread->wait.kind)
        process->ready_count--;
}

void thread_remove(struct process *process, struct thread *thread)
{
    unlist(process, thread);
    free(thread);
}

void thread_end(struct process *process)
{
    unlist(process, process->thread);
    free(process->ended_thread);
    process->ended_thread = process->thread;
}

void thread_suspend(struct process *process)
{
    struct thread *thread = process->thread;
    release_processor(process, thread);
    if (!thread->wait.kind) {
        make_ready(process, thread);
        return;
    }
    thread->ticket = ++process->tickets;
    process->next_deadline = smaller(process->next_deadline, thread->wait.deadline);
}

void thread_wake(struct process *process, struct thread *thread, int64_t result)
{
    syscall_finish(thread, result);
    make_ready(process, thread);
}

void threads_continue(struct process *process, struct guest_task *task)
{
    task->is_stopped = false;
    for (size_t i = 0; i < process->thread_count; i++) {
        struct thread *thread = process->threads[i];
        enum wait_kind kind = thread->task == task ? thread->wait.kind : WAIT_NONE;
        if (kind == WAIT_STOPPED)
            make_ready(process, thread);
        else if (kind && thread->wait.ends_on_stop)
            thread_wake(process, thread, thread->written_bytes ? (int64_t)thread->written_bytes : -EINTR);
        else if (kind == WAIT_CHILD || kind == WAIT_SIGNAL)
            syscall_retry(process, thread);
        if (kind && thread->wait.kind)
            process->next_deadline = smaller(process->next_deadline, larger(thread->wait.deadline, process->now));
    }
    process->files.changed = true;
}

/* The guest may have been told of more processors than there are, or of fewer. */
static bool may_use(const struct process *process, const struct thread *thread, uint64_t processor)
{
    uint64_t visible = process->visible_processors;
    for (uint64_t number = processor % visible; number < visible; number += process->processor_count)
        if (thread->affinity >> number & 1)
            return true;
    return false;
}

/* The one that it had, whose caches it has filled, or else the one that has been idle longest. */
static struct processor *idle_processor(struct process *process, const struct thread *thread)
{
    struct processor *best = NULL;
    for (uint64_t number = 0; number < process->processor_count; number++) {
        struct processor *each = &process->processors[number];
        if (each->thread || !may_use(process, thread, number))
            continue;
        if (number == thread->processor && thread->processor_time)
            return each;
        best = !best || each->time < best->time ? each : best;
    }
    return best;
}

static void fill_processors(struct process *process)
{
    while (process->ready_count && process->busy_count < process->processor_count) {
        struct thread *first = NULL;
        for (size_t i = 0; i < process->thread_count; i++) {
            struct thread *each = process->threads[i];
            if (!each->running && !each->wait.kind && (!first || each->ticket < first->ticket) &&
                idle_processor(process, each))
                first = each;
        }
        if (!first)
            return;
        struct processor *processor = idle_processor(process, first);
        processor->time = larger(processor->time, first->ready_time);
        processor->slice_end = processor->time + SLICE_NANOSECONDS;
        processor->thread = first;
        first->processor = (uint64_t)(processor - process->processors);
        first->running = true;
        process->ready_count--;
        process->busy_count++;
    }
}

static struct processor *furthest_behind(struct process *process)
{
    struct processor *best = NULL;
    for (struct processor *each = process->processors; each < process->processors + process->processor_count; each++)
        if (each->thread && (!best || each->time < best->time))
            best = each;
    return best;
}

static void pass_deadline(struct process *process)
{
    process->now = process->next_deadline;
    process->next_deadline = timers_expire(process);
    for (size_t i = 0; i < process->thread_count; i++) {
        struct thread *thread = process->threads[i];
        if (thread->task->is_stopped)
            continue;
        if (thread->wait.kind && thread->wait.deadline <= process->now)
            syscall_retry(process, thread);
        if (thread->wait.kind)
            process->next_deadline = smaller(process->next_deadline, thread->wait.deadline);
    }
}

static bool can_be_woken(const struct process *process)
{
    for (size_t i = 0; i < process->thread_count; i++)
        if (process->threads[i]->wait.deadline != NEVER && !process->threads[i]->task->is_stopped)
            return true;
    return timers_will_wake(process);
}

static void report_deadlock(struct process *process)
{
    enum { LISTED = 6 };
    static const char *const reasons[] = {
        [WAIT_TIME] = "for ever",          [WAIT_FUTEX] = "on the futex", [WAIT_FILES] = "for a pipe or an event",
        [WAIT_SIGNAL] = "for a signal",    [WAIT_CHILD] = "for a child",  [WAIT_VFORK] = "for its child of vfork",
        [WAIT_STOPPED] = "to be continued"};
    struct buffer text = {0};
    for (size_t i = 0; i < smaller(process->thread_count, LISTED); i++) {
        struct thread *thread = process->threads[i];
        thread_take_in_hand(process, thread);
        buffer_print(&text, "%sthread %lu waits %s", i ? ", " : "", thread->id,
                     reasons[thread->task->is_stopped ? WAIT_STOPPED : thread->wait.kind]);
        if (thread->wait.kind == WAIT_FUTEX)
            buffer_print(&text, " 0x%lx", thread->wait.address);
    }
    process_abort(process, 0, "deadlock: no thread can go on (%s%s); thread %lu is", (char *)text.data,
                  process->thread_count > LISTED ? ", and more" : "", process->thread->id);
    buffer_free(&text);
}

static uint64_t reserved_word(const struct thread *thread)
{
    uint64_t word = 0;
    const uint8_t *from = thread->cpu.reservation
                              ? address_space_range(&thread->task->memory->space,
                                                    thread->cpu.reservation & -sizeof word, sizeof word, ACCESS_READ)
                              : NULL;
    if (from)
        memcpy(&word, from, sizeof word);
    return word;
}

/* A reservation outlasts the turns of others unless they have changed its word. */
static void switch_to(struct process *process, struct thread *thread)
{
    struct thread *previous = (struct thread *)process->cpu;
    thread_take_in_hand(process, thread);
    if (thread != previous) {
        thread->cpu.retired = previous->cpu.retired;
        previous->reserved_word = reserved_word(previous);
        if (reserved_word(thread) != thread->reserved_word)
            thread->cpu.reservation = 0;
    }
    process->cpu = &thread->cpu;
}

void scheduler_end_turn(struct process *process, uint64_t nanoseconds)
{
    process->now = process->processors[process->thread->processor].time += nanoseconds;
    process->thread->processor_time += nanoseconds;
    task_of(process)->processor_time += nanoseconds;
}

static double instruction_nanoseconds(const struct process *process)
{
    return process->instruction_nanoseconds[process->thread->id % MOST_PROCESSORS];
}

static void grant_turn(struct process *process, const struct processor *processor, uint64_t longest)
{
    struct cpu *cpu = process->cpu;
    longest = smaller(longest, process->next_deadline - processor->time);
    if (process->ready_count)
        longest = smaller(longest, processor->slice_end - processor->time);
    uint64_t instructions = smaller(longest, INT64_MAX / (2 * FASTEST_PACE)) * cpu->pace;
    if (process->instruction_nanoseconds)
        instructions = (uint64_t)ceil((double)smaller(longest, UINT32_MAX) / instruction_nanoseconds(process));
    cpu->clock_offset = processor->time - cpu->retired / cpu->pace;
    process->turn_start = cpu->retired;
    uint64_t quantum = process->instruction_nanoseconds ? UNEVEN_QUANTUM_INSTRUCTIONS : QUANTUM_INSTRUCTIONS;
    process->turn_end = cpu->retired + (process->busy_count > 1 ? smaller(instructions, quantum) : instructions);
}

uint64_t scheduler_turn_length(const struct process *process)
{
    uint64_t instructions = process->cpu->retired - process->turn_start;
    return process->instruction_nanoseconds ? (uint64_t)ceil((double)instructions * instruction_nanoseconds(process))
                                            : (instructions + process->cpu->pace - 1) / process->cpu->pace;
}

void scheduler_restart(struct process *process, uint64_t processors)
{
    scheduler_end_turn(process, scheduler_turn_length(process));
    for (uint64_t number = 0; number < process->processor_count; number++)
        process->now = larger(process->now, process->processors[number].time);
    for (size_t i = 0; i < process->thread_count && processors != process->processor_count; i++) {
        struct thread *thread = process->threads[i];
        thread_take_in_hand(process, thread);
        if (thread->running)
            thread_suspend(process);
        thread->processor = i % processors;
    }
    process->processor_count = processors;
    for (struct processor *each = process->processors; each < process->processors + processors; each++) {
        each->slice_end += process->now - each->time;
        each->time = process->now;
    }
    scheduler_begin_turn(process);
}

void scheduler_begin_turn(struct process *process)
{
    while (!process->ended) {
        uint64_t longest = timers_expire_used(process);
        files_wake_waiters(process);
        fill_processors(process);
        struct processor *next = furthest_behind(process);
        if (!next && !can_be_woken(process)) {
            report_deadlock(process);
        } else if (!next || process->next_deadline <= next->time) {
            process->has_idled |= !next;
            pass_deadline(process);
        } else if (process->ready_count && next->time >= next->slice_end) {
            process->now = next->time;
            thread_take_in_hand(process, next->thread);
            thread_suspend(process);
        } else {
            process->now = next->time;
            switch_to(process, next->thread);
            if (!task_of(process)->is_stopped)
                signals_deliver(process);
            if (process->thread->running && task_of(process)->is_stopped) {
                process->thread->wait = (struct wait){.kind = WAIT_STOPPED, .deadline = NEVER};
                thread_suspend(process);
            }
            if (process->thread->running) {
                grant_turn(process, next, longest);
                return;
            }
        }
    }
}
