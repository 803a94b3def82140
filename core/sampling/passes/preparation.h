/* Makes the passes over the history that samplers still lack, several at once and each in a child. Samplers that need
 * the same pass share it. */
#pragma once

#include "core/sampling/events.h"
#include "core/sampling/sampler.h"

struct preparation {
    struct sampler *const *samplers; /* of one workload */
    size_t sampler_count;
    const size_t *checkpoints;
    size_t checkpoint_count;
    bool for_intervals; /* also those that only the estimator needs */
    unsigned jobs;
    struct listener *listener; /* optional; it is told of the activity */
    size_t audit_count;        /* of those checkpoints, the first so many are for the samplers' audits too */
};

bool preparation_is_done(const struct preparation *preparation);
/* Afterwards each of the checkpoints is known, or can be started in a pool that is opened from then on. */
bool preparation_run(const struct preparation *preparation, struct error *error);

/* Prepares one sampler, simulates those of the checkpoints that are not known, and waits for them. */
bool preparation_complete(const struct preparation *preparation, struct error *error);
