/* A pass over a workload's history. It trains either the predictors or the memory system of one machine, and counts
 * what they do. This runs plugins, so it belongs in a child. A pass borrows all that it names. */
#pragma once

#include "core/sampling/passes/pass_plan.h"
#include "core/sampling/passes/pass_result.h"

/* Where a sample takes over from the pass of accesses. */
struct fork_point {
    uint64_t position;
    size_t checkpoint;
    bool has_short_lead;
    struct sampler *sampler; /* whose sample it is; the pass does not look */
};

struct pass {
    const struct sample *sample; /* whose checkpoint does not count */
    enum pass_kind kind;
    const struct fork_point *points; /* in order */
    size_t point_count;
    /* Is called at each, with the machine as it is there. If it sets `enough`, the pass ends without a result. */
    bool (*on_point)(struct pass *pass, size_t number, struct fork_point point, struct machine *machine,
                     struct error *error);
    bool enough;
    /* Optional. The first gets the machine when it is new, and the second the instructions of the history so far. */
    void (*on_start)(struct pass *pass, struct machine *machine);
    void (*on_progress)(struct pass *pass, uint64_t instructions);
    /* Unless it is NULL, the pass tries to add its outflow to the workload's store, and sets this. */
    struct kept_pass *outflow;
};

/* The result is as pass_result.h says. */
bool pass_run(struct pass *pass, struct buffer *result, struct error *error);

/* The sample that takes over a pass's machine there. */
struct sample sample_at_point(struct sample sample, struct fork_point point, struct machine *machine);

/* As sample_simulate(), for a sample that should be forked from a pass: it makes a pass of its own. */
bool sample_simulate_after_pass(const struct sample *sample, double *counters, struct pc_costs *pc_costs,
                                struct error *error);
