/* Runs tasks in child processes, a few at a time. Whatever runs side by side on one host goes through a pool. */
#pragma once

#include "base/child.h"

struct task {
    child_work *work;
    void *argument;
    size_t argument_bytes; /* unless it is 0, the argument is copied */
    uint64_t number;       /* by which the caller knows it */
    struct role role;
    /* Unless it is 0, its child goes on to later tasks with the same, and sends no notes. All that their arguments
     * point to must have been there when the first began. */
    uint64_t series;
};

struct pool {
    unsigned jobs, running;
    struct pool_slot *slots;
    struct pollfd *watches;
    size_t turn;

    /* What the latest wait brought. The caller may take the payload, and leave it zeroed. */
    const struct task *sender; /* or NULL */
    bool finished;             /* it is the task's answer, and not a note */
    struct buffer payload;
};

void pool_open(struct pool *pool, unsigned jobs);
/* Ends the tasks that are still running. */
void pool_close(struct pool *pool);

static inline bool pool_has_room(const struct pool *pool)
{
    return pool->running < pool->jobs;
}

bool pool_start(struct pool *pool, struct task task, struct error *error);
void pool_cancel(struct pool *pool, uint64_t number);

/* Waits for a message from a task, or until one of a few other descriptors is ready. It fails if the sender has, or
 * without a sender if the user interrupts. */
bool pool_wait(struct pool *pool, struct pollfd *others, size_t other_count, struct error *error);
/* Whether a wait would return at once. */
bool pool_has_message(struct pool *pool);
