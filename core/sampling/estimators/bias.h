/* What imperfect warming may have done to a count. Each of these gives how far above the truth it may be, per
 * instruction; or a negative number for below. */
#pragma once

#include "core/sampling/estimators/estimator.h"
#include "core/sampling/sampler.h"

struct excess {
    double amount, doubt;
};

/* For a predictor that has had only a part of the history. It is well enough known to be corrected. */
struct excess excess_of_predictor(const struct sampler *sampler, const struct plan *plan, const char *counter);
/* For caches and prefetchers, from the twin. For a chain, what its further mispredictions explain is left out. */
double excess_of_thinning(const struct sampler *sampler, const struct plan *plan, const char *counter);
struct excess excess_of_chain(const struct sampler *sampler, const struct plan *plan, const char *counter,
                              double per_misprediction, bool follows_cycles);

/* For the misses of a last level, which depend on all that it has read for a long time. The first is for the prefetches
 * that thinning has left out, whose lines would have crowded others out, or been used much later. It has no sign. The
 * second is for the reads that would differ with timing, and is from the first samples of the plan. */
double doubt_of_unseen_prefetches(const struct sampler *sampler, const struct plan *plan, const char *counter);
double bias_of_timing(const struct sampler *sampler, const struct plan *plan, size_t samples, const char *counter);

/* For traffic and for useful prefetches, where a level keeps its lines for longer than its prefetchers were at work. */
double bias_of_unseen_prefetches(const struct sampler *sampler, const struct plan *plan, size_t counter);

/* Whether a counter is of what the last level and main memory exchange. */
bool counts_memory_traffic(const struct description *machine, size_t counter);

/* The mean of changes in the plan's first windows, less its standard error. They are by checkpoint. */
double beyond_chance(const struct plan *plan, size_t samples, const double *changes);

/* The useful prefetches for each instruction that prefetchers with a long memory would add with all of the history. */
double prefetches_unlearnt(const struct sampler *sampler, const struct plan *plan);
