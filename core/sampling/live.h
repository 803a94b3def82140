/* Live sampling: checkpoints are simulated in parallel until the estimate is as precise as was asked. */
#pragma once

#include "core/sampling/events.h"
#include "core/sampling/sample.h"

struct goal {
    const char *metric;
    double precision; /* the interval's half-width, as a fraction of the value */
    double confidence;
};

struct live_request {
    const char *workload_name;
    const struct workload *workload;
    const struct description *machine;
    struct warming warming;
    struct goal goal;
    uint64_t seed;
    unsigned jobs;
};

/* The listener gets an answer after each sample, and a final one. An interrupted run gives the final one too, if any
 * sample had finished, and then fails. */
bool live_run(const struct live_request *request, struct listener *listener, struct error *error);
