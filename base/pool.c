#include "base/pool.h"

#include "base/allocate.h"

#include <string.h>

/* The first half of the slots is for children that go on, so that a task with a child to itself ends none of them. */
struct pool_slot {
    struct child child;
    struct task task;
    void *copy; /* of its argument */
    bool is_busy;
};

void pool_open(struct pool *pool, unsigned jobs)
{
    *pool = (struct pool){.jobs = jobs, .slots = allocate(2 * jobs, sizeof *pool->slots)};
}

void pool_close(struct pool *pool)
{
    for (unsigned i = 0; i < 2 * pool->jobs; i++) {
        child_kill(&pool->slots[i].child);
        free(pool->slots[i].copy);
    }
    free(pool->slots);
    free(pool->watches);
    buffer_free(&pool->payload);
    *pool = (struct pool){0};
}

static bool work_on_series(void *argument, struct buffer *answer, struct error *error)
{
    for (const struct task *task = argument; task->work(task->argument, answer, error); answer->size = 0) {
        child_send_note(answer);
        if (!child_await_request(task->argument, task->argument_bytes))
            return true;
    }
    return false;
}

bool pool_start(struct pool *pool, struct task task, struct error *error)
{
    struct pool_slot *slot = pool->slots + (task.series ? 0 : pool->jobs);
    while (slot->is_busy)
        slot++;
    if (slot->task.series != task.series)
        child_kill(&slot->child);
    slot->copy = reallocate(slot->copy, task.argument_bytes, 1);
    task.argument = task.argument_bytes ? memcpy(slot->copy, task.argument, task.argument_bytes) : task.argument;
    slot->task = task;
    if (slot->child.pid)
        child_send_request(&slot->child, task.argument, task.argument_bytes);
    else if (!child_start(&slot->child, task.series ? work_on_series : task.work,
                          task.series ? &slot->task : task.argument, error))
        return false;
    pool->running++;
    return slot->is_busy = true;
}

void pool_cancel(struct pool *pool, uint64_t number)
{
    for (struct pool_slot *slot = pool->slots; slot < pool->slots + 2 * pool->jobs; slot++)
        if (slot->is_busy && slot->task.number == number) {
            child_kill(&slot->child);
            slot->is_busy = false;
            pool->running--;
        }
}

/* Returns how many watches the slots take. */
static size_t watch_slots(struct pool *pool, size_t other_count)
{
    size_t count = 2 * (size_t)pool->jobs;
    pool->watches = reallocate(pool->watches, count + other_count, sizeof *pool->watches);
    for (size_t i = 0; i < count; i++)
        pool->watches[i] = child_watch(pool->slots[i].is_busy ? &pool->slots[i].child : &(struct child){0});
    return count;
}

bool pool_has_message(struct pool *pool)
{
    size_t count = watch_slots(pool, 0);
    return poll(pool->watches, count, 0) > 0;
}

/* The children take turns, so that one that says much keeps none waiting. */
bool pool_wait(struct pool *pool, struct pollfd *others, size_t other_count, struct error *error)
{
    size_t count = watch_slots(pool, other_count);
    pool->sender = NULL;
    for (size_t i = 0; i < other_count; i++)
        pool->watches[count + i] = others[i];
    if (!child_poll(pool->watches, count + other_count, error))
        return false;
    for (size_t i = 0; i < other_count; i++)
        others[i] = pool->watches[count + i];
    for (size_t i = 0; i < count; i++) {
        if (!pool->watches[pool->turn = (pool->turn + 1) % count].revents)
            continue;
        struct pool_slot *slot = &pool->slots[pool->turn];
        enum child_message message = child_receive(&slot->child, slot->task.role.text, &pool->payload, error);
        pool->sender = &slot->task;
        slot->is_busy = message == CHILD_NOTE && !slot->task.series;
        pool->finished = !slot->is_busy && message != CHILD_ERROR;
        pool->running -= !slot->is_busy;
        return message != CHILD_ERROR;
    }
    return true;
}
