/* Lays the counters of samples, and what the history has counted, out as the quantities that estimators take. It owns
 * the arrays that those point to. */
#pragma once

#include "core/sampling/estimators/probes.h"

struct evidence {
    struct quantity quantity;
    const struct plan *plan;
    size_t samples;   /* of the plan's order */
    bool has_history; /* the samplers have been prepared for intervals */
    double *arrays, *unused;
};

void evidence_open(struct evidence *evidence, const struct plan *plan, bool has_history);
void evidence_close(struct evidence *evidence);

/* Begins a quantity of 1, to be known from the first `samples` of the plan. */
void evidence_begin(struct evidence *evidence, size_t samples);
/* Multiplies it by a metric on the machine of the probes' usual sampler, or with a power of -1 divides it by that. */
void evidence_multiply(struct evidence *evidence, const struct probes *probes, const struct metric *metric, int power);

/* Exact, and without an interval, for a workload that is simulated whole. */
struct estimate evidence_estimate(const struct evidence *evidence, double confidence);
