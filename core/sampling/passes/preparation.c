#include "core/sampling/passes/preparation.h"

#include "core/sampling/passes/effort.h"
#include "core/sampling/passes/forking.h"

#include <string.h>

struct planned_pass {
    struct pass_request request;
    struct sampler *sampler;
    bool started, finished;
    uint64_t instructions;
    const struct fork_point *failed; /* whose sample it is that failed, if any */
    struct kept_pass outflow;
};

/* Passes run among its children. Samples that are wanted take the processors that those leave idle. */
struct work {
    struct sample_pool pool;
    size_t wanted, started; /* of the preparation's checkpoints, on its first sampler */
};

struct pass_list {
    const struct preparation *preparation;
    struct planned_pass *items;
    size_t count, unfinished;
    struct work *work;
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
           (struct planned_pass){.request = {sampler, kind, .records_outflow = calibrates}, .sampler = sampler});
}

static struct hash key_of(const struct planned_pass *pass)
{
    return pass->sampler->passes[pass->request.kind].key;
}

static bool is_listed(const struct pass_list *passes, const struct sampler *sampler, enum pass_kind kind)
{
    for (size_t i = 0; i < passes->count; i++)
        if (hash_equal(key_of(&passes->items[i]), sampler->passes[kind].key))
            return true;
    return false;
}

static void add_point(struct pass_request *request, struct sampler *sampler, size_t checkpoint, bool has_short_lead)
{
    struct sample sample = sampler->sample;
    sample.effort.has_short_lead = has_short_lead;
    APPEND(request->points, request->point_count,
           (struct fork_point){fork_position(&sample, checkpoint), checkpoint, has_short_lead, sampler});
}

/* A chain that parks for other cores does so for their audits too. */
static void add_points(struct pass_request *request, struct sampler *sampler, const size_t *checkpoints, size_t count)
{
    for (size_t i = 0; sampler && i < count; i++) {
        if (!sampler_must_fork(sampler, checkpoints[i]))
            continue;
        add_point(request, sampler, checkpoints[i], sampler->sample.effort.has_short_lead);
        if (chain_gives_samples(&sampler->sample) && i < AUDITS)
            add_point(request, sampler, checkpoints[i], false);
    }
}

static int by_position(const void *a, const void *b)
{
    uint64_t first = ((const struct fork_point *)a)->position, second = ((const struct fork_point *)b)->position;
    return (first > second) - (first < second);
}

/* One that could use the states of a pass that is listed already waits for the next list. */
static void add_any_forking_pass(struct pass_list *passes, struct sampler *sampler)
{
    const struct preparation *preparation = passes->preparation;
    struct pass_request request = {0};
    if (!sampler->forks || (chain_gives_samples(&sampler->sample) && !sampler->sample.state.low) ||
        (sampler->sample.state.low && is_listed(passes, sampler, PASS_ACCESSES)))
        return;
    kept_hold(&sampler->hold, sampler->sample.state);
    add_points(&request, sampler, preparation->checkpoints, preparation->checkpoint_count);
    add_points(&request, sampler->audit, preparation->checkpoints, preparation->audit_count);
    if (!request.point_count)
        return;
    qsort(request.points, request.point_count, sizeof *request.points, by_position);
    add_pass(passes, sampler, PASS_ACCESSES);
    passes->items[passes->count - 1].request.points = request.points;
    passes->items[passes->count - 1].request.point_count = request.point_count;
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
                (preparation->for_intervals ||
                 ((kind == PASS_BRANCHES || (kind == PASS_ACCESSES && chain_gives_samples(&samplers[i]->sample))) &&
                  lacks_samples(preparation, samplers[i]))))
                add_pass(&passes, samplers[i], kind);
    passes.unfinished = passes.count;
    return passes;
}

