/* Adds up the slices of a run in which every instruction is simulated, and gives its answer. It borrows its request. */
#pragma once

#include "studies/whole_run/full.h"

struct run_totals {
    const struct full_request *request;
    double *totals, *stretch; /* counters: of all, and of the stretch that is not yet complete */
};

void run_totals_open(struct run_totals *run_totals, const struct full_request *request);
void run_totals_close(struct run_totals *run_totals);

/* Takes what execution_measure_slice() wrote, in the order of the run. */
void run_totals_add(struct run_totals *run_totals, struct reader slices);

/* Gives the last stretch, and completes an answer that has its time, `converged` and whatever else is its own. */
void run_totals_tell(struct run_totals *run_totals, struct answer *answer, struct listener *listener);
