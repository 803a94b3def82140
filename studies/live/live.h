/* Live sampling: checkpoints are simulated in parallel until the estimate is as precise as was asked. With a baseline,
 * each is simulated on both machines, and the answer has two more metrics: `speedup`, the baseline's time over this
 * machine's, and `ratio`, this machine's value of the goal's metric over the baseline's. */
#pragma once

#include "core/sampling/estimators/estimator.h"
#include "core/sampling/sampler.h"

/* A precision is an interval's half-width as a fraction of its value; 0 asks for none. */
struct goal {
    const char *metric;
    double precision, ratio_precision;
    double confidence;
};

struct live_request {
    const char *workload_name;
    struct sampler *sampler, *baseline; /* of one workload; the second may be NULL */
    enum estimator estimator;
    struct goal goal;
    size_t fewest_samples; /* it goes on to so many, whatever its precision */
    uint64_t seed;
    unsigned jobs;
    double setup_seconds; /* that went into setting the workload up for this answer, and count in its time */
    bool keeps_effort;    /* its samples are warmed as set-up's are, whatever that may lose */
    /* Optional, and 0. If the workload needs more checkpoints, it gets how many, and there is no final answer. */
    size_t *more_checkpoints;
    const char *why_whole; /* for the note, if the workload is whole and not too short to sample */
    bool has_estimate;     /* from samples, which is better than any from the start of a whole run */
};

/* The listener gets an answer after each sample, or every few once there are many, and a final one. While the history
 * is played, it gets a few provisional ones, and then any activity. An interrupted run gives the final one too, if any
 * sample had finished, and then fails. */
bool live_run(const struct live_request *request, struct listener *listener, struct error *error);
