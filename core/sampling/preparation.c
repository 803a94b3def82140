#include "core/sampling/preparation.h"

#include "core/sampling/forking.h"

struct task {
    struct pass_request request;
    struct sampler *sampler;
    struct child child;
    bool started;
    uint64_t instructions;
    size_t failed_checkpoint; /* SIZE_MAX unless it is a sample that failed */
};

struct tasks {
    const struct preparation *preparation;
    struct task *items;
    size_t count, unfinished;
    unsigned running;
    uint64_t length; /* of the history */
};

static bool lacks_samples(const struct preparation *preparation, const struct sampler *sampler)
{
    for (size_t i = 0; i < preparation->checkpoint_count; i++)
        if (!sampler->outcomes[preparation->checkpoints[i]].counters)
            return true;
    return false;
}

static void add_task(struct tasks *tasks, struct sampler *sampler, enum pass_kind kind)
{
    APPEND(tasks->items, tasks->count,
           (struct task){.request = {sampler, kind}, .sampler = sampler, .failed_checkpoint = SIZE_MAX});
}

static struct hash key_of(const struct task *task)
{
    return task->sampler->passes[task->request.kind].key;
}

static bool is_listed(const struct tasks *tasks, const struct sampler *sampler, enum pass_kind kind)
{
    for (size_t i = 0; i < tasks->count; i++)
        if (hash_equal(key_of(&tasks->items[i]), sampler->passes[kind].key))
            return true;
    return false;
}

/* One that could use the states of a task that is listed already waits for the next list. */
static void add_any_forking_task(struct tasks *tasks, struct sampler *sampler)
{
    const struct preparation *preparation = tasks->preparation;
    if (!sampler->forks || (sampler->stores_states && is_listed(tasks, sampler, PASS_ACCESSES)))
        return;
    bool *wanted = allocate(sampler->sample.workload->checkpoint_count, sizeof *wanted), any = false;
    for (size_t i = 0; i < preparation->checkpoint_count; i++)
        any |= wanted[preparation->checkpoints[i]] = sampler_must_fork(sampler, preparation->checkpoints[i]);
    if (!any) {
        free(wanted);
        return;
    }
    add_task(tasks, sampler, PASS_ACCESSES);
    tasks->items[tasks->count - 1].request.wanted = wanted;
}

/* Those that fork come first, since they are the longest and give their results too. */
static struct tasks list_tasks(const struct preparation *preparation)
{
    struct tasks tasks = {.preparation = preparation};
    struct sampler *const *samplers = preparation->samplers;
    for (size_t i = 0; i < preparation->sampler_count; i++) {
        sampler_find_passes(samplers[i]);
        add_any_forking_task(&tasks, samplers[i]);
    }
    for (enum pass_kind kind = 0; kind < PASS_KINDS; kind++)
        for (size_t i = 0; i < preparation->sampler_count; i++)
            if (sampler_lacks(samplers[i], kind) && !is_listed(&tasks, samplers[i], kind) &&
                (preparation->for_intervals || (kind == PASS_BRANCHES && lacks_samples(preparation, samplers[i]))))
                add_task(&tasks, samplers[i], kind);
    tasks.unfinished = tasks.count;
    return tasks;
}

static void free_tasks(struct tasks *tasks)
{
    for (size_t i = 0; i < tasks->count; i++) {
        child_kill(&tasks->items[i].child);
        free(tasks->items[i].request.wanted);
    }
    free(tasks->items);
}

bool preparation_is_done(const struct preparation *preparation)
{
    struct tasks tasks = list_tasks(preparation);
    free_tasks(&tasks);
    return !tasks.count;
}

static bool start_tasks(struct tasks *tasks, struct error *error)
{
    unsigned jobs = tasks->preparation->jobs, forking = 0;
    for (size_t i = 0; i < tasks->count; i++)
        forking += tasks->items[i].request.wanted && (!tasks->items[i].started || tasks->items[i].child.pid);
    for (struct task *task = tasks->items; task < tasks->items + tasks->count && tasks->running < jobs; task++) {
        if (task->started || (task->request.wanted && sampler_lacks(task->sampler, PASS_BRANCHES)))
            continue;
        task->request.jobs = task->request.wanted ? (jobs + forking - 1) / forking : 1;
        if (!child_start(&task->child, pass_work, &task->request, error))
            return false;
        task->started = true;
        tasks->running++;
    }
    return true;
}

