/* The loads of a wrong path, after Eyerman, Van den Steen, Heirman and Hur (ISPASS 2023). A wrong path often joins the
 * right one. From there on, an instruction has the same operands on both, unless they come from code that only one of
 * them ran. So as the right path is timed, each such load is sent a first time, in the cycle in which the wrong path
 * would have issued it. The other loads of a wrong path have no address that could be known, and are left out. */
#pragma once

#include "pipeline.h"

#include <string.h>

/* How far each path is followed in search of the other. */
enum { SEARCHED_BLOCKS = 8, SEARCHED_INSTRUCTIONS = 64 };

struct convergence {
    struct livesim_speculation *path;
    uint64_t patience; /* instructions for which it still searches; 0 once it has ended */
    const struct livesim_wrong_run *wrong, *end;
    size_t place; /* in that run */
    uint64_t depth_cycles, resolved_cycle;
    uint64_t
        ready_cycles[LIVESIM_REGISTERS]; /* on the wrong path; from `resolved_cycle` on, the value is not to be had */
};

static inline void convergence_begin(struct convergence *self, const uint64_t *ready_cycles, uint64_t resolved_cycle)
{
    self->wrong = self->path->runs;
    self->end = self->wrong + self->path->run_count;
    self->place = 0;
    self->resolved_cycle = resolved_cycle;
    while (self->end > self->wrong &&
           (!self->end[-1].fetched || self->end[-1].cycle + self->depth_cycles + 1 >= resolved_cycle))
        self->end--;
    self->patience = self->end > self->wrong ? SEARCHED_INSTRUCTIONS : 0;
    if (self->patience)
        memcpy(self->ready_cycles, ready_cycles, sizeof self->ready_cycles);
}

INLINE void convergence_set_results(struct convergence *self, const struct livesim_uop *uop, uint64_t cycle)
{
    for (size_t i = 0; i < sizeof uop->destinations && uop->destinations[i]; i++)
        self->ready_cycles[uop->destinations[i]] = cycle;
}

INLINE void convergence_step(struct convergence *self)
{
    if (++self->place < self->wrong->fetched)
        return;
    self->place = 0;
    self->patience = ++self->wrong < self->end ? self->patience : 0;
}

/* Passes over the wrong path up to the instruction at `pc`, if that is near. */
static inline bool convergence_seek(struct convergence *self, uint64_t pc)
{
    const struct livesim_wrong_run *found = self->wrong,
                                   *last = found + earlier((uint64_t)(self->end - found), SEARCHED_BLOCKS);
    for (size_t first = self->place; found < last; found++, first = 0)
        if (first < found->fetched && found->run.block->uops[first].pc <= pc &&
            pc <= found->run.block->uops[found->fetched - 1].pc)
            break;
    for (; found < last && self->patience && self->wrong <= found; convergence_step(self)) {
        const struct livesim_uop *skipped = &self->wrong->run.block->uops[self->place];
        if (self->wrong == found && skipped->pc == pc)
            return true;
        convergence_set_results(self, skipped, self->resolved_cycle);
    }
    return false;
}

/* For each instruction of the right path while there is patience, before it is timed. */
static inline void convergence_follow(struct convergence *self, const struct livesim_uop *uop,
                                      const uint64_t *addresses, const struct units *units)
{
    if (self->wrong->run.block->uops[self->place].pc != uop->pc && !convergence_seek(self, uop->pc)) {
        convergence_set_results(self, uop, self->resolved_cycle);
        self->patience -= self->patience > 0;
        return;
    }
    uint64_t dispatched = self->wrong->cycle + self->depth_cycles, cycle = dispatched + 1;
    for (size_t i = 0; i < sizeof uop->sources; i++)
        cycle = later(cycle, self->ready_cycles[uop->sources[i]]);
    if (is_barrier(uop->operation)) {
        self->patience = 0;
        return;
    }
    if (uop->loads && cycle < self->resolved_cycle)
        cycle = self->path
                    ->access(self->path, (struct livesim_request){.address = *addresses,
                                                                  .cycle = cycle,
                                                                  .pc = uop->pc,
                                                                  .bytes = uop->access_bytes,
                                                                  .cause = LIVESIM_CAUSE_LOAD,
                                                                  .waited_cycles = cycles_between(dispatched, cycle)})
                    .cycle;
    convergence_set_results(self, uop, cycle + units->operations[uop->operation].cycles);
    convergence_step(self);
}
