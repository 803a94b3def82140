/* Where checkpoints go, as a pure function of the profile.
 *
 * The region is cut into windows of equal length, the last taking the remainder. Windows that run the same code form
 * a group, and a group's share of the checkpoints goes with its size to the power 2/3, so rare code gets far more
 * than its share of the run. Each group is cut by time into strata, and one window is drawn at random from each, since
 * a fixed stride would alias with loops. A checkpoint's weight is the size of its stratum. */
#pragma once

#include "core/checkpoint/profile.h"

struct place {
    uint64_t start, instructions; /* of the window, counted from the start of the region */
    double weight;                /* the instructions that it stands for */
    size_t group;
};

enum { MOST_GROUPS = 24 };

uint64_t window_count(const struct profile *profile);

/* Returns `count` places in order of time, which the caller frees. There must be at least that many windows. */
struct place *place_checkpoints(const struct profile *profile, size_t count, uint64_t seed);
