/* What a machine counts, and the metrics that follow from it. A metric is a ratio or a product of counters, so that an
 * estimate over many windows is one of sums. */
#pragma once

#include "core/machine/description/description.h"
#include "core/machine/metrics/pc_costs.h"

/* A machine's counters are an array of doubles: these, */
enum {
    COUNTER_INSTRUCTIONS,
    COUNTER_CYCLES,
    COUNTER_BRANCHES,
    COUNTER_MISPREDICTIONS,
    COUNTER_DATA_ACCESSES,
    COUNTER_DATA_CYCLES,
    COUNTER_WARMUP, /* a sample's length of warm-up, times its instructions */
    COUNTER_STACK_BASE,
    COUNTER_STACK_STALLS, /* cycles, for each LIVESIM_STALL_ cause before those of data */
    COUNTER_USER_INSTRUCTIONS = COUNTER_STACK_STALLS + LIVESIM_STALL_TRANSLATION + 1,
    COUNTER_HALTED, /* cycles in which a recorded system had nothing to do */
    COUNTER_KERNEL, /* its share of each of enum cost */
    MACHINE_COUNTERS = COUNTER_KERNEL + COSTS,
};

/* then for each part as many of these as its kind has, followed by those that its plugin declares. */
enum { PART_ACCESSES, PART_MISSES, PART_STALLS, PART_WRITEBACKS, PART_READS, PART_REQUESTS, PART_FETCH_MISSES };
/* A level's reads are the lines that it asked the next for, whatever the cause, and its requests are all that came to
 * it. Main memory's reads and write-backs are those that came to it, in units of 64 bytes. Only it has fetch misses:
 * the accesses that were for code. A prefetcher's accesses are what it observed, and its misses are the fills that it
 * started. */
enum {
    PREFETCHES_USEFUL = PART_MISSES + 1,
    PREFETCHES_LATE,
    PREFETCHES_WANTED,
    PREFETCHES_DROPPED,
    PREFETCHES_FORWARDED
};

/* A front end's accesses are the instructions that it fetched, on the right path and on wrong ones. The slots are those
 * of dispatch, by enum livesim_top_down, and then all of them. */
enum {
    WRONG_PATH_INSTRUCTIONS = PART_MISSES,
    WRONG_PATH_FETCH_MISSES,
    WRONG_PATH_LOADS,
    WRONG_PATH_LOAD_MISSES,
    TOP_DOWN_SLOTS,
    TOP_DOWN_ALL_SLOTS = TOP_DOWN_SLOTS + LIVESIM_TOP_DOWN_SHARES,
};

/* With a power model, picojoules come last: these, and then for each part that has structures, its own total followed
 * by that of each. */
enum { ENERGY_TOTAL, ENERGY_DYNAMIC, ENERGY_PARTS };

/* A timed machine has these after all others, and then those of each core. What it simulates differs from what the
 * workload's own run did, by spinning. So there COUNTER_INSTRUCTIONS is how many of that run's the counters stand for.
 */
enum { TIMED_EXECUTED, TIMED_USEFUL, TIMED_IDLE, TIMED_REPLAYED, TIMED_COUNTERS };
enum { CORE_INSTRUCTIONS, CORE_USEFUL, CORE_BUSY, CORE_MISPREDICTIONS, CORE_DATA_MISSES, CORE_COUNTERS };

size_t first_timed_counter(const struct description *description);
size_t host_counter_count(const struct part *part);
/* For the count of parts, that of energy. */
size_t first_counter(const struct description *description, size_t part);

static inline double *counters_of(const struct description *description, double *counters, size_t part)
{
    return counters + first_counter(description, part);
}

size_t counter_count(const struct description *description);
/* By these, a counter of one machine is matched with another's. */
void counter_names(const struct description *description, struct words *names);

struct metric {
    char *name;
    size_t numerator, denominator;
    size_t cofactor; /* unless it is 0, a second count that a total is multiplied by */
    size_t whole;    /* the metric that it is a part of, if it is stacked */
    double scale;
    bool total;    /* a count over the whole run: also scaled by the run's instructions */
    bool share;    /* it cannot pass 1 */
    bool stacked;  /* it and its siblings add up to their whole */
    bool headline; /* shown to people who did not ask for all */
};

enum { METRIC_CPI, METRIC_IPC, METRIC_CYCLES };

static inline bool metric_is_constant(const struct metric *metric)
{
    return metric->numerator == metric->denominator;
}

/* Owns its names. */
struct metrics {
    struct metric *items;
    size_t count;
};

void metrics_list(const struct description *description, struct metrics *metrics);
void metrics_free(struct metrics *metrics);
/* The count of them if there is none of that name. */
size_t metrics_index(const struct metrics *metrics, const char *name);
bool metrics_find(const struct metrics *metrics, const char *name, size_t *index, struct error *error);

/* What a ratio of the two counters is multiplied by, in a run of this length. */
double metric_scale(const struct metric *metric, uint64_t run_instructions);
/* Cuts a value off at 0, and a share at 1. A stretch can use prefetches that were made before it, and a core can be a
 * little ahead of the clock at its end. */
double metric_confine(const struct metric *metric, double value);
/* The value over exactly the instructions that the counters cover. Nothing out of nothing is 0. */
double metric_value(const struct metric *metric, const double *counters);
