/* The small parts that predictors are made of. */
#pragma once

#include <livesim/plugin.h>

/* Instructions lie on even addresses. */
enum { TARGET_BITS = LIVESIM_ADDRESS_BITS - 1 };

/* A signed counter of this many bits, which says "taken" from 0 up. */
static inline void train(int8_t *counter, bool up, uint64_t bits)
{
    int highest = (1 << (bits - 1)) - 1;
    *counter = (int8_t)livesim_saturate(*counter, up, -highest - 1, highest);
}

/* A history that is longer than the index is folded onto it. There are at least two entries. */
static inline uint64_t gshare_index(uint64_t pc, uint64_t outcomes, uint64_t entries)
{
    uint64_t folded = pc / 2;
    for (; outcomes; outcomes >>= __builtin_ctzll(entries))
        folded ^= outcomes;
    return folded & (entries - 1);
}
