/* The parts that attach to a cache level: a replacement policy and a prefetcher. */
#ifndef LIVESIM_LEVEL_H
#define LIVESIM_LEVEL_H

#include <livesim/instruction.h>
#include <livesim/memory.h>

/* What a policy may name for a victim if its level serves all parts: the line is passed on and not kept. */
#define LIVESIM_BYPASS (~0U)

/* A way is a number below the level's `ways`. Requests of every cause are shown, write-backs and prefetches too. */
struct livesim_replacement_functions {
    /* Asked only of a full set; `insert` follows for the way that it returns. */
    unsigned (*victim)(void *instance, uint64_t set, const struct livesim_request *request);
    /* A line has been put in this way, in the place of a victim or of nothing. */
    void (*insert)(void *instance, uint64_t set, unsigned way, const struct livesim_request *request);
    void (*hit)(void *instance, uint64_t set, unsigned way, const struct livesim_request *request);
    /* Optional: a line was looked for in vain. This comes before `victim`, and also where the line will not be kept. */
    void (*miss)(void *instance, uint64_t set, const struct livesim_request *request);
};

/* What one way holds. */
struct livesim_line {
    uint64_t address;
    bool valid, dirty;
    bool prefetched; /* by this level's prefetcher, and not used since */
};

enum livesim_outcome {
    LIVESIM_OUTCOME_MISS,
    LIVESIM_OUTCOME_HIT,
    LIVESIM_OUTCOME_PREFETCHED_HIT, /* the first use of a line that this level's prefetcher brought */
};

enum { LIVESIM_MOST_PREFETCHES = 64 };

/* An access that a level has served. */
struct livesim_lookup_event {
    const struct livesim_request *request;
    enum livesim_outcome outcome;
    bool in_flight; /* it is a hit, but on a line whose `arrive` is still to come */
};

/* A line whose data has come, that was written back from above, or that warming has put in place.
 *
 * A copy of the level that is kept from arrivals and departures is exact: it has the line of a lookup just if that is a
 * hit and not `in_flight`. */
struct livesim_arrival {
    uint64_t address, pc;
    uint64_t evicted_address; /* of the line that made room, or 0 */
    uint64_t set;
    uint64_t latency_cycles; /* since its miss, or since it was asked for */
    unsigned way;            /* or LIVESIM_BYPASS */
    uint32_t metadata;       /* what the prefetcher below answered; without one, the request's */
    uint16_t core;
    uint8_t cause;       /* enum livesim_cause; a prefetch that a demand access has waited for has that one's */
    bool evicted_unused; /* the line that made room was prefetched in vain */
};

/* A prefetcher has either `observe`, which is the simpler, or `lookup`. */
struct livesim_prefetcher_functions {
    /* Sees each demand access and each prefetch from above, once the level has served it. It writes up to
     * LIVESIM_MOST_PREFETCHES addresses to fetch into this level, and returns how many. */
    size_t (*observe)(void *instance, const struct livesim_request *request, enum livesim_outcome outcome,
                      uint64_t *addresses);
    /* Optional: a line has been requested from the next level, and will arrive in this cycle. */
    void (*fill)(void *instance, uint64_t address, uint64_t arrival_cycle, bool prefetched);
    /* Optional: an address that `observe` has just given was not fetched, since no miss register was free. */
    void (*drop)(void *instance, uint64_t address);

    /* These four come in the order of the level's `cycle`, and any of them may call its `prefetch`. All but the first
     * are optional. The first sees what `observe` would. It returns the metadata for the level above if the access hit,
     * and `arrive` does if it missed. */
    uint32_t (*lookup)(void *instance, const struct livesim_lookup_event *lookup);
    uint32_t (*arrive)(void *instance, const struct livesim_arrival *arrival);
    void (*tick)(void *instance); /* once in every `tick_cycles` */
    /* At the first level for instructions: each branch that is simulated in detail, with its `redirect`. */
    void (*branch)(void *instance, const struct livesim_instruction *branch);
    /* Optional: a line was invalidated, or went up from an exclusive level. This can come during a call of `prefetch`,
     * and cannot make one. For a prefetcher with `arrive` and without this, the line stays until its way is filled. */
    void (*depart)(void *instance, uint64_t address);
};

