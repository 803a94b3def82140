/* A made-up program that gives every kind of plugin work to do: loops, calls, branches that are biased, patterned or
 * random, and loads and stores that stride or scatter over a few sizes of array. It is seeded, and never ends. */
#pragma once

#include "base/random.h"
#include "core/emulation/stored_trace.h"

enum { EXERCISE_FUNCTIONS = 48 };

struct exercise {
    struct source source;
    struct block_finder finder; /* for its user to free */
    struct random random;
    uint64_t function, step, iteration;
    uint64_t visits[EXERCISE_FUNCTIONS]; /* iterations of each so far */
};

struct exercise exercise_create(uint64_t seed);
