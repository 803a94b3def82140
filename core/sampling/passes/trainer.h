/* A chain's prefetchers learn with timing, and so depend a little on the core. For a machine that has set-up's caches
 * and another setting of its core, the chain is played on the *trainer*: that machine with set-up's core. Its parked
 * states then serve every such core, and no result depends on which was asked for first. */
#pragma once

#include "core/checkpoint/workload.h"
#include "core/machine/description/machine_copy.h"

/* It borrows all but its core from a machine. */
struct trainer {
    struct description description;
    struct machine_copy owner; /* of its core */
};

/* Puts the core of set-up's machine in a workload that is not yet sealed. */
bool trainer_keep(struct workload *workload, const struct description *machine, struct error *error);

/* False if the machine has no trainer, and the description is then its own. Close it in any case. */
bool trainer_open(struct trainer *trainer, const struct workload *workload, const struct description *machine);
void trainer_close(struct trainer *trainer);
