/* Probes measure what a sample's lead does to it: the first few samples are simulated again with another. Samples
 * without history have had only the lead to train their predictors, and their probes have a quarter of it. Samples with
 * a short lead have had a pass without timing before it, and their probes, an *audit*, have all of the lead. */
#pragma once

#include "core/sampling/estimators/estimator.h"
#include "core/sampling/sampler.h"

struct probes {
    const struct plan *plan;
    const struct sampler *usual;
    struct sampler *sampler; /* a variant of that */
    size_t count, started;   /* of the plan's first checkpoints; 0 where there are none */
};

/* There are none for other warmings, nor for timed threads: any change sends those another way, which would swamp what
 * a probe is after. */
void probes_open(struct probes *probes, const struct plan *plan, struct sampler *usual);

/* Starts as many as the pool has room for. */
bool probes_start(struct probes *probes, struct sample_pool *pool, struct error *error);
bool probes_known(const struct probes *probes);

/* How far above the truth they say that a count may be, per instruction; or a negative number for below. Both they and
 * the usual samples must be known. */
double probes_bias(const struct probes *probes, size_t counter);
