/* Made-up loops that press a machine against its limits: some do nothing but miss, store or prefetch, with results that
 * nothing uses. Each follows from its seed, and never ends. */
#pragma once

#include "base/random.h"
#include "core/emulation/stored_trace.h"
#include "core/machine/machine.h"

enum { STRESS_LONGEST_BODY = 40 };

struct stress {
    struct source source;
    struct machine *machine;    /* whose core that is furthest behind runs next */
    struct block_finder finder; /* for its user to free */
    struct random random;
    struct stress_step {
        struct stored_instruction instruction;
        uint64_t base, stride, span; /* its addresses: a stride of 1 scatters them over the span */
    } steps[STRESS_LONGEST_BODY + 1];
    size_t step_count;
    struct stress_place {
        size_t step;
        uint64_t iteration;
    } places[LIVESIM_MOST_CORES];
};

/* In a steady loop every iteration is like the last: nothing is left to chance, and no array ends. */
void stress_open(struct stress *stress, struct machine *machine, uint64_t seed, bool is_steady);
