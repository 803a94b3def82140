/* Records a run's history in segments, side by side. Each worker has its own copy of the program, which passes at the
 * emulator's speed over the segments that others take. The segments depend only on the run, so any number of workers
 * writes the same history. */
#pragma once

#include "core/checkpoint/recording.h"
#include "core/checkpoint/workload.h"

struct history_request {
    const struct run_request *run;
    const struct workload *workload; /* which need not have its checkpoints yet, */
    const struct place *places;      /* since these say where they go */
    /* A segment that has used half of its share of this, or of what memory allows, leaves gaps so as to end within it.
     * Leads and windows stay. */
    uint64_t most_bytes;
    unsigned jobs;
    /* It is called after each segment, with the instructions of the region so far. */
    void (*on_progress)(uint64_t instructions);
};

static inline uint64_t request_window_start(const struct history_request *request, size_t window)
{
    return request->workload->skipped_instructions + request->places[window].start;
}

static inline uint64_t request_window_end(const struct history_request *request, size_t window)
{
    return request_window_start(request, window) + request->places[window].instructions;
}

/* All but `first_lines`. Free the history whether or not this succeeds. */
bool history_record(const struct history_request *request, struct history *history, struct error *error);
