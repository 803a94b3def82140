/* Seeded random numbers (SplitMix64). The sequence is part of every published result, so it must never change. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct random {
    uint64_t state;
};

/* One seed serves several purposes; each gets a sequence of its own. */
enum random_purpose {
    RANDOM_GUEST,
    RANDOM_PLACEMENT,
    RANDOM_CLUSTERS,
    RANDOM_DRAWS,
    RANDOM_TESTS,
    RANDOM_PROFILE,
    RANDOM_PERTURBATION,
    RANDOM_PROJECTION,
    RANDOM_SYNTHESIS,
    RANDOM_SEARCH
};

static inline uint64_t random_next(struct random *random)
{
    uint64_t mixed = random->state += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
    return mixed ^ mixed >> 31;
}

static inline struct random random_seeded(uint64_t seed, enum random_purpose purpose)
{
    struct random scrambler = {seed};
    scrambler.state = random_next(&scrambler) + purpose;
    return (struct random){random_next(&scrambler)};
}

static inline uint64_t random_below(struct random *random, uint64_t limit)
{
    return (uint64_t)((unsigned __int128)random_next(random) * limit >> 64);
}

/* In [0, 1). */
static inline double random_fraction(struct random *random)
{
    return (double)(random_next(random) >> 11) * 0x1p-53;
}

static inline void random_shuffle(struct random *random, size_t *items, size_t count)
{
    for (; count > 1; count--) {
        size_t other = random_below(random, count), held = items[count - 1];
        items[count - 1] = items[other];
        items[other] = held;
    }
}
