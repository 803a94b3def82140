/* Tells a direction predictor of the instructions that it follows, stage by stage and in the order of time. The core
 * works out all of an instruction's cycles at once, so its events wait here until fetch has come as far. */
#pragma once

#include "core/machine/branch_unit.h"

#include <livesim/core.h>

/* It owns its arrays. */
struct following {
    unsigned wanted;                    /* a sum of enum livesim_follows */
    uint64_t count, fetch_cycle;        /* of the next instruction */
    struct livesim_event *instructions; /* a ring, by number, of those that have events to come */
    uint64_t mask, oldest;
    struct waiting_event *waiting; /* a heap */
    size_t waiting_count;
};

static inline bool following_wants(const struct following *following, unsigned branch)
{
    return branch || !(following->wanted & LIVESIM_FOLLOW_ONLY_BRANCHES);
}

/* For an instruction that it wants: gives what is due, tells of the fetch, and judges it if it is a branch. */
void following_fetch(struct following *following, struct branch_unit *unit, struct livesim_instruction *instruction,
                     uint64_t address, uint64_t value);
/* The same for any instruction of a trace. Returns the verdict. */
enum livesim_redirect following_fetch_executed(struct following *following, struct branch_unit *unit,
                                               const struct executed *executed, const struct trace *trace);
/* For the latest instruction, once the core has timed it. */
void following_schedule(struct following *following, const struct livesim_uop *instruction,
                        const struct livesim_stages *stages);
/* Without timing, all the events that are still to come are given at once. */
void following_flush(struct following *following, struct branch_unit *unit);
void following_free(struct following *following);
