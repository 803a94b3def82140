#include "core/sampling/passes/preparation.h"

#include "core/sampling/passes/forking.h"

struct planned_pass {
    struct pass_request request;
    struct sampler *sampler;
    bool started, finished;
    uint64_t instructions;
    size_t failed_checkpoint; /* SIZE_MAX unless it is a sample that failed */
    struct kept_pass outflow;
};

struct pass_list {
    const struct preparation *preparation;
    struct planned_pass *items;
    size_t count, unfinished;
    struct pool pool;
    uint64_t length; /* of the history */
};

static bool lacks_samples(const struct preparation *preparation, const struct sampler *sampler)
{
    for (size_t i = 0; i < preparation->checkpoint_count; i++)
        if (!sampler->outcomes[preparation->checkpoints[i]].counters)
            return true;
    return false;
}

static void add_pass(struct pass_list *passes, struct sampler *sampler, enum pass_kind kind)
{
    /* Until a workload is calibrated, its store is not sealed. */
    bool calibrates = passes->preparation->for_intervals && !sampler->sample.workload->calibration.machine;
    APPEND(passes->items, passes->count,
           (struct planned_pass){.request = {sampler, kind, .records_outflow = calibrates},
                                 .sampler = sampler,
                                 .failed_checkpoint = SIZE_MAX});
}

static struct hash key_of(const struct planned_pass *pass)
{
    return pass->sampler->passes[pass->request.kind].key;
}

static bool is_listed(const struct pass_list *passes, const struct sampler *sampler, enum pass_kind kind)
{
    const struct early_pass *early = passes->preparation->early;
    if (early && early->child.pid && early->kind == kind)
        return true;
    for (size_t i = 0; i < passes->count; i++)
        if (hash_equal(key_of(&passes->items[i]), sampler->passes[kind].key))
            return true;
    return false;
}

/* One that could use the states of a pass that is listed already waits for the next list. */
static void add_any_forking_pass(struct pass_list *passes, struct sampler *sampler)
{
    const struct preparation *preparation = passes->preparation;
    if (!sampler->forks || (sampler->stores_states && is_listed(passes, sampler, PASS_ACCESSES)))
        return;
    bool *wanted = allocate(sampler->sample.workload->checkpoint_count, sizeof *wanted), any = false;
    for (size_t i = 0; i < preparation->checkpoint_count; i++)
        any |= wanted[preparation->checkpoints[i]] = sampler_must_fork(sampler, preparation->checkpoints[i]);
    if (!any) {
        free(wanted);
        return;
    }
    add_pass(passes, sampler, PASS_ACCESSES);
    passes->items[passes->count - 1].request.wanted = wanted;
}

/* Those that fork come first, since they are the longest and give their results too. */
static struct pass_list list_passes(const struct preparation *preparation)
{
    struct pass_list passes = {.preparation = preparation};
    struct sampler *const *samplers = preparation->samplers;
    for (size_t i = 0; i < preparation->sampler_count; i++) {
        sampler_find_passes(samplers[i]);
        add_any_forking_pass(&passes, samplers[i]);
    }
    for (enum pass_kind kind = 0; kind < PASS_KINDS; kind++)
        for (size_t i = 0; i < preparation->sampler_count; i++)
            if (sampler_lacks(samplers[i], kind) && !is_listed(&passes, samplers[i], kind) &&
                (preparation->for_intervals || (kind == PASS_BRANCHES && lacks_samples(preparation, samplers[i]))))
                add_pass(&passes, samplers[i], kind);
    passes.unfinished = passes.count;
    return passes;
}

static void free_passes(struct pass_list *passes)
{
    for (size_t i = 0; i < passes->count; i++)
        free(passes->items[i].request.wanted);
    free(passes->items);
}

bool preparation_is_done(const struct preparation *preparation)
{
    struct pass_list passes = list_passes(preparation);
    free_passes(&passes);
    return !passes.count;
}

static bool start_passes(struct pass_list *passes, struct error *error)
{
    unsigned jobs = passes->preparation->jobs, forking = 0;
    for (size_t i = 0; i < passes->count; i++)
        forking += passes->items[i].request.wanted && !passes->items[i].finished;
    for (struct planned_pass *pass = passes->items;
         pass < passes->items + passes->count && pool_has_room(&passes->pool); pass++) {
        if (pass->started || (pass->request.wanted && sampler_lacks(pass->sampler, PASS_BRANCHES)))
            continue;
        pass->request.jobs = pass->request.wanted && forking ? (jobs + forking - 1) / forking : 1;
        if (!pool_start(&passes->pool,
                        (struct task){pass_work, &pass->request, .number = (size_t)(pass - passes->items),
                                      .role = description_role(pass->sampler->sample.machine, "its process")},
                        error))
            return false;
        pass->started = true;
    }
    return true;
}

