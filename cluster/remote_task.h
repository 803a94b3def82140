/* What a worker is asked to do: a sample, a pass over a history, or a chunk of a whole run. On the network it is this
 * struct, and then the keys of its machine's modules. Both ends are the same executable. */
#pragma once

#include "core/sampling/sample.h"

/* What it must have fetched. A key of zeros stands for nothing. */
enum need {
    NEED_STATE, /* of a chunk, its plan; of a pass, the excerpt */
    NEED_LINES,
    NEED_SHARERS,
    NEED_CONSTANTS,
    NEED_RECORDING,
    NEED_PREDICTIONS, /* of a pass, its plan */
    NEED_MACHINE,
    NEEDS
};

struct remote_task {
    struct hash keys[NEEDS];
    enum { REMOTE_SAMPLE, REMOTE_PASS, REMOTE_CHUNK } kind;
    size_t chunk;

    /* Without their pointers and spans. */
    struct sample sample;
    uint64_t warming_policy; /* by its number */
    struct checkpoint checkpoint;
    enum state_kind state_kind;
    uint64_t skipped_instructions, lead_instructions;
    char command[64];
};

/* The same on a worker, with all that it needs. */
struct assignment {
    struct remote_task remote_task;
    const struct description *machine;
    struct store store;
    struct span spans[NEEDS];
};

/* Runs plugins, so it belongs in a child. One that does a chunk stays where that began, to go on to a later one of the
 * same run and machine, and is good for nothing else. */
bool assignment_do(const struct assignment *assignment, struct buffer *result, struct error *error);
