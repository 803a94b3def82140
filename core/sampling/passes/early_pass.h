/* Set-up's pass of accesses, begun in a child while the history is still being recorded. It can only save time: where
 * it has no result, the usual pass is made afterwards, and gives the same. A zeroed one has not begun. */
#pragma once

#include "core/sampling/events.h"
#include "core/sampling/sampler.h"

struct early_pass {
    struct child child;
    bool has_begun;
};

/* Hands it the next instalment of the history. The workload must have the places of its checkpoints. The first call
 * begins the pass, unless the machine's samples have to be forked from it, or do without it. */
void early_pass_feed(struct early_pass *pass, struct workload *workload, const struct description *machine,
                     struct span instalment);
/* Waits for it, and gives the sampler its result, if it has one. Fails only if the user interrupts. */
bool early_pass_finish(struct early_pass *pass, struct sampler *sampler, struct listener *listener,
                       struct error *error);
void early_pass_stop(struct early_pass *pass);
