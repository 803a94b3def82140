/* A first idea of the answer, from checkpoints that have had neither their history nor their calibration. */
#pragma once

#include "core/sampling/events.h"
#include "core/sampling/sample.h"

/* Zero it, and set the metric and the answer's workload, machine, seed, confidence and start. */
struct preview {
    const char *metric; /* which the machine must have */
    struct answer answer;
    double start_seconds;
    double *counters; /* of the whole run, going by the samples so far */
};

/* Takes those of a few samples that the first `ready` checkpoints allow, and tells a provisional answer after each. */
bool preview_advance(struct preview *preview, const struct workload *workload, size_t ready, struct listener *listener,
                     struct error *error);
/* If set-up was interrupted, what the samples gave becomes the final answer. */
void preview_close(struct preview *preview, bool interrupted, struct listener *listener);
