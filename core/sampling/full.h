/* Every instruction in detail: the truth that estimates are held against. */
#pragma once

#include "core/checkpoint/builder.h"
#include "core/sampling/events.h"

struct full_request {
    const char *workload_name;
    struct run_request run;
    const struct description *machine;
    uint64_t expected_instructions; /* for showing progress; 0 if unknown */

    /* Optional: gets the counters of each stretch of this many instructions in turn. */
    uint64_t stretch_instructions;
    void (*on_stretch)(void *context, const double *counters);
    void *context;
    struct ledger *ledger; /* optional: gets the cost of each instruction */
};

/* The listener gets one final answer. An interrupted run gives that for the part that it has done, and then fails. */
bool full_run(const struct full_request *request, struct listener *listener, struct error *error);

/* The same without an answer and in this process, for a debugger. */
bool full_simulate_here(const struct full_request *request, struct error *error);

/* Makes the request that runs a workload's program again from its journal. The caller closes `recording` and frees
 * `program`, whether or not this succeeds, and keeps them for as long as the request is in use. */
bool workload_rerun(const struct workload *workload, struct view *recording, struct program *program,
                    struct run_request *run, struct error *error);
