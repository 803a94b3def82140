/* The state of the out-of-order core. */
#pragma once

#include "backlog.h"
#include "convergence.h"
#include "issue_window.h"
#include "logs.h"
#include "states.h"
#include "store_queue.h"
#include "top_down.h"
#include "vector_unit.h"

struct ooo {
    uint64_t width, fetch_width, fetch_queue, rob, issue_window, load_queue, store_queue, int_registers, fp_registers;
    uint64_t mispredict_penalty, taken_penalty;
    uint64_t issue_width;
    bool fusion, move_elimination;
    struct units units;
    uint64_t forwarded_loads, blocked_loads, replays, fused_pairs, eliminated_moves;

    struct livesim_host *host;
    uint64_t front_end_cycles; /* from fetch to dispatch */
    struct passages passages;
    /* The places in it of the instructions that are so many older than the one in hand. */
    ptrdiff_t fetch_width_older, fetch_queue_older, width_older, rob_older;
    struct free_list loads, integer_results, float_results;
    uint64_t fetch_cycle, fetch_line;
    uint64_t barrier_cycle; /* no memory access may issue before it */
    struct slots slots;
    uint64_t refetch_cycle; /* in which fetch started again after the latest misprediction */
    struct issue_window window;
    struct store_queue stores;
    struct backlog prefetches; /* they retire at once, but no more are under way than loads could be */
    uint64_t ready_cycles[LIVESIM_REGISTERS];
    struct states states;

    /* The rest is for an extended core: one with a front end, a predictor of dependences, fusion, move elimination or
     * detailed latencies. The others run copies of the code that have none of those. */
    bool is_extended, has_details;
    struct livesim_pipeline pipeline;
    struct top_down top_down;
    struct pending_store {
        uint64_t pc, addressed_cycle;
    } * pending_stores;    /* beside the entries of the store queue */
    uint64_t replay_cycle; /* in which the load in hand was found to have gone too early, or 0 */
    struct fusible {
        enum livesim_idiom idiom;
        unsigned result;
        uint64_t issued_cycle;
    } previous;
    struct convergence convergence;

    struct vector_unit vectors;
};

/* -1 is the latest. */
INLINE struct passage *older(const struct ooo *core, ptrdiff_t place)
{
    return &core->passages.end[place];
}

INLINE bool is_float(unsigned name)
{
    return __builtin_expect(name >= LIVESIM_FIRST_FLOAT_REGISTER, false);
}