enum { LIVESIM_LONGEST_PREFETCH_QUEUE = 256 };

enum livesim_acceptance {
    LIVESIM_PREFETCH_REFUSED, /* the queue is full */
    LIVESIM_PREFETCH_PRESENT, /* it was accepted, and the level has the line or is fetching it */
    LIVESIM_PREFETCH_SENT,
};

/* Which attached parts a cache level can take. */
enum livesim_serves {
    LIVESIM_SERVES_NO_PARTS = 1,
    LIVESIM_SERVES_SIMPLE_PARTS, /* it calls `victim`, `insert` and `hit`; and `observe`, `fill` and `drop` */
    LIVESIM_SERVES_ALL_PARTS,    /* it calls every function above */
};

/* What a cache level, its attached parts and the host know of each other. */
struct livesim_level {
    /* The host sets these. The functions are NULL where the description attaches no such part. */
    const struct livesim_replacement_functions *replacement;
    const struct livesim_prefetcher_functions *prefetcher;
    void *replacement_instance, *prefetcher_instance;
    /* Drops a range from every level above this one, and returns whether any of it had been written. */
    bool (*invalidate_above)(struct livesim_level *level, uint64_t address, uint32_t bytes);

    /* The level sets these in its `create`, which comes before those of its parts. */
    uint64_t sets, ways, line_bytes;
    bool inclusive, exclusive;

    /* The level counts these for its prefetcher: fills started; those that were then used; and used before they came.
     */
    uint64_t prefetches, useful_prefetches, late_prefetches;
    uint64_t dropped_prefetches;
    /* Where a demand access misses in several lines, the level counts those after the first as accesses too. */
    uint64_t further_misses;
    uint64_t forwarded_prefetches; /* that were sent on for a level below to keep */

    /* The host sets these too. */
    struct livesim_level *below; /* the next cache level, or NULL */
    unsigned depth;              /* how many levels the longest way from the core passes before this one */
    bool holds_data;             /* it is not for instructions alone */
    uint64_t page_bytes;         /* 0 where addresses are virtual, and so go on from one page to the next */
    bool prefetcher_sees_wrong_paths;
    /* What the `reply` of the level below gives, or else `metadata`. */
    uint32_t (*reply_from_below)(struct livesim_level *level, uint64_t address, uint32_t metadata);

    /* A level that serves all parts sets these in its `create`. */
    uint64_t latency_cycles, miss_registers;
    void (*contents)(struct livesim_level *level, uint64_t set, struct livesim_line *ways);
    /* Queues a prefetch, to be kept from so many levels further down on, or at least in the last. */
    enum livesim_acceptance (*prefetch)(struct livesim_level *level, uint64_t address, unsigned skipped_levels,
                                        uint32_t metadata);
    /* For the level above: the metadata that goes back with a line, which was asked for with `metadata`. */
    uint32_t (*reply)(struct livesim_level *level, uint64_t address, uint32_t metadata);
    void *instance; /* for those three */

    /* The `create` of a prefetcher with `lookup` may change these from 16 and 1. */
    uint64_t prefetch_queue, tick_cycles;

    /* The level keeps these up to date for such a prefetcher. Its clock never runs backwards. It follows the dispatch
     * of the instructions that lead to its accesses, and without timing it moves on by a little for each access. */
    uint64_t cycle, misses_in_flight, queued_prefetches;

    /* A large level may set this in its `create`. It hears of an address that it may soon be asked for, so that the
     * host's own caches can fetch the set meanwhile. It must change nothing. */
    void (*expect)(const struct livesim_level *level, uint64_t address);

    /* A level may set these two in its `create`, for prefetchers whose tables are too large to be their own. The first
     * takes the lowest so many ways of every set out of use, and gives back the rest. The second is for one with
     * `lookup`: it reads or writes a line of main memory, which no level keeps, and returns how many cycles that takes.
     */
    void (*reserve_ways)(struct livesim_level *level, uint64_t ways);
    uint64_t (*transfer)(struct livesim_level *level, uint64_t address, bool writes);
    uint64_t reserved_ways;
    /* The host sets this: an address of this level as the level below has it. */
    uint64_t (*address_below)(const struct livesim_level *level, uint64_t address);
};

#endif