static void take_note(struct task *task, struct reader note)
{
    enum pass_news news = (enum pass_news)reader_number(&note);
    uint64_t number = reader_number(&note);
    if (news == PASS_NEWS_PROGRESS)
        task->instructions = number;
    else if (news == PASS_NEWS_FAILURE)
        task->failed_checkpoint = number;
    else
        sampler_learn(task->sampler, number, note);
}

/* Takes the bytes. */
static bool take_result(struct tasks *tasks, const struct task *task, struct buffer bytes, struct error *error)
{
    const struct sampler *own = task->sampler;
    if (!bytes.size) {
        buffer_free(&bytes);
        return true;
    }
    struct pass_result *result = pass_result_add(own->sample.workload, key_of(task), bytes, own->remembers);
    for (size_t i = 0; result && i < tasks->preparation->sampler_count; i++)
        sampler_offer_pass(tasks->preparation->samplers[i], task->request.kind, key_of(task));
    pass_result_release(result);
    return result || fail(error, "the pass over the history has counts that make no sense");
}

static void explain_failure(const struct task *task, struct error *error)
{
    bool of_sample = task->failed_checkpoint != SIZE_MAX;
    struct sample sample = task->sampler->sample;
    sample.checkpoint = of_sample ? task->failed_checkpoint : 0;
    if (of_sample)
        error_prefix(error, "the sample of checkpoint %zu failed", sample.checkpoint);
    else
        error_prefix(error, "the pass over the history of %s failed",
                     pass_plays_branches(task->request.kind) ? "branches" : "accesses");
    pool_advise(&sample, error);
}

static bool hear_from(struct tasks *tasks, struct task *task, struct error *error)
{
    struct buffer message = {0};
    char *role = description_role(task->sampler->sample.machine, "its process");
    enum child_message kind = child_receive(&task->child, role, &message, error);
    free(role);
    if (kind == CHILD_ANSWER) {
        task->instructions = tasks->length;
        tasks->running--;
        tasks->unfinished--;
        return take_result(tasks, task, message, error);
    }
    if (kind == CHILD_NOTE)
        take_note(task, reader_of(message.data, message.size));
    else
        explain_failure(task, error);
    buffer_free(&message);
    return kind == CHILD_NOTE;
}

static void tell_progress(const struct tasks *tasks)
{
    struct listener *listener = tasks->preparation->listener;
    struct activity activity = {STAGE_HISTORY, 0, tasks->length};
    for (size_t i = 0; i < tasks->count; i++)
        activity.done += tasks->items[i].instructions;
    activity.done /= larger(tasks->count, 1);
    if (listener)
        listener->on_activity(listener, &activity);
}

static bool run_tasks(struct tasks *tasks, struct error *error)
{
    const struct history *history = &tasks->items->sampler->sample.workload->history;
    struct pollfd *watches = allocate(tasks->count, sizeof *watches);
    bool sound = true;
    tasks->length = history->blocks[history->block_count - 1].end - history->blocks[0].start;
    while (sound && tasks->unfinished && (sound = start_tasks(tasks, error))) {
        for (size_t i = 0; i < tasks->count; i++)
            watches[i] = child_watch(&tasks->items[i].child);
        sound = child_poll(watches, tasks->count, error);
        for (size_t i = 0; sound && i < tasks->count; i++)
            sound = !watches[i].revents || hear_from(tasks, &tasks->items[i], error);
        if (sound)
            tell_progress(tasks);
    }
    free(watches);
    return sound;
}

bool preparation_run(const struct preparation *preparation, struct error *error)
{
    bool sound = true;
    for (size_t listed = 1; sound && listed;) {
        struct tasks tasks = list_tasks(preparation);
        listed = tasks.count;
        sound = !listed || run_tasks(&tasks, error);
        free_tasks(&tasks);
    }
    return sound;
}

bool sampler_complete(struct sampler *sampler, const size_t *checkpoints, size_t count, unsigned jobs,
                      struct error *error)
{
    struct pool pool;
    bool sound = preparation_run(&(struct preparation){&sampler, 1, checkpoints, count, .jobs = jobs}, error);
    pool_open(&pool, jobs);
    for (size_t started = 0; sound && (started < count || pool.running);)
        sound = started < count && pool_has_room(&pool) ? sampler_start(sampler, checkpoints[started++], &pool, error)
                                                        : pool_wait(&pool, error);
    pool_close(&pool);
    return sound;
}
