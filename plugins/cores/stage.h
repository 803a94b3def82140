/* The time of a stage that keeps program order, and lets so many micro-operations pass in a cycle. It is a *moment*: a
 * cycle, with a fraction that says how much of it has been used. Each that passes moves it on by a *step*, which is a
 * cycle over the width. So one addition enforces both the order and the width. */
#pragma once

#include "pipeline.h"

enum { FRACTION_BITS = 16, ONE_CYCLE = 1 << FRACTION_BITS };

INLINE uint64_t moment_of(uint64_t cycle)
{
    return cycle << FRACTION_BITS;
}

INLINE uint64_t cycle_of(uint64_t moment)
{
    return moment >> FRACTION_BITS;
}

INLINE uint64_t start_of_cycle(uint64_t moment)
{
    return moment & -(uint64_t)ONE_CYCLE;
}

INLINE uint64_t start_of_next_cycle(uint64_t moment)
{
    return (moment | (ONE_CYCLE - 1)) + 1;
}

static inline uint64_t step_for(uint64_t width)
{
    return divide_up(ONE_CYCLE, width);
}

/* A step is rounded up, so a moment gains a little in each cycle that is filled. This takes that back, and must come
 * before it has gained a whole step. */
static inline uint64_t without_gain(uint64_t moment, uint64_t step)
{
    return moment - (uint32_t)(moment % ONE_CYCLE) % (uint32_t)step;
}
