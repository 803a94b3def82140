/* When the states that instructions pass on outside their registers are ready, such as the length of vectors. They are
 * renamed, so only a true dependence waits. */
#pragma once

#include "pipeline.h"

struct states {
    uint64_t ready_cycles[LIVESIM_STATES];
};

INLINE unsigned states_read_by(const struct livesim_uop *uop)
{
    return uop->states_read | (unsigned)livesim_is_float(uop->operation) << LIVESIM_STATE_FLOAT_ROUNDING;
}

/* Whether its work is to read or write them. */
INLINE bool moves_states(const struct livesim_uop *uop)
{
    return (uop->states_read | uop->states_written) && !livesim_is_vector(uop);
}

static inline uint64_t states_ready_cycle(const struct states *states, const struct livesim_uop *uop)
{
    uint64_t cycle = 0;
    for (unsigned set = states_read_by(uop); set; set &= set - 1)
        cycle = later(cycle, states->ready_cycles[__builtin_ctz(set)]);
    return cycle;
}

/* `cycle` is that of its result. */
static inline void states_finish(struct states *states, const struct livesim_uop *uop, uint64_t cycle)
{
    for (unsigned set = uop->states_written; set; set &= set - 1)
        states->ready_cycles[__builtin_ctz(set)] = cycle;
    for (unsigned set = uop->states_raised | (unsigned)livesim_is_float(uop->operation) << LIVESIM_STATE_FLOAT_FLAGS;
         set; set &= set - 1)
        states->ready_cycles[__builtin_ctz(set)] = later(states->ready_cycles[__builtin_ctz(set)], cycle);
}

/* For an instruction that moves states, whose registers are ready in `operands_cycle`. A value that is at hand goes to
 * younger instructions as they are decoded, so what counts is when it can be worked out, and not when it issues. */
static inline void states_move(struct states *states, const struct units *units, const struct livesim_uop *uop,
                               uint64_t operands_cycle)
{
    bool is_constant = !uop->sources[0] && !states_read_by(uop);
    states_finish(states, uop,
                  is_constant ? 0 : later(operands_cycle, states_ready_cycle(states, uop)) + units->int_latency);
}

/* This and the next are the same for a scalar floating-point operation, which is common. */
INLINE uint64_t states_float_ready_cycle(const struct states *states)
{
    return states->ready_cycles[LIVESIM_STATE_FLOAT_ROUNDING];
}

INLINE void states_finish_float(struct states *states, uint64_t cycle)
{
    states->ready_cycles[LIVESIM_STATE_FLOAT_FLAGS] = later(states->ready_cycles[LIVESIM_STATE_FLOAT_FLAGS], cycle);
}
