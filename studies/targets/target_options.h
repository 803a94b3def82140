/* How a target is to be run. Text is borrowed. */
#pragma once

#include "base/words.h"

struct target_options {
    struct words program, environment; /* the first is the command line of a target without a name */
    const char *sysroot, *trace_format, *start, *stop;
    uint64_t processors, pace, memory_bytes, stack_bytes, vector_bits, skip, warmup, limit;
    bool ignore_markers;
    /* Options that the user gave, or NULL: one that only a run can follow, and one that only a set-up can. */
    const char *given_for_run, *given_for_setup;
};
