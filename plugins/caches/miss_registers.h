/* The registers that limit how many misses a cache has in flight.
 *
 * Misses arrive in program order and not in order of time, so a register may be booked for a miss in the future while
 * it is idle now. Each remembers the gap before its latest booking. A miss that starts in a gap and outlasts it pushes
 * the booking back, so a register never serves more than one miss's worth of time at once. */
#pragma once

#include <livesim/plugin.h>

struct miss_register {
    uint64_t gap_from, busy_from, busy_until;
};

static inline uint64_t miss_register_start(const struct miss_register *candidate, uint64_t cycle)
{
    uint64_t in_gap = cycle > candidate->gap_from ? cycle : candidate->gap_from;
    uint64_t after = cycle > candidate->busy_until ? cycle : candidate->busy_until;
    return in_gap < candidate->busy_from ? in_gap : after;
}

/* The one that can start soonest; of those, one that is free for good. */
static inline struct miss_register *miss_register_choose(struct miss_register *registers, uint64_t count,
                                                         uint64_t cycle)
{
    struct miss_register *best = registers;
    uint64_t best_start = UINT64_MAX;
    for (struct miss_register *candidate = registers; candidate < registers + count; candidate++) {
        if (candidate->busy_until <= cycle)
            return candidate;
        uint64_t start = miss_register_start(candidate, cycle);
        best = start < best_start ? candidate : best;
        best_start = start < best_start ? start : best_start;
    }
    return best;
}

static inline void miss_register_book(struct miss_register *chosen, uint64_t start, uint64_t end)
{
    if (start >= chosen->busy_until) {
        *chosen = (struct miss_register){chosen->busy_until, start, end};
        return;
    }
    uint64_t overrun = end > chosen->busy_from ? end - chosen->busy_from : 0;
    *chosen = (struct miss_register){end, chosen->busy_from + overrun, chosen->busy_until + overrun};
}
