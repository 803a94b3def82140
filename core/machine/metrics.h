/* What a machine counts, and the metrics that follow from it. Every metric is a ratio of two counters, so that an
 * estimate over many windows is a ratio of sums. */
#pragma once

#include "core/machine/description.h"

/* A machine's counters are an array of doubles: these, */
enum {
    COUNTER_INSTRUCTIONS,
    COUNTER_CYCLES,
    COUNTER_BRANCHES,
    COUNTER_MISPREDICTIONS,
    COUNTER_DATA_ACCESSES,
    COUNTER_DATA_CYCLES,
    COUNTER_WARMUP, /* a sample's length of warm-up, times its instructions */
    MACHINE_COUNTERS,
};

/* then for each part these, followed by those that its plugin declares. */
enum { PART_ACCESSES, PART_MISSES, PART_WRITEBACKS, PART_COUNTERS };

size_t first_counter(const struct description *description, size_t part);
size_t counter_count(const struct description *description);
/* By these, a counter of one machine is matched with another's. */
void counter_names(const struct description *description, struct words *names);

struct metric {
    char *name;
    size_t numerator, denominator;
    double scale;
    bool total;    /* a count over the whole run: also scaled by the run's instructions */
    bool headline; /* shown to people who did not ask for all */
};

enum { METRIC_CPI };

/* Owns its names. */
struct metrics {
    struct metric *items;
    size_t count;
};

void metrics_list(const struct description *description, struct metrics *metrics);
void metrics_free(struct metrics *metrics);
bool metrics_find(const struct metrics *metrics, const char *name, size_t *index, struct error *error);

/* What a ratio of the two counters is multiplied by, in a run of this length. */
double metric_scale(const struct metric *metric, uint64_t run_instructions);
/* The value over exactly the instructions that the counters cover. Nothing out of nothing is 0. */
double metric_value(const struct metric *metric, const double *counters);
