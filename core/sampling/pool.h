/* Runs samples in parallel, in children, so that a plugin's crash harms nothing. A sample with a plugin of the user's
 * has a child to itself, which loads that afresh. The bundled plugins are known to keep no state of their own, so a
 * child goes on from one of their samples to the next, and saves a quarter of the time by having its memory in place.
 */
#pragma once

#include "core/base/child.h"
#include "core/sampling/sample.h"

/* Where a sample's result goes. It must stay in place until it is finished or the pool is closed. */
struct outcome {
    double *counters; /* allocated on finishing, and the caller's; NULL until then */
    size_t bytes;
};

struct job {
    struct child child;
    struct sample sample;
    struct outcome *outcome; /* NULL while it is idle */
};

/* Somewhere else to simulate. A wait may end without a sample, when `room` has changed or the outpost has failed. */
struct outpost {
    unsigned room;
    void (*start)(struct outpost *outpost, const struct sample *sample, struct outcome *outcome);
    bool (*wait)(struct outpost *outpost, struct job **finished, struct buffer *answer, struct error *error);
    void (*cancel)(struct outpost *outpost);
};

/* For the pools that are opened from now on, one at a time; NULL for this host. */
void pool_set_outpost(struct outpost *outpost);
bool pool_has_outpost(void);

struct pool {
    unsigned jobs, running;
    struct job *slots; /* `jobs` of the children that go on, then as many of the others */
    struct pollfd *watches;
    struct outpost *outpost;
};

void pool_open(struct pool *pool, unsigned jobs);
/* Ends the samples that are still running. */
void pool_close(struct pool *pool);

static inline bool pool_has_room(const struct pool *pool)
{
    return pool->running < (pool->outpost ? pool->outpost->room : pool->jobs);
}

/* All that the sample points to must have been as it is since before the pool's first. */
bool pool_start(struct pool *pool, const struct sample *sample, struct outcome *outcome, struct error *error);

/* Waits until a sample has finished. One that failed is an error, and never dropped. */
bool pool_wait(struct pool *pool, struct error *error);

/* What a child does for a sample: fills an empty buffer with its counters, and then any ledger. */
bool pool_simulate(const struct sample *sample, struct buffer *answer, struct error *error);

/* The front end may add to the error of a failed sample what the user can do about it. */
typedef void pool_adviser(void *argument, const struct sample *sample, struct error *error);
void pool_set_adviser(pool_adviser *adviser, void *argument);
void pool_advise(const struct sample *sample, struct error *error);
