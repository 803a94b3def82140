/* SimFlex's procedure for designing a sample: from about thirty checkpoints, how much warm-up a workload needs on a
 * machine, which window is cheapest, and how many checkpoints give a precision. */
#pragma once

#include "studies/live/live.h"

enum { DESIGN_CHECKPOINTS = 30, DESIGN_WARMUPS = 7, DESIGN_WINDOWS = 6 };

struct design_request {
    const struct workload *workload;
    const struct description *machine;
    struct goal goal;
    uint64_t seed;
    unsigned jobs;
};

struct design {
    size_t checkpoints; /* that it looked at */

    /* The cold-start curve. Errors are relative to samples with history, or in a workload that has none to the last
     * row. */
    struct warmup_row {
        uint64_t instructions;
        double cold_error, livecache_error; /* of the goal's metric */
        double misprediction_error;         /* with LiveCache */
    } warmups[DESIGN_WARMUPS];

    struct window_row {
        uint64_t instructions;
        double variation; /* the metric's coefficient of variation among windows */
        double samples;   /* that plain random sampling would need */
        double cost;      /* of those, relative to the cheapest row */
    } windows[DESIGN_WINDOWS];
    size_t window_count;

    uint64_t lead_instructions, window_instructions, checkpoint_count; /* recommended */
    bool has_history;
    bool predictor_unsettled; /* it was still learning at the end of the longest warm-up */
};

bool design_run(const struct design_request *request, struct listener *listener, struct design *design,
                struct error *error);
