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
    uint64_t decode_cycles;    /* one less */
    /* The earliest moments for the next instruction. It reaches the end of the front end a cycle before it can be
     * dispatched. */
    uint64_t arrival, dispatch, retirement;
    struct passage *passages, *next_passage; /* a log */
    ptrdiff_t fetch_queue_bytes, rob_bytes;  /* in that log, back to the instruction whose place the next one takes */
    size_t left_before_slide;
    struct free_list loads, results[2]; /* integer, and floating point */
    uint64_t fetch_line;
    uint64_t steered_cycle; /* before which the latest branch or flush let nothing be fetched */
    uint64_t fetch_step, step;
    struct slots slots;
    uint64_t explained_slots;                 /* that an instruction has filled, or that have been charged to a cause */
    uint64_t barrier_cycle;                   /* no memory access may issue before it */
    uint64_t fetched_cycle, dispatched_cycle; /* of the latest instruction, if it took a long path */
    uint64_t refetch_cycle;                   /* in which fetch started again after the latest misprediction */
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

INLINE const struct passage *older(const struct ooo *core, ptrdiff_t bytes)
{
    return (const struct passage *)((const char *)core->next_passage - bytes);
}

/* Of the latest instruction; 0 before the first. */
INLINE uint64_t retired_cycle(const struct ooo *core)
{
    return cycle_of(core->next_passage[-1].retirement);
}

/* The rename registers of a name. */
INLINE struct free_list *results_of(struct ooo *core, unsigned name, enum livesim_form form)
{
    return &core->results[form == LIVESIM_FORM_INTEGER ? 0 : name / LIVESIM_FIRST_FLOAT_REGISTER];
}
