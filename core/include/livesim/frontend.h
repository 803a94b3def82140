/* The two parts that a core may lean on: a front end, which decides when each instruction is fetched, and a predictor
 * of which loads depend on which stores. */
#ifndef LIVESIM_FRONTEND_H
#define LIVESIM_FRONTEND_H

#include <livesim/memory.h>
#include <livesim/stream.h>

/* A block on a wrong path, with the outcome that is predicted for it. It has no addresses. */
struct livesim_wrong_run {
    struct livesim_run run;
    size_t fetched; /* how many of its micro-operations */
    uint64_t cycle; /* in which fetch began on them */
};

/* What a front end needs to go down the wrong path of the latest mispredicted branch. */
struct livesim_speculation {
    uint64_t pc; /* at which that path starts */
    /* The block at an address, or NULL where the code is not known. */
    const struct livesim_block *(*code)(struct livesim_speculation *speculation, uint64_t pc);
    /* Fills in the outcome of the path's next branch, which ends this run. Returns false if it is taken and the btb
     * lacks it, so that only decode would find it. The machine's predictors learn nothing from it. */
    bool (*predict)(struct livesim_speculation *speculation, struct livesim_run *run);
    /* A fetch or a load of that path. The caches see it as a prefetch with `wrong_path` set. */
    struct livesim_response (*access)(struct livesim_speculation *speculation, struct livesim_request request);

    /* A front end that goes down wrong paths sets `runs` in its `create`, and lists there what it has fetched. The core
     * and the view of the pipeline read the list, and the host empties it after each misprediction. */
    struct livesim_wrong_run *runs;
    size_t run_count;
};

/* Micro-operations come in program order, each with its run. That has the outcome if it is a branch. */
struct livesim_frontend_functions {
    /* Returns the cycle in which it is fetched, which is `cycle` at the earliest, and never falls. The front end itself
     * puts right what decode would. */
    uint64_t (*fetch_uop)(void *instance, const struct livesim_uop *uop, const struct livesim_run *run, uint64_t cycle);
    /* All that was fetched after the latest micro-operation is thrown away, and fetch starts again in `cycle`. After a
     * misprediction there was a wrong path until then, of which the core could hold `room` micro-operations. */
    void (*restart)(void *instance, bool is_mispredicted, uint64_t cycle, uint64_t room);
    /* Optional: goes down a wrong path without timing, with requests that are `warming` and have this cycle. */
    void (*warm)(void *instance, uint64_t cycle);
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
    struct livesim_speculation *speculation; /* with a front end */

    /* The core sets this in its `create`, which comes first; and with a front end it counts the slots. */
    uint64_t fetch_width;
    uint64_t slots[LIVESIM_TOP_DOWN_SHARES];
};

#endif
