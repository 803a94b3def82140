#include "core/sampling/pool.h"

#include "core/base/allocate.h"
#include "core/machine/metrics.h"

#include <sys/resource.h>

static pool_adviser *adviser;
static void *adviser_argument;

void pool_set_adviser(pool_adviser *new_adviser, void *argument)
{
    adviser = new_adviser;
    adviser_argument = argument;
}

void pool_open(struct pool *pool, unsigned jobs)
{
    *pool = (struct pool){.jobs = jobs,
                          .slots = allocate(jobs, sizeof *pool->slots),
                          .watches = allocate(jobs + 1, sizeof *pool->watches)};
}

void pool_close(struct pool *pool)
{
    for (unsigned i = 0; i < pool->jobs; i++)
        child_kill(&pool->slots[i].child);
    free(pool->slots);
    free(pool->watches);
    *pool = (struct pool){0};
}

static bool simulate(void *argument, struct buffer *answer, struct error *error)
{
    const struct sample *sample = argument;
    size_t bytes = counter_count(sample->machine) * sizeof(double);
    double *counters = (double *)buffer_reserve(answer, bytes);
    answer->size = bytes;
    struct ledger ledger = {0};
    bool simulated = sample_simulate(sample, counters, sample->profiled ? &ledger : NULL, error);
    ledger_encode(&ledger, answer);
    ledger_free(&ledger);
    return simulated;
}

bool pool_start(struct pool *pool, const struct sample *sample, struct outcome *outcome, struct error *error)
{
    struct job *job = pool->slots;
    while (job->child.pid)
        job++;
    *job = (struct job){.sample = *sample, .outcome = outcome};
    if (!child_start(&job->child, simulate, &job->sample, error))
        return false;
    if (pool->yields)
        setpriority(PRIO_PROCESS, (id_t)job->child.pid, PRIO_MAX - 1);
    pool->running++;
    return true;
}

static bool finish(struct pool *pool, struct job *job, struct error *error)
{
    struct buffer answer = {0};
    pool->running--;
    char *role = description_role(job->sample.machine, "its process");
    bool finished = child_receive(&job->child, role, &answer, error) == CHILD_ANSWER;
    free(role);
    if (finished) {
        *job->outcome = (struct outcome){(double *)answer.data, answer.size};
        return true;
    }
    buffer_free(&answer);
    error_prefix(error, "the sample of checkpoint %zu failed", job->sample.checkpoint);
    if (adviser)
        adviser(adviser_argument, &job->sample, error);
    return false;
}

bool pool_wait(struct pool *pool, const struct child *other, bool *other_ready, struct error *error)
{
    for (unsigned i = 0; i < pool->jobs; i++)
        pool->watches[i] = child_watch(&pool->slots[i].child);
    pool->watches[pool->jobs] = child_watch(other ? other : &(struct child){0});
    if (!child_poll(pool->watches, pool->jobs + 1, error))
        return false;
    if (other)
        *other_ready = pool->watches[pool->jobs].revents;
    for (unsigned i = 0; i < pool->jobs; i++)
        if (pool->watches[i].revents && !finish(pool, &pool->slots[i], error))
            return false;
    return true;
}
