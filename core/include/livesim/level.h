/* The parts that attach to a cache level: a replacement policy and a prefetcher. */
#ifndef LIVESIM_LEVEL_H
#define LIVESIM_LEVEL_H

#include <livesim/memory.h>

/* A way is a number below the level's `ways`. Requests of every cause are shown, write-backs and prefetches too. */
struct livesim_replacement_functions {
    /* Asked only of a full set; `insert` follows for the way that it returns. */
    unsigned (*victim)(void *instance, uint64_t set, const struct livesim_request *request);
    /* A line has been put in this way, in the place of a victim or of nothing. */
    void (*insert)(void *instance, uint64_t set, unsigned way, const struct livesim_request *request);
    void (*hit)(void *instance, uint64_t set, unsigned way, const struct livesim_request *request);
};

enum livesim_outcome {
    LIVESIM_OUTCOME_MISS,
    LIVESIM_OUTCOME_HIT,
    LIVESIM_OUTCOME_PREFETCHED_HIT, /* the first use of a line that this level's prefetcher brought */
};

enum { LIVESIM_MOST_PREFETCHES = 64 };

struct livesim_prefetcher_functions {
    /* Sees each demand access and each prefetch from above, once the level has served it. It writes up to
     * LIVESIM_MOST_PREFETCHES addresses to fetch into this level, and returns how many. */
    size_t (*observe)(void *instance, const struct livesim_request *request, enum livesim_outcome outcome,
                      uint64_t *addresses);
    /* Optional: a line has been requested from the next level, and will arrive in this cycle. */
    void (*fill)(void *instance, uint64_t address, uint64_t arrival_cycle, bool prefetched);
    /* Optional: an address that `observe` has just given was not fetched, since no miss register was free. */
    void (*drop)(void *instance, uint64_t address);
};

/* What a cache level, its attached parts and the host know of each other. */
struct livesim_level {
    /* The host sets these. The functions are NULL where the description attaches no such part. */
    const struct livesim_replacement_functions *replacement;
    const struct livesim_prefetcher_functions *prefetcher;
    void *replacement_instance, *prefetcher_instance;
    /* Drops a range from every level above this one, and returns whether any of it had been written. */
    bool (*invalidate_above)(struct livesim_level *level, uint64_t address, uint32_t bytes);

    /* The level sets these in its `create`, which comes before those of its parts. One that leaves `sets` at 0 takes no
     * attached parts. */
    uint64_t sets, ways, line_bytes;
    bool inclusive, exclusive;

    /* The level counts these for its prefetcher: fills started; those that were then used; and used before they came.
     */
    uint64_t prefetches, useful_prefetches, late_prefetches;
    uint64_t dropped_prefetches;
    /* Where a demand access misses in several lines, those after the first. The host counts them for a user's level. */
    uint64_t further_misses;
};

#endif
