/* A pass over a workload's history. It trains either the predictors or the memory system of one machine, and counts
 * what they do. This runs plugins, so it belongs in a child. A pass borrows all that it names. */
#pragma once

#include "core/checkpoint/history/streams.h"
#include "core/sampling/passes/pass_plan.h"

struct pass {
    const struct sample *sample; /* without its checkpoint */
    enum pass_kind kind;
    /* Optional. The first is called where each lead begins, with the machine as it is there; if it sets `enough`, the
     * pass ends without a result. The second gets the instructions of the history so far. */
    bool (*on_lead)(struct pass *pass, size_t checkpoint, struct machine *machine, struct error *error);
    void (*on_progress)(struct pass *pass, uint64_t instructions);
    bool enough;
    void (*on_start)(struct pass *pass, struct machine *machine); /* optional too; the machine is new */
    const bool *wanted; /* optional: by checkpoint, the only leads for `on_lead` */
    /* Unless it is NULL, the pass tries to add its outflow to the workload's store, and sets this if it has. */
    struct kept_pass *outflow;
    /* For a pass over all of a history that is still being recorded: waits for more blocks, and adds them and what the
     * tables have gained. If it cannot, it sets `enough`. */
    void (*await_blocks)(struct pass *pass, struct history_tables *tables);
};

/* The result is as pass_result.h says. */
bool pass_run(struct pass *pass, struct buffer *result, struct error *error);
