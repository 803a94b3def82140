#include "core/sampling/pool.h"

#include "core/base/allocate.h"
#include "core/machine/metrics.h"
#include "core/sampling/stored_state.h"

static pool_adviser *adviser;
static void *adviser_argument;
static struct outpost *usual_outpost;

void pool_set_outpost(struct outpost *outpost)
{
    usual_outpost = outpost;
}

bool pool_has_outpost(void)
{
    return usual_outpost;
}

void pool_set_adviser(pool_adviser *new_adviser, void *argument)
{
    adviser = new_adviser;
    adviser_argument = argument;
}

void pool_advise(const struct sample *sample, struct error *error)
{
    if (adviser)
        adviser(adviser_argument, sample, error);
}

void pool_open(struct pool *pool, unsigned jobs)
{
    *pool = (struct pool){.jobs = jobs,
                          .slots = allocate(2 * jobs, sizeof *pool->slots),
                          .watches = allocate(2 * jobs, sizeof *pool->watches),
                          .outpost = usual_outpost};
}

void pool_close(struct pool *pool)
{
    for (unsigned i = 0; i < 2 * pool->jobs; i++)
        child_kill(&pool->slots[i].child);
    if (pool->outpost)
        pool->outpost->cancel(pool->outpost);
    free(pool->slots);
    free(pool->watches);
    *pool = (struct pool){0};
}

bool pool_simulate(const struct sample *sample, struct buffer *answer, struct error *error)
{
    size_t bytes = counter_count(sample->machine) * sizeof(double);
    double *counters = (double *)buffer_reserve(answer, bytes);
    struct ledger ledger = {0};
    answer->size = bytes;
    bool resumes = sample->state.low && !sample->warmed;
    bool simulated =
        (resumes ? sample_resume : sample_simulate)(sample, counters, sample->profiled ? &ledger : NULL, error);
    ledger_encode(&ledger, answer);
    ledger_free(&ledger);
    return simulated;
}

static bool simulate(void *sample, struct buffer *answer, struct error *error)
{
    return pool_simulate(sample, answer, error);
}

static bool simulate_each(void *argument, struct buffer *answer, struct error *error)
{
    allocate_keep_spares();
    for (struct sample sample = *(struct sample *)argument; simulate(&sample, answer, error); answer->size = 0) {
        child_send_note(answer);
        if (!child_await_request(&sample, sizeof sample))
            return true;
    }
    return false;
}

bool pool_start(struct pool *pool, const struct sample *sample, struct outcome *outcome, struct error *error)
{
    if (pool->outpost) {
        pool->outpost->start(pool->outpost, sample, outcome);
        pool->running++;
        return true;
    }
    bool shares = description_is_bundled(sample->machine);
    struct job *job = pool->slots + (shares ? 0 : pool->jobs);
    while (job->outcome)
        job++;
    job->sample = *sample;
    if (job->child.pid)
        child_send_request(&job->child, sample, sizeof *sample);
    else if (!child_start(&job->child, shares ? simulate_each : simulate, &job->sample, error))
        return false;
    job->outcome = outcome;
    pool->running++;
    return true;
}

/* Takes the answer. */
static bool conclude(struct pool *pool, struct job *job, bool finished, struct buffer *answer, struct error *error)
{
    struct outcome *outcome = job->outcome;
    job->outcome = NULL;
    pool->running--;
    if (finished) {
        *outcome = (struct outcome){(double *)answer->data, answer->size};
        return true;
    }
    buffer_free(answer);
    error_prefix(error, "the sample of checkpoint %zu failed", job->sample.checkpoint);
    pool_advise(&job->sample, error);
    return false;
}

static bool finish(struct pool *pool, struct job *job, struct error *error)
{
    struct buffer answer = {0};
    char *role = description_role(job->sample.machine, "its process");
    bool finished = child_receive(&job->child, role, &answer, error) != CHILD_ERROR;
    free(role);
    return conclude(pool, job, finished, &answer, error);
}

static bool await_outpost(struct pool *pool, struct error *error)
{
    struct buffer answer = {0};
    struct job *job;
    bool sound = pool->outpost->wait(pool->outpost, &job, &answer, error);
    return job ? conclude(pool, job, sound, &answer, error) : sound;
}

bool pool_wait(struct pool *pool, struct error *error)
{
    if (pool->outpost)
        return await_outpost(pool, error);
    unsigned count = 2 * pool->jobs;
    const struct child none = {0};
    for (unsigned i = 0; i < count; i++)
        pool->watches[i] = child_watch(pool->slots[i].outcome ? &pool->slots[i].child : &none);
    if (!child_poll(pool->watches, count, error))
        return false;
    for (unsigned i = 0; i < count; i++)
        if (pool->watches[i].revents && pool->slots[i].outcome && !finish(pool, &pool->slots[i], error))
            return false;
    return true;
}
