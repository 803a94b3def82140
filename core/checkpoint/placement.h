/* Where checkpoints go. The region is cut into windows of equal length, the last taking the remainder; windows are
 * grouped into strata; and one window is drawn at random from each, since a fixed stride would alias with loops. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct place {
    uint64_t start, instructions; /* of the window, counted from the start of the region */
    double weight;                /* the instructions that it stands for */
};

uint64_t window_count(uint64_t region_instructions, uint64_t window_instructions);

/* Returns `count` places in order of time, which the caller frees. There must be at least that many windows. */
struct place *place_checkpoints(uint64_t region_instructions, uint64_t window_instructions, size_t count,
                                uint64_t seed);
