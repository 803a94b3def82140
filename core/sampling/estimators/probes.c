#include "core/sampling/estimators/probes.h"

#include "core/sampling/estimators/bias.h"
#include "core/sampling/passes/effort.h"

#include <math.h>

/* The plan starts with one checkpoint of each cluster, the heaviest first. */
enum { PROBES = 8, LEAD_PER_PROBE = 4 };

void probes_open(struct probes *probes, const struct plan *plan, struct sampler *usual)
{
    const struct workload *workload = plan->workload;
    struct sample pattern = usual->sample;
    *probes = (struct probes){.plan = plan, .usual = usual};
    if (plan->estimator != ESTIMATOR_CALIBRATED || workload->checkpoint_count < FEWEST_SAMPLES ||
        sample_has_timed_threads(&pattern) || chain_gives_samples(&pattern))
        return;
    if (usual->forks && pattern.effort.has_short_lead) {
        probes->count = AUDITS;
        pattern.effort.has_short_lead = false;
        probes->sampler = usual->audit = sampler_variant(usual, pattern.warming, pattern.effort);
    } else if (pattern.warming.policy == &warming_livecache && !warming_length(pattern.warming) &&
               !pattern.machine->directory) {
        probes->count = PROBES;
        pattern.warming.amount = workload->lead_instructions / LEAD_PER_PROBE;
        probes->sampler = sampler_variant(usual, pattern.warming, pattern.effort);
    }
}

bool probes_start(struct probes *probes, struct sample_pool *pool, struct error *error)
{
    for (; sample_pool_has_room(pool) && probes->started < probes->count; probes->started++)
        if (!sampler_start(probes->sampler, probes->plan->order[probes->started], pool, error))
            return false;
    return true;
}

bool probes_known(const struct probes *probes)
{
    bool known = true;
    for (size_t i = 0; i < probes->count; i++)
        known &= probes->sampler->outcomes[probes->plan->order[i]].counters != NULL;
    return known;
}

double probes_bias(const struct probes *probes, size_t counter)
{
    double *changes = allocate(probes->plan->workload->checkpoint_count, sizeof *changes);
    for (size_t i = 0; i < probes->count; i++) {
        size_t checkpoint = probes->plan->order[i];
        changes[checkpoint] =
            sampler_rate(probes->sampler, checkpoint, counter) - sampler_rate(probes->usual, checkpoint, counter);
    }
    double bias = probes->usual->forks && probes->count
                      ? -beyond_chance(probes->plan, probes->count, changes)
                      : plan_mean(probes->plan, probes->count, changes) * MOST_DOUBLINGS / log2(LEAD_PER_PROBE);
    free(changes);
    return bias;
}
