/* Samples without history have had only the lead to train their predictors. Probes measure what that loses: the first
 * few samples are simulated again with a quarter of it. They own their sampler. */
#pragma once

#include "core/sampling/estimators/estimator.h"
#include "core/sampling/sampler.h"

/* Of the lead. */
#define PROBED_SHARE 0.25

struct probes {
    const struct plan *plan;
    const struct sampler *usual;
    struct sampler sampler;
    size_t count, started; /* of the plan's first checkpoints; 0 where there are none */
};

/* There are none unless the estimator is the calibrated one and the warming is plain LiveCache. Timed threads have
 * none either: any change sends them another way, which would swamp what a probe is after. */
void probes_open(struct probes *probes, const struct plan *plan, const struct sampler *usual);
void probes_close(struct probes *probes);

/* Starts as many as the pool has room for. */
bool probes_start(struct probes *probes, struct sample_pool *pool, struct error *error);
bool probes_known(const struct probes *probes);

/* How far they move a count, per instruction of the run. Both they and the usual samples must be known. */
double probes_shift(const struct probes *probes, size_t counter);
