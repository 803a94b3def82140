/* A core: the part that gives instructions their time. */
#ifndef LIVESIM_CORE_H
#define LIVESIM_CORE_H

#include <livesim/instruction.h>

struct livesim_core_functions {
    /* Times the next instructions, and returns the cycle in which the last of them retires. How the stream is cut into
     * batches must make no difference. */
    uint64_t (*simulate)(void *instance, const struct livesim_batch *batch);
};

/* Why nothing retired. */
enum livesim_stall {
    LIVESIM_STALL_BRANCH,
    LIVESIM_STALL_FETCH,
    LIVESIM_STALL_EXECUTE,
    LIVESIM_STALL_STORE,
    LIVESIM_STALL_TRANSLATION,
    LIVESIM_STALL_DATA = 16, /* plus the `depth` of the load's response */
    LIVESIM_STALL_ROOM = LIVESIM_STALL_DATA + 256,
};

/* The CPI stack, in retirement slots. All the time that a core does not put here is reported as `stack.base`. */
struct livesim_stack {
    uint64_t slots_per_cycle; /* 1 unless the core's `create` changes it */
    uint64_t lost_slots[LIVESIM_STALL_ROOM];
};

#endif
