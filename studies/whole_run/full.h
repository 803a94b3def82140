/* Every instruction in detail: the truth that estimates are held against. */
#pragma once

#include "core/checkpoint/builder.h"
#include "core/sampling/events.h"

struct full_request {
    const char *workload_name;
    struct run_request run;
    const struct description *machine;
    uint64_t seed;
    bool has_two_processors;        /* of the host */
    struct hash origin;             /* these two are only for the answer */
    uint64_t expected_instructions; /* for showing progress; 0 if unknown */

    /* Optional: gets the counters of each stretch of this many instructions in turn. */
    uint64_t stretch_instructions;
    void (*on_stretch)(void *context, const double *counters);
    void *context;
    struct buffer *slices; /* optional: gets each, as slice_encode() writes it */
    /* Both or neither: they get the cost of each instruction, and the names of the functions. */
    struct pc_costs *pc_costs;
    struct symbols *symbols;
    struct stage_watcher *watcher; /* optional: of the region, which is refused if it overflows */
};

/* The listener gets one final answer. An interrupted run gives that for the part that it has done, and then fails. */
bool full_run(const struct full_request *request, struct listener *listener, struct error *error);

/* The same without an answer and in this process, for a debugger. */
bool full_simulate_here(const struct full_request *request, struct error *error);

/* Opens a workload's recording to be run again. The caller closes `recording` and frees the rerun's program, whether or
 * not this succeeds. */
bool workload_rerun(const struct workload *workload, struct view *recording, struct rerun *rerun, struct error *error);
/* The names of its functions. */
bool workload_symbols(const struct workload *workload, struct symbols *symbols, struct error *error);
