/* What to do about an estimate that did not reach its precision. */
#pragma once

#include "core/sampling/estimators/estimator.h"
#include "core/sampling/sampler.h"

/* Writes the answer's note. The baseline may be NULL. */
void answer_advise(struct answer *answer, const struct plan *plan, const struct sampler *sampler,
                   const struct sampler *baseline, const char *metric, struct estimate estimate, double wanted);

/* Adds to a final answer's note what history its samples lacked, whether or not it reached its precision. `estimate` is
 * of its deciding metric. Without any, what a replacement policy does is unknown, and the answer has not converged. */
void answer_check_warming(struct answer *answer, const struct sampler *sampler, const struct sampler *baseline,
                          struct estimate estimate);

/* The usual lead gives a prefetcher that needs timing the time to choose anew, unless it has so few accesses that its
 * choice hardly counts. After a shorter one the answer has not converged, and says why. */
void answer_check_lead(struct answer *answer, const struct description *machine, uint64_t lead_instructions);

/* Checkpoints come from a run in which all threads went at one pace. If they do not on a machine of this final answer,
 * no interval can be trusted, so this takes them away, and says why. */
void answer_check_pace(struct answer *answer, struct interval *values);
