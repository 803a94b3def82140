/* Tells spinning from work. A thread spins in a short loop that loads the same addresses as in the pass before, stores
 * nothing but by an atomic, and branches on what it loaded. A zeroed detector is a new one. */
#pragma once

#include "core/emulation/source.h"

struct spinning {
    struct loop_pass {
        uint64_t end_pc, addresses; /* the second is a hash of them */
        uint64_t instructions;
    } now, last;
    bool stores, suspect, tests_load, has_atomic;
    bool loaded[LIVESIM_REGISTERS]; /* whether a register's value comes from a load in this pass */
};

/* Returns how many instructions there were in the passes of spinning that end in this trace. */
uint64_t spinning_count(struct spinning *spinning, const struct trace *trace);
