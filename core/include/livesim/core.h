/* A core: the part that gives instructions their time. */
#ifndef LIVESIM_CORE_H
#define LIVESIM_CORE_H

#include <livesim/stream.h>

/* The cycles in which an instruction passed the stages of a pipeline. They never fall from one to the next. */
struct livesim_stages {
    uint64_t fetched, decoded;
    uint64_t addressed; /* its memory operands are known */
    uint64_t executed, retired;
    uint64_t next_fetched; /* the instruction after it is fetched no earlier */
    /* These are optional, and only for the view of the pipeline. It has arrived when it could be dispatched,
     * and is ready once its operands are. */
    uint64_t arrived, dispatched, ready, issued;
    uint8_t depth; /* of the response to its load */
    bool is_held;  /* its fetch waited for room in the queue after it */
    bool is_fused, is_eliminated, is_replayed;
};

/* Runs in program order. They last for one call. */
struct livesim_batch {
    const struct livesim_run *runs;
    size_t run_count;
    const uint64_t *addresses; /* of each micro-operation in turn: its loads and then its stores, or its prefetch */
    /* NULL unless the batch is of one micro-operation. A core that leaves them alone has them all in one cycle. */
    struct livesim_stages *stages;
    unsigned thread; /* the core's hardware thread, from 0 */
};

/* Declares `uop` and its `run`, and goes through all of a batch. */
// NOLINTBEGIN(bugprone-macro-parentheses): a name that is declared is no expression
#define LIVESIM_FOR_EACH_UOP(uop, run, batch)                                                              \
    for (const struct livesim_run *run = (batch)->runs, *livesim_last_run = run + (batch)->run_count;      \
         run < livesim_last_run; run++)                                                                    \
        for (const struct livesim_uop *uop = run->block->uops, *livesim_end = uop + run->block->uop_count; \
             uop < livesim_end; uop++)
// NOLINTEND(bugprone-macro-parentheses)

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

/* What the host has handed to a core so far. It is counted only on a machine with a power model. */
struct livesim_activity {
    uint64_t instructions, cycles;
    uint64_t operations[LIVESIM_OPERATION_ROOM];
    uint64_t simple_operations; /* those that need no more than an adder: all but products, quotients and floats */
    uint64_t loads, stores;     /* instructions that read memory, and that write it */
    uint64_t operands, results; /* registers read, and written */
    uint64_t integer_operands, integer_results, float_operands, float_results;
    uint64_t fetched; /* the instructions, and those of wrong paths */
};

#endif