static void free_passes(struct pass_list *passes)
{
    for (size_t i = 0; i < passes->count; i++)
        free(passes->items[i].request.points);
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
        forking += passes->items[i].request.points && !passes->items[i].finished;
    for (struct planned_pass *pass = passes->items;
         pass < passes->items + passes->count && pool_has_room(&passes->work->pool.children); pass++) {
        bool simulates = (pass->request.points && !pass->request.room.states) ||
                         pass_is_chain(&pass->sampler->sample, pass->request.kind);
        if (pass->started || (simulates && sampler_lacks(pass->sampler, PASS_BRANCHES)))
            continue;
        pass->request.jobs = pass->request.points && forking ? (jobs + forking - 1) / forking : 1;
        if (!pool_start(&passes->work->pool.children,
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
        pass->failed = &pass->request.points[number];
    else if (news == PASS_NEWS_SAMPLE)
        sampler_learn(pass->request.points[number].sampler, pass->request.points[number].checkpoint, note);
    else {
        pass->outflow.key = hash_decode(&note);
        pass->outflow.result = span_decode(&note);
    }
}

/* Takes the bytes. */
static bool finish_pass(struct pass_list *passes, struct planned_pass *pass, struct buffer bytes, struct error *error)
{
    const struct sampler *own = pass->sampler;
    pass->finished = true;
    pass->instructions = passes->length;
    passes->unfinished--;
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
    struct sample sample = (pass->failed ? pass->failed->sampler : pass->sampler)->sample;
    sample.checkpoint = pass->failed ? pass->failed->checkpoint : sample.effort.order ? *sample.effort.order : 0;
    if (pass->failed)
        error_prefix(error, "the sample of checkpoint %zu failed", sample.checkpoint);
    else
        error_prefix(error, "the pass over the history of %s failed",
                     pass_plays_branches(pass->request.kind) ? "branches" : "accesses");
    sample_pool_advise(&sample, error);
}

static bool hear_from_any(struct pass_list *passes, struct error *error)
{
    struct pool *pool = &passes->work->pool.children;
    bool heard = pool_wait(pool, NULL, 0, error);
    if (!pool->sender)
        return false;
    if (pool->sender->work != pass_work)
        return sample_pool_take(&passes->work->pool, heard, error);
    struct planned_pass *pass = &passes->items[pool->sender->number];
    if (!heard)
        explain_failure(pass, error);
    else if (!pool->finished)
        take_note(pass, reader_of(pool->payload.data, pool->payload.size));
    if (!pool->finished)
        return heard;
    struct buffer result = pool->payload;
    pool->payload = (struct buffer){0};
    return finish_pass(passes, pass, result, error);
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

/* A worker's result is empty if it is too large to send, and the pass is then made here. */
static bool take_remote_result(struct pass_list *passes, struct planned_pass *pass, struct reader in,
                               struct error *error)
{
    if (!reader_left(&in))
        return true;
    for (struct reader notes = reader_block(&in); reader_left(&notes);)
        take_note(pass, reader_block(&notes));
    struct reader failure = reader_block(&in);
    if (reader_left(&failure) == sizeof *error) {
        memcpy(error, failure.at, sizeof *error);
        explain_failure(pass, error);
        return false;
    }
    struct buffer result = {0};
    buffer_put_bytes(&result, in.at, reader_left(&in));
    pass->started = true;
    return finish_pass(passes, pass, result, error);
}

/* Workers must fetch the history first, so they get only passes that would otherwise have to wait here. */
static bool run_remote_passes(struct pass_list *passes, bool of_branches, struct error *error)
{
    struct remote_pool *remote_pool = sample_pool_remote_pool();
    const struct sample *pattern = &passes->items->sampler->sample;
    if (!remote_pool || !pattern->workload->calibration.machine || pattern->workload->kind == STATE_FLEXIBLE ||
        pattern->observer)
        return true;
    struct pass_request **requests = allocate(passes->count, sizeof(struct pass_request *));
    size_t count = 0;
    for (struct planned_pass *pass = passes->items; pass < passes->items + passes->count; pass++)
        if (pass_plays_branches(pass->request.kind) == of_branches &&
            (of_branches || !sampler_lacks(pass->sampler, PASS_BRANCHES)))
            requests[count++] = &pass->request;
    count = count > passes->preparation->jobs ? count : 0;
    bool sound = !count || remote_pool->start_passes(remote_pool, requests, count, error);
    for (size_t done = 0, number; sound && done < count; done++) {
        struct reader result;
        tell_progress(passes);
        sound = remote_pool->wait_for_pass(remote_pool, &number, &result, error) &&
                take_remote_result(passes, (struct planned_pass *)requests[number], result, error);
    }
    remote_pool->cancel(remote_pool);
    free(requests);
    return sound;
}

static bool start_samples(const struct preparation *preparation, struct work *work, struct error *error)
{
    struct sample_pool *pool = &work->pool;
    while (work->started < work->wanted && sample_pool_has_room(pool) && pool_has_room(&pool->children))
        if (!sampler_start(*preparation->samplers, preparation->checkpoints[work->started++], pool, error))
            return false;
    return true;
}

static bool start_any(struct pass_list *passes, struct error *error)
{
    const struct sampler *sampler = *passes->preparation->samplers;
    return start_passes(passes, error) &&
           (sampler->forks || sampler_lacks(sampler, PASS_BRANCHES) || passes->work->pool.remote_pool ||
            start_samples(passes->preparation, passes->work, error));
}

static bool run_passes(struct pass_list *passes, struct error *error)
{
    const struct history *history = &passes->items->sampler->sample.workload->history;
    passes->length = history->blocks[history->block_count - 1].end - history->blocks[0].start;
    bool sound = run_remote_passes(passes, true, error) && run_remote_passes(passes, false, error);
    while (sound && passes->unfinished && (sound = start_any(passes, error) && hear_from_any(passes, error)))
        tell_progress(passes);
    return sound;
}

static void give_room(struct pass_list *passes)
{
    size_t parking = 0;
    for (const struct planned_pass *pass = passes->items; pass < passes->items + passes->count; pass++)
        parking += pass->request.points && pass->sampler->sample.state.low;
    struct room room = parking ? kept_make_room(parking) : (struct room){0};
    for (struct planned_pass *pass = passes->items; pass < passes->items + passes->count; pass++)
        if (pass->request.points && pass->sampler->sample.state.low)
            pass->request.room = room;
}

/* States that keep being lost are given up in the end. */
static bool run_all_passes(const struct preparation *preparation, struct work *work, struct error *error)
{
    bool sound = true;
    for (size_t listed = 1, round = 0; sound && listed; round++) {
        struct pass_list passes = list_passes(preparation);
        passes.work = work;
        if (round <= preparation->sampler_count)
            give_room(&passes);
        listed = passes.count;
        sound = !listed || run_passes(&passes, error);
        free_passes(&passes);
    }
    return sound;
}

bool preparation_run(const struct preparation *preparation, struct error *error)
{
    struct work work = {0};
    pool_open(&work.pool.children, preparation->jobs);
    bool sound = run_all_passes(preparation, &work, error);
    pool_close(&work.pool.children);
    return sound;
}

bool preparation_complete(const struct preparation *preparation, struct error *error)
{
    struct work work = {.wanted = preparation->checkpoint_count};
    struct sample *pattern = &(*preparation->samplers)->sample;
    bool is_calibrated = pattern->workload->calibration.machine;
    /* Each sample is wanted, so one that is forked need not wait in a parked state. */
    pattern->state = (struct hash){0};
    sample_pool_open(&work.pool, preparation->jobs);
    /* Workers can be given only a workload that is calibrated, and no observer. */
    work.pool.remote_pool = is_calibrated && !pattern->observer ? work.pool.remote_pool : NULL;
    bool sound = run_all_passes(preparation, &work, error);
    while (sound && (work.started < work.wanted || work.pool.running)) {
        sound = start_samples(preparation, &work, error) &&
                ((work.started == work.wanted && !work.pool.running) || sample_pool_wait(&work.pool, error));
        tell_activity(preparation->listener, is_calibrated ? STAGE_SURVEYING : STAGE_CALIBRATING,
                      work.started - work.pool.running, work.wanted);
    }
    sample_pool_close(&work.pool);
    return sound;
}
