/* One of set-up's passes, begun in a child while the history is still being recorded. It can only save time: where it
 * has no result, the usual pass is made afterwards, and gives the same. */
#pragma once

#include "core/sampling/events.h"
#include "core/sampling/sampler.h"

struct early_pass {
    enum pass_kind kind; /* no twin; the rest begins zeroed */
    struct child child;
    bool has_begun;
};

/* Hands it the next instalment of the history. The workload must have the places of its checkpoints. The first call
 * begins the pass, unless the machine's samples have to be forked from it, or do without it. */
void early_pass_feed(struct early_pass *pass, struct workload *workload, const struct description *machine,
                     struct span instalment);
/* Waits for it and gives the sampler its result, or stops it if the sampler's pass is thinned or not needed. Fails only
 * if the user interrupts. */
bool early_pass_finish(struct early_pass *pass, struct sampler *sampler, struct listener *listener,
                       struct error *error);
void early_pass_stop(struct early_pass *pass);
