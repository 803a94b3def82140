/* Takes the statistics of a cluster. The machine's predictors and caches see each instruction, and its core sees none,
 * so they hold for any core. */
#pragma once

#include "studies/survey.h"

/* Answers with the counters and the flow of a sample's window. */
extern const struct observer window_profiler;
/* Appends the same for all windows of a cluster, which the sampler has observed. False if a flow makes no sense. */
bool join_windows(const struct sampler *sampler, const struct surveyed *cluster, struct buffer *out);
