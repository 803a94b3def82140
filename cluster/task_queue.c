#include "cluster/task_queue.h"

enum { REMEMBERED_HOLDERS = 4 };

/* The latest members to have been given some data. One that has since let it go just fetches it again. */
struct holders {
    struct member *members[REMEMBERED_HOLDERS];
    size_t count;
};

void task_queue_open(struct task_queue *queue)
{
    *queue = (struct task_queue){0};
    TAILQ_INIT(&queue->queue);
}

static void free_task(struct tasks *list, struct task *task)
{
    TAILQ_REMOVE(list, task, others);
    buffer_free(&task->remote_task);
    free(task);
}

void task_queue_close(struct task_queue *queue)
{
    while (queue->present_count)
        task_queue_drop(queue, queue->present[0]);
    for (struct task *task = TAILQ_FIRST(&queue->queue), *next; task; task = next) {
        next = TAILQ_NEXT(task, others);
        free_task(&queue->queue, task);
    }
    for (size_t i = 0; i < queue->count; i++) {
        free(queue->all[i]->name);
        buffer_free(&queue->all[i]->peer);
    }
    free(queue->all);
    free(queue->present);
    map_free(&queue->holdings);
    arena_free(&queue->arena);
}

struct member *task_queue_join(struct task_queue *queue, const char *name, struct reader peer, unsigned jobs)
{
    struct member *member = arena_allocate(&queue->arena, 1, sizeof *member);
    *member = (struct member){.number = queue->count, .name = copy_text(name), .jobs = jobs};
    buffer_put_bytes(&member->peer, peer.at, reader_left(&peer));
    TAILQ_INIT(&member->tasks);
    APPEND(queue->all, queue->count, member);
    queue->present = reallocate(queue->present, queue->present_count + 1, sizeof(struct member *));
    queue->present[queue->present_count++] = member;
    queue->jobs += jobs;
    return member;
}

static struct holders *holders_of(struct task_queue *queue, uint64_t data)
{
    struct holders *holders = map_get(&queue->holdings, data);
    if (!holders)
        map_put(&queue->holdings, data, holders = arena_allocate(&queue->arena, 1, sizeof *holders));
    return holders;
}

static void add_holder(struct holders *holders, struct member *member)
{
    for (size_t i = 0; i < REMEMBERED_HOLDERS; i++)
        if (holders->members[i] == member)
            return;
    holders->members[holders->count++ % REMEMBERED_HOLDERS] = member;
}

void task_queue_note_holding(struct task_queue *queue, struct member *member, uint64_t data)
{
    add_holder(holders_of(queue, data), member);
}

void task_queue_take_back(struct task_queue *queue, struct member *member, struct task *task)
{
    struct task *later = TAILQ_FIRST(&queue->queue);
    while (later && later->ticket < task->ticket)
        later = TAILQ_NEXT(later, others);
    TAILQ_REMOVE(&member->tasks, task, others);
    member->load--;
    if (later)
        TAILQ_INSERT_BEFORE(later, task, others);
    else
        TAILQ_INSERT_TAIL(&queue->queue, task, others);
}

void task_queue_drop(struct task_queue *queue, struct member *member)
{
    while (member->load)
        task_queue_take_back(queue, member, TAILQ_FIRST(&member->tasks));
    size_t place = 0;
    while (queue->present[place] != member)
        place++;
    queue->present[place] = queue->present[--queue->present_count];
    queue->jobs -= member->jobs;
    member->gone = true;
}

struct task *task_queue_add(struct task_queue *queue, uint64_t data)
{
    struct task *task = allocate(1, sizeof *task);
    *task = (struct task){.ticket = ++queue->tickets, .holders = holders_of(queue, data)};
    TAILQ_INSERT_TAIL(&queue->queue, task, others);
    return task;
}

static bool has_room(const struct member *member, const struct task *task)
{
    return member->load < member->jobs ||
           (member->load < 2 * member->jobs && !task->lengthy && !TAILQ_FIRST(&member->tasks)->lengthy);
}

/* The one with most room, or else a full one; NULL if nobody has the data. */
static struct member *best_holder(const struct task *task)
{
    struct member *best = NULL;
    for (size_t i = 0; i < smaller(task->holders->count, REMEMBERED_HOLDERS); i++) {
        struct member *member = task->holders->members[i];
        if (!member->gone && (!best || member->load * best->jobs < best->load * member->jobs))
            best = member;
    }
    return best;
}

static void hand_over(struct task_queue *queue, struct member *member, struct task *task,
                      task_queue_action *on_assigned, void *context)
{
    TAILQ_REMOVE(&queue->queue, task, others);
    TAILQ_INSERT_TAIL(&member->tasks, task, others);
    member->load++;
    add_holder(task->holders, member);
    on_assigned(context, member, task);
}

void task_queue_assign(struct task_queue *queue, task_queue_action *on_assigned, void *context)
{
    /* Results are used in order, so a task that nobody has the data for must not wait for later ones. */
    size_t idle = 0, spare = 0;
    for (struct task *task = TAILQ_FIRST(&queue->queue), *next; task; task = next) {
        struct member *member = best_holder(task);
        next = TAILQ_NEXT(task, others);
        while (!member && idle < queue->present_count && queue->present[idle]->load >= queue->present[idle]->jobs)
            idle++;
        while (!member && spare < queue->present_count &&
               queue->present[spare]->load >= 2 * queue->present[spare]->jobs)
            spare++;
        if (!member && spare < queue->present_count)
            member = queue->present[idle < queue->present_count ? idle : spare];
        if (member && has_room(member, task))
            hand_over(queue, member, task, on_assigned, context);
    }
    for (; idle < queue->present_count; idle++)
        for (struct member *member = queue->present[idle]; member->load < member->jobs && !TAILQ_EMPTY(&queue->queue);)
            hand_over(queue, member, TAILQ_FIRST(&queue->queue), on_assigned, context);
}

struct task *task_queue_find(const struct member *member, uint64_t ticket)
{
    struct task *task = TAILQ_FIRST(&member->tasks);
    while (task && task->ticket != ticket)
        task = TAILQ_NEXT(task, others);
    return task;
}

void task_queue_finish(struct member *member, struct task *task)
{
    member->load--;
    free_task(&member->tasks, task);
}

void task_queue_cancel(struct task_queue *queue, const void *owner, task_queue_action *on_withdrawn, void *context)
{
    for (size_t i = 0; i <= queue->present_count; i++) {
        struct member *member = i < queue->present_count ? queue->present[i] : NULL;
        struct tasks *list = member ? &member->tasks : &queue->queue;
        for (struct task *task = TAILQ_FIRST(list), *next; task; task = next) {
            next = TAILQ_NEXT(task, others);
            if (task->owner != owner)
                continue;
            if (member) {
                on_withdrawn(context, member, task);
                member->load--;
            }
            free_task(list, task);
        }
    }
}
