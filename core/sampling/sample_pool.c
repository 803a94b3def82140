#include "core/sampling/sample_pool.h"

#include "base/allocate.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/passes/parking.h"
#include "core/sampling/passes/pass.h"

static sample_pool_adviser *adviser;
static void *adviser_argument;
static struct remote_pool *usual_remote_pool;

void sample_pool_set_remote_pool(struct remote_pool *remote_pool)
{
    usual_remote_pool = remote_pool;
}

struct remote_pool *sample_pool_remote_pool(void)
{
    return usual_remote_pool;
}

void sample_pool_set_adviser(sample_pool_adviser *new_adviser, void *argument)
{
    adviser = new_adviser;
    adviser_argument = argument;
}

void sample_pool_advise(const struct sample *sample, struct error *error)
{
    if (adviser)
        adviser(adviser_argument, sample, error);
}

void sample_pool_open(struct sample_pool *pool, unsigned jobs)
{
    *pool = (struct sample_pool){.remote_pool = usual_remote_pool};
    pool_open(&pool->children, jobs);
}

void sample_pool_close(struct sample_pool *pool)
{
    pool_close(&pool->children);
    if (pool->remote_pool)
        pool->remote_pool->cancel(pool->remote_pool);
    *pool = (struct sample_pool){0};
}

bool sample_pool_simulate(const struct sample *sample, struct buffer *answer, struct error *error)
{
    if (sample->observer)
        return sample->observer->observe(sample->observer, sample, answer, error);
    size_t bytes = counter_count(sample->machine) * sizeof(double);
    double *counters = (double *)buffer_reserve(answer, bytes);
    struct pc_costs pc_costs = {0};
    answer->size = bytes;
    bool simulated = (sample->state.low && !sample->warmed ? sample_simulate_after_pass : sample_simulate)(
        sample, counters, sample->profiled ? &pc_costs : NULL, error);
    pc_costs_encode(&pc_costs, answer);
    pc_costs_free(&pc_costs);
    return simulated;
}

static bool simulate(void *argument, struct buffer *answer, struct error *error)
{
    const struct sample *sample = &((const struct pending_sample *)argument)->sample;
    if (description_is_self_contained(sample->machine))
        allocate_keep_spares();
    return sample_pool_simulate(sample, answer, error);
}

/* This runs no plugin, so its process can go on to the next sample. */
static bool ask_parked_state(void *argument, struct buffer *answer, struct error *error)
{
    const struct sample *sample = &((const struct pending_sample *)argument)->sample;
    bool is_lost;
    return parking_simulate(sample, answer, &is_lost, error) ||
           (is_lost &&
            child_call(simulate, argument, description_role(sample->machine, "its process").text, answer, error));
}

bool sample_pool_start(struct sample_pool *pool, const struct sample *sample, struct outcome *outcome,
                       struct error *error)
{
    struct pending_sample pending = {*sample, outcome};
    struct task task = simulation_task(sample->machine, simulate, &pending, sizeof pending);
    if (sample->state.low) {
        task.work = ask_parked_state;
        task.series = 2;
    }
    if (pool->remote_pool)
        pool->remote_pool->start(pool->remote_pool, sample, outcome);
    else if (!pool_start(&pool->children, task, error))
        return false;
    pool->running++;
    return true;
}

static bool take(struct sample_pool *pool, struct pending_sample *done, bool sound, struct error *error)
{
    struct buffer *answer = &pool->children.payload;
    if (!done)
        return sound;
    pool->running--;
    if (sound) {
        *done->outcome = (struct outcome){(double *)answer->data, .bytes = answer->size};
        *answer = (struct buffer){0};
        return true;
    }
    error_prefix(error, "the sample of checkpoint %zu failed", done->sample.checkpoint);
    sample_pool_advise(&done->sample, error);
    return false;
}

bool sample_pool_take(struct sample_pool *pool, bool sound, struct error *error)
{
    return take(pool, pool->children.sender ? pool->children.sender->argument : NULL, sound, error);
}

bool sample_pool_wait(struct sample_pool *pool, struct error *error)
{
    struct pending_sample *done = NULL;
    pool->children.payload.size = 0;
    if (!pool->remote_pool)
        return sample_pool_take(pool, pool_wait(&pool->children, NULL, 0, error), error);
    bool sound = pool->remote_pool->wait(pool->remote_pool, &done, &pool->children.payload, error);
    return take(pool, done, sound, error);
}
