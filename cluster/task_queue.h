/* Which worker does which task. A task is in exactly one place, the queue or a worker's hands, so none is lost or done
 * twice. It does no input or output, and owns its members and its tasks. */
#pragma once

#include "base/allocate.h"
#include "base/bytes.h"
#include "base/map.h"

#include <sys/queue.h>

struct task {
    TAILQ_ENTRY(task) others;
    uint64_t ticket; /* rises with each task */
    void *owner;
    uint64_t number; /* by which that knows it */
    bool lengthy;    /* it must not wait behind another */
    size_t least_result_bytes;
    unsigned deaths;
    struct buffer remote_task;
    struct holders *holders;
};

TAILQ_HEAD(tasks, task);

struct member {
    size_t number;
    char *name;
    struct buffer peer;
    unsigned jobs, load; /* it is given up to twice its jobs, so that it never waits for the network */
    struct tasks tasks;
    bool gone;
};

struct task_queue {
    struct tasks queue;
    uint64_t tickets;
    struct member **all; /* by number */
    struct member **present;
    size_t count, present_count;
    unsigned jobs;
    struct map holdings;
    struct arena arena;
};

void task_queue_open(struct task_queue *task_queue);
void task_queue_close(struct task_queue *task_queue);

struct member *task_queue_join(struct task_queue *task_queue, const char *name, struct reader peer, unsigned jobs);
void task_queue_note_holding(struct task_queue *task_queue, struct member *member, uint64_t data);
/* Its tasks go back to their places in the queue. */
void task_queue_drop(struct task_queue *task_queue, struct member *member);

/* `data` names the bulk of what it needs. The caller fills in the rest. */
struct task *task_queue_add(struct task_queue *task_queue, uint64_t data);

typedef void task_queue_action(void *context, struct member *member, const struct task *task);

/* Hands out what can be: first to those who have the data, and then to whoever would be idle. */
void task_queue_assign(struct task_queue *task_queue, task_queue_action *on_assigned, void *context);

/* NULL unless it is in this member's hands. */
struct task *task_queue_find(const struct member *member, uint64_t ticket);
void task_queue_finish(struct member *member, struct task *task);
void task_queue_take_back(struct task_queue *task_queue, struct member *member, struct task *task);
/* Ends all of an owner's tasks. */
void task_queue_cancel(struct task_queue *task_queue, const void *owner, task_queue_action *on_withdrawn,
                       void *context);
