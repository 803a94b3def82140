#include "core/sampling/estimators/probes.h"

/* The plan starts with one checkpoint of each cluster, the heaviest first. */
enum { PROBES = 8 };

void probes_open(struct probes *probes, const struct plan *plan, const struct sampler *usual)
{
    const struct workload *workload = plan->workload;
    struct sample pattern = usual->sample;
    *probes = (struct probes){.plan = plan, .usual = usual};
    if (plan->estimator != ESTIMATOR_CALIBRATED || workload->checkpoint_count < FEWEST_SAMPLES ||
        pattern.machine->directory || sample_has_timed_threads(&pattern) ||
        pattern.warming.policy != &warming_livecache || warming_length(pattern.warming))
        return;
    probes->count = PROBES;
    pattern.warming.amount = (uint64_t)(PROBED_SHARE * (double)workload->lead_instructions);
    sampler_open(&probes->sampler, &pattern, usual->remembers);
}

void probes_close(struct probes *probes)
{
    sampler_close(&probes->sampler);
}

bool probes_start(struct probes *probes, struct sample_pool *pool, struct error *error)
{
    for (; sample_pool_has_room(pool) && probes->started < probes->count; probes->started++)
        if (!sampler_start(&probes->sampler, probes->plan->order[probes->started], pool, error))
            return false;
    return true;
}

bool probes_known(const struct probes *probes)
{
    bool known = true;
    for (size_t i = 0; i < probes->count; i++)
        known &= probes->sampler.outcomes[probes->plan->order[i]].counters != NULL;
    return known;
}

double probes_shift(const struct probes *probes, size_t counter)
{
    double *changes = allocate(probes->plan->workload->checkpoint_count, sizeof *changes);
    for (size_t i = 0; i < probes->count; i++) {
        size_t checkpoint = probes->plan->order[i];
        changes[checkpoint] =
            sampler_rate(&probes->sampler, checkpoint, counter) - sampler_rate(probes->usual, checkpoint, counter);
    }
    double shift = plan_mean(probes->plan, probes->count, changes);
    free(changes);
    return shift;
}
