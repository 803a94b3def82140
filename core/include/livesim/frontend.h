/* The two parts that a core may lean on: a front end, which decides when each instruction is fetched, and a predictor
 * of which loads depend on which stores. */
#ifndef LIVESIM_FRONTEND_H
#define LIVESIM_FRONTEND_H

#include <livesim/instruction.h>
#include <livesim/memory.h>

/* Straight-line code on a wrong path. Only the last of its instructions may be a branch. */
struct livesim_block {
    const struct livesim_instruction *instructions; /* as the code has them, and so without outcomes or addresses */
    size_t count;
    uint64_t next_pc; /* where the predictors lead from here, */
    bool taken;       /* and whether that is by a taken branch */
    bool is_unknown;  /* the btb lacks that taken branch, so it is found by decode */
    /* The front end sets these: how many of them it fetched, and when it began to. */
    size_t fetched;
    uint64_t cycle;
};

/* The host's way down the wrong path of the latest mispredicted branch. */
struct livesim_wrong_path {
    /* Follows the predictors through one more block. NULL where the path comes to anything but known code. */
    struct livesim_block *(*next)(struct livesim_wrong_path *path);
    /* A fetch or a load of that path. The caches see it as a prefetch with `wrong_path` set. */
    struct livesim_response (*access)(struct livesim_wrong_path *path, struct livesim_request request);
    /* A front end's `create` sets this if it goes down wrong paths: how far the host is to go without timing. */
    uint64_t usual_instructions;
    /* Those that `next` has given since the misprediction. They last until it is called for another. */
    struct livesim_block *blocks;
    size_t block_count;
};

/* Instructions come in program order, with the verdict of the machine's predictors. */
struct livesim_frontend_functions {
    /* Returns the cycle in which it is fetched, which is `cycle` at the earliest, and never falls. The front end itself
     * puts right what decode would. */
    uint64_t (*fetch)(void *instance, const struct livesim_instruction *instruction, uint64_t cycle);
    /* All that was fetched after this, the latest instruction, is thrown away, and fetch starts again in `cycle`. If it
     * has a `redirect` there was a wrong path until then, of which the core could hold `room` instructions. */
    void (*restart)(void *instance, const struct livesim_instruction *instruction, uint64_t cycle, uint64_t room);
};

/* The core numbers its stores from 1 or more. The first two come at dispatch, and return the store to wait for, or 0.
 */
struct livesim_memdep_functions {
    uint64_t (*load)(void *instance, uint64_t pc);
    uint64_t (*store)(void *instance, uint64_t pc, uint64_t number);
    /* A load went ahead of the store that it needed, and was replayed. */
    void (*violation)(void *instance, uint64_t load_pc, uint64_t store_pc);
};

/* Where the slots of dispatch go, after Yasin (ISPASS 2014). */
enum livesim_top_down {
    LIVESIM_RETIRING,
    LIVESIM_BAD_SPECULATION,
    LIVESIM_FRONTEND_BOUND,
    LIVESIM_BACKEND_BOUND,
    LIVESIM_TOP_DOWN_SHARES,
};

/* What a core, those two parts and the host know of each other. */
struct livesim_pipeline {
    /* The host sets these. The functions are NULL where the description has no such part. */
    const struct livesim_frontend_functions *frontend;
    const struct livesim_memdep_functions *memdep;
    void *frontend_instance, *memdep_instance;
    struct livesim_wrong_path *wrong_path;

    /* The core sets this in its `create`, which comes first; and with a front end it counts the slots. */
    uint64_t fetch_width;
    uint64_t slots[LIVESIM_TOP_DOWN_SHARES];
};

#endif
