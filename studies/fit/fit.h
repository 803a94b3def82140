/* Fits a machine to measured cycles. It is an exploration whose workloads have their measurements, and whose objective
 * is the cycles. Those with no weight are left out of the search, and show how well its result holds. */
#pragma once

#include "studies/explore/exploration.h"
#include "studies/whole_run/full.h"

struct fit {
    struct candidate *start, *best; /* the first is as near to the base machine as the space allows */
    bool is_idle[MOST_PARAMETERS];  /* no value that was tried made any difference */
    bool is_exhausted;              /* the budget ended the search */
    size_t designs;
    /* By workload. These are the caller's to free. */
    struct fitted_row {
        struct interval before, after; /* cycles on the base machine, and on the best */
        uint64_t instructions;
    } * rows;
};

/* Checks the space against the base machine. It needs no workload yet. */
bool fit_begin(struct exploration *exploration, struct fit *fit, struct error *error);
bool fit_search(struct exploration *exploration, struct fit *fit, struct error *error);
/* Fills in the rows: by sampling, or if there are `runs`, by simulating each whole. */
bool fit_judge(struct exploration *exploration, struct fit *fit, const struct run_request *runs, struct error *error);
