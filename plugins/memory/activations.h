/* How fast a rank of DRAM may open rows: one every tRRD, and four in any span of tFAW. Time goes in ticks, of which a
 * span has eight. */
#pragma once

#include "calendar.h"

enum { SPAN_TICKS = 8, ACTIVATIONS_PER_SPAN = 4 };

struct activations {
    struct calendar made, barred;
};

static inline uint64_t activations_first_free(const struct activations *activations, uint64_t tick)
{
    return calendar_find(&activations->barred, tick, 1);
}

/* `gap` is tRRD, at least a tick. */
static inline void activations_add(struct activations *activations, uint64_t tick, uint64_t gap, bool limits_spans)
{
    uint64_t before = tick < gap ? tick : gap - 1, first = tick < SPAN_TICKS ? 0 : tick - SPAN_TICKS + 1;
    calendar_mark(&activations->made, tick, 1);
    calendar_mark(&activations->barred, tick - before, before + gap);
    uint64_t near = calendar_from(&activations->made, first);
    if (first % 64)
        near |= calendar_from(&activations->made, (first | 63) + 1) << (64 - first % 64);
    for (; limits_spans && first <= tick; first++, near >>= 1)
        if (__builtin_popcountll(near & ((1 << SPAN_TICKS) - 1)) >= ACTIVATIONS_PER_SPAN)
            calendar_mark(&activations->barred, first, SPAN_TICKS);
}
