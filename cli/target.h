/* What a command is asked to simulate: a live workload, a bundled program by name, or a program after "--". */
#pragma once

#include "cli/options.h"
#include "core/checkpoint/builder.h"

struct target {
    char *name;
    bool after_dashes;
    bool live;                /* it was set up before, and `workload` is open */
    struct workload workload; /* otherwise empty until the command sets it up */
    struct program program;   /* unless it is live */
};

struct targets {
    struct target *items;
    size_t count;
};

/* Resolves the operands from `first` on, and then the program, so that a mistake in any shows before work begins.
 * Without `allow_live`, a name can only be a bundled program's. Free the targets whether or not this succeeds. */
bool targets_open(struct targets *targets, const struct options *options, size_t first, bool allow_live,
                  struct error *error);
void targets_free(struct targets *targets);
