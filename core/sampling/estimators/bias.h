/* What imperfect warming may have done to a count. Each of these measures how the count changes with a worse past, and
 * gives how far above the truth it may be, per instruction; or a negative number for below. */
#pragma once

#include "core/sampling/estimators/probes.h"

/* For a pass that played only a part of the run, from its twin. */
double bias_of_thinning(const struct sampler *sampler, enum pass_kind kind, const char *counter);
/* For the misses of a last level, from the first samples of the plan against the history's count of the same windows.
 */
double bias_of_filtering(const struct sampler *sampler, const struct plan *plan, size_t samples, const char *counter);
/* For samples without history, from their probes. */
double bias_of_lead(const struct probes *probes, size_t counter);
