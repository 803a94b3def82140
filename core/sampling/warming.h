/* How a sample brings its machine to the state that the window would find in a whole run. */
#pragma once

#include "core/checkpoint/live_state.h"

enum warming_policy {
    WARMING_LIVECACHE,  /* LiveCache, then the lead; predictors see only its last `amount` instructions */
    WARMING_COLD,       /* nothing but the pipeline */
    WARMING_PRIME,      /* the same, and the first `amount` percent of the window is not measured */
    WARMING_FUNCTIONAL, /* the last `amount` instructions of the lead */
    WARMING_REUSE,      /* as much of the lead as spans nearly all of the program's reuses */
    WARMING_TREND,      /* LiveCache, then in detail until CPI has no trend */
    WARMING_DETAILED,   /* the last `amount` instructions of the lead, in detail */
    WARMING_STITCH,     /* nothing but the pipeline, on the machine as the last window left it */
    WARMING_CONTINUOUS, /* every instruction of the run */
    WARMING_STRUCTURES, /* the same, for the `structures` alone */
    WARMING_HISTORY,    /* the run's history, thinned to about `amount` branches if it has many more; then the lead */
};

struct warming {
    enum warming_policy policy;
    uint64_t amount;
    const char *structures; /* borrowed */
};

enum { DEFAULT_HISTORY_BRANCHES = 120000000 };

#define HISTORY_WARMING ((struct warming){.policy = WARMING_HISTORY, .amount = DEFAULT_HISTORY_BRANCHES})
#define LIVECACHE_WARMING ((struct warming){.policy = WARMING_LIVECACHE, .amount = UINT64_MAX})

/* How many instructions before the window it asks for by number; 0 if it takes what there is. */
static inline uint64_t warming_length(struct warming warming)
{
    bool counted = warming.policy == WARMING_FUNCTIONAL || warming.policy == WARMING_DETAILED ||
                   (warming.policy == WARMING_LIVECACHE && warming.amount != UINT64_MAX);
    return counted ? warming.amount : 0;
}

static inline bool warming_uses_livecache(struct warming warming)
{
    return warming.policy == WARMING_LIVECACHE || warming.policy == WARMING_TREND || warming.policy == WARMING_HISTORY;
}

/* Whether it takes in all that comes before a window, which no checkpoint has. */
static inline bool warming_is_continuous(struct warming warming)
{
    return warming.policy == WARMING_CONTINUOUS || warming.policy == WARMING_STRUCTURES;
}

bool warming_parse(const char *text, struct warming *warming, struct error *error);

/* Haskins and Skadron's memory reference reuse latency: the distance in instructions within which 99.9% of the reuses
 * of lines fall, for code or for data, whichever is longer. It takes `instructions` from the source. */
bool reuse_length(struct source *source, uint64_t instructions, uint64_t *length, struct error *error);

enum { TREND_SLICES = 8 };

/* Whether the last TREND_SLICES values still rise or fall, by their Theil-Sen slope. With fewer, they may. */
bool has_trend(const double *values, size_t count);
