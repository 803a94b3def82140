/* Runs a recorded program through its region, and writes its history into a workload's store. */
#pragma once

#include "core/checkpoint/recording.h"
#include "core/checkpoint/workload.h"

struct history_request {
    const struct run_request *run;
    const struct workload *workload; /* which need not have its checkpoints yet, */
    const struct place *places;      /* since these say where they go */
    /* Past half of this, or of what memory allows, it leaves gaps so as to end within it. Leads and windows stay. */
    uint64_t most_bytes;
    /* It is called a few dozen times in all, with the instructions of the region so far. */
    void (*on_progress)(uint64_t instructions);
};

/* All but `first_lines`. Free the history whether or not this succeeds. */
bool history_write(const struct history_request *request, struct history *history, struct error *error);
