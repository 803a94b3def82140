/* SMARTS: many short units at a fixed period, on a machine that is warmed all the way between them. If their variation
 * shows that they were too few for the precision, the run is made again with as many as it calls for. */
#pragma once

#include "studies/live/live.h"
#include "studies/whole_run/recorded_run.h"

enum { DEFAULT_UNIT_INSTRUCTIONS = 1000 };

struct smarts_request {
    struct goal goal;
    uint64_t unit_instructions;
    size_t chunks; /* that are simulated in parallel, each from LiveCache; 0 leaves it to the length of the run */
};

/* The listener gets an answer after each pass. An interrupted run gives the last as final, and then fails. */
bool smarts_run(const struct recorded_run *recorded, const struct smarts_request *request, struct listener *listener,
                struct error *error);
