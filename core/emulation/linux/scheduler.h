/* Which thread runs next. Each processor has a clock of its own, and the busy one that is furthest behind takes the
 * next turn. Instructions go at a fixed pace, unless a timing model says how long they took. When no thread can run,
 * time jumps to the next deadline. */
#pragma once

#include "core/emulation/linux/process.h"

enum {
    QUANTUM_INSTRUCTIONS = 4000,       /* the longest turn while several processors are busy */
    UNEVEN_QUANTUM_INSTRUCTIONS = 500, /* the same where each thread has a speed of its own */
    SLICE_NANOSECONDS = 100000,        /* after which a thread gives way to one that is ready */
};

/* Makes the first thread, and gives it the turn. */
void scheduler_open(struct process *process);
/* Goes on with this many processors, all at the same time. The guest is still told of those that it had. */
void scheduler_restart(struct process *process, uint64_t processors);
/* How long the turn has lasted at the fixed pace. */
uint64_t scheduler_turn_length(const struct process *process);

void scheduler_end_turn(struct process *process, uint64_t nanoseconds);
/* Chooses a thread and delivers its signals, or else reports a deadlock. */
void scheduler_begin_turn(struct process *process);

/* A ready copy of the thread in hand, with a new id. */
struct thread *thread_create(struct process *process);
/* Gives it the last part of a path as its name. */
void thread_name_after(struct thread *thread, const char *path);
/* Takes the thread in hand out of the process. */
void thread_end(struct process *process);
/* The same for another, which is freed. */
void thread_remove(struct process *process, struct thread *thread);
/* syscalls/thread.c: clears and wakes the word that the thread in hand has named for its end. */
void thread_announce_end(struct process *process);
/* Of the task in hand. */
size_t thread_count_of_task(const struct process *process);
/* Makes a thread the one in hand, and returns the one that was. */
struct thread *thread_take_in_hand(struct process *process, struct thread *thread);
/* NULL if there is none with that id. */
struct thread *thread_find(const struct process *process, uint64_t id);
/* The same, but 0 is the thread in hand, as system calls take it. */
struct thread *thread_named(const struct process *process, uint64_t id);

/* The thread in hand gives up its processor: until it is woken, or if it has no wait, for its next turn in the queue.
 */
void thread_suspend(struct process *process);
/* Ends a wait with this result. */
void thread_wake(struct process *process, struct thread *thread, int64_t result);

/* Lets the threads of a task that was stopped run again. */
void threads_continue(struct process *process, struct guest_task *task);

static inline uint64_t all_processors(const struct process *process)
{
    return ~0UL >> (MOST_PROCESSORS - process->visible_processors);
}
