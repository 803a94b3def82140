/* A first idea of the answer, from checkpoints that have had neither their history nor their calibration, or from
 * the first parts of a run that is simulated whole. */
#pragma once

#include "core/sampling/events.h"
#include "core/sampling/sample.h"

enum { PREVIEW_SAMPLES = 16 };

/* Zero it, and set the metric and the answer's workload, machine, seed, confidence and start. */
struct preview {
    const char *metric; /* which the machine must have */
    struct answer answer;
    double start_seconds;
    double *counters; /* of the whole run, going by the samples so far */
    bool is_of_whole;
};

/* Takes the counters of the next sample, and tells a provisional answer. */
void preview_add(struct preview *preview, const struct workload *workload, const double *counters,
                 struct listener *listener);
/* Takes those of a few samples that the first `ready` checkpoints allow, and tells a provisional answer after each. */
bool preview_advance(struct preview *preview, const struct workload *workload, size_t ready, struct listener *listener,
                     struct error *error);
/* If the work was interrupted, what the samples gave becomes the final answer. */
void preview_close(struct preview *preview, bool interrupted, struct listener *listener);