static void take_note(struct planned_pass *pass, struct reader note)
{
    enum pass_news news = (enum pass_news)reader_number(&note);
    uint64_t number = reader_number(&note);
    if (news == PASS_NEWS_PROGRESS)
        pass->instructions = number;
    else if (news == PASS_NEWS_FAILURE)
        pass->failed_checkpoint = number;
    else if (news == PASS_NEWS_SAMPLE)
        sampler_learn(pass->sampler, number, note);
    else {
        pass->outflow.key = hash_decode(&note);
        pass->outflow.result = span_decode(&note);
    }
}

/* Takes the bytes. */
static bool take_result(struct pass_list *passes, const struct planned_pass *pass, struct buffer bytes,
                        struct error *error)
{
    const struct sampler *own = pass->sampler;
    if (!bytes.size) {
        buffer_free(&bytes);
        return true;
    }
    struct pass_result *result = pass_result_add(own->sample.workload, key_of(pass), bytes, own->remembers);
    if (result)
        result->outflow = pass->outflow;
    for (size_t i = 0; result && i < passes->preparation->sampler_count; i++)
        sampler_offer_pass(passes->preparation->samplers[i], pass->request.kind, key_of(pass));
    pass_result_release(result);
    return result || fail(error, "the pass over the history has counts that make no sense");
}

static void explain_failure(const struct planned_pass *pass, struct error *error)
{
    bool of_sample = pass->failed_checkpoint != SIZE_MAX;
    struct sample sample = pass->sampler->sample;
    sample.checkpoint = of_sample ? pass->failed_checkpoint : 0;
    if (of_sample)
        error_prefix(error, "the sample of checkpoint %zu failed", sample.checkpoint);
    else
        error_prefix(error, "the pass over the history of %s failed",
                     pass_plays_branches(pass->request.kind) ? "branches" : "accesses");
    sample_pool_advise(&sample, error);
}

static bool hear_from_any(struct pass_list *passes, struct error *error)
{
    struct pool *pool = &passes->pool;
    bool heard = pool_wait(pool, NULL, 0, error);
    if (!pool->sender)
        return false;
    struct planned_pass *pass = &passes->items[pool->sender->number];
    if (!heard)
        explain_failure(pass, error);
    else if (!pool->finished)
        take_note(pass, reader_of(pool->payload.data, pool->payload.size));
    if (!(pass->finished = pool->finished))
        return heard;
    struct buffer result = pool->payload;
    pool->payload = (struct buffer){0};
    pass->instructions = passes->length;
    passes->unfinished--;
    return take_result(passes, pass, result, error);
}

static void tell_progress(const struct pass_list *passes)
{
    struct listener *listener = passes->preparation->listener;
    struct activity activity = {STAGE_HISTORY, 0, passes->length};
    for (size_t i = 0; i < passes->count; i++)
        activity.done += passes->items[i].instructions;
    activity.done /= larger(passes->count, 1);
    tell_activity(listener, activity.stage, activity.done, activity.total);
}

static bool run_passes(struct pass_list *passes, struct error *error)
{
    const struct history *history = &passes->items->sampler->sample.workload->history;
    bool sound = true;
    passes->length = history->blocks[history->block_count - 1].end - history->blocks[0].start;
    pool_open(&passes->pool, passes->preparation->jobs);
    while (passes->unfinished && (sound = start_passes(passes, error) && hear_from_any(passes, error)))
        tell_progress(passes);
    pool_close(&passes->pool);
    return sound;
}

bool preparation_run(const struct preparation *preparation, struct error *error)
{
    bool sound = true;
    for (size_t listed = 1; sound && listed;) {
        struct pass_list passes = list_passes(preparation);
        listed = passes.count;
        sound = !listed || run_passes(&passes, error);
        free_passes(&passes);
    }
    return sound;
}

bool preparation_complete(const struct preparation *preparation, struct error *error)
{
    struct sample_pool pool;
    struct listener *listener = preparation->listener;
    size_t count = preparation->checkpoint_count;
    bool sound = preparation_run(preparation, error);
    sample_pool_open(&pool, preparation->jobs);
    /* Workers can be given only a workload that is calibrated. */
    pool.remote_pool = (*preparation->samplers)->sample.workload->calibration.machine ? pool.remote_pool : NULL;
    for (size_t started = 0; sound && (started < count || pool.running);) {
        sound = started < count && sample_pool_has_room(&pool)
                    ? sampler_start(*preparation->samplers, preparation->checkpoints[started++], &pool, error)
                    : sample_pool_wait(&pool, error);
        tell_activity(listener, STAGE_CALIBRATING, started - pool.running, count);
    }
    sample_pool_close(&pool);
    return sound;
}
