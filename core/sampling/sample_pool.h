/* Simulates samples in parallel, in children or on other hosts, so that a plugin's crash harms nothing. */
#pragma once

#include "base/pool.h"
#include "core/sampling/sample.h"

/* Where a sample's result goes. It must stay in place until it is finished or the pool is closed. */
struct outcome {
    double *counters; /* allocated on finishing, and the caller's; NULL until then */
    size_t bytes;
    bool is_borrowed; /* from another outcome */
};

struct pending_sample {
    struct sample sample;
    struct outcome *outcome;
};

/* A child goes on from one simulation of a self-contained machine to the next, and saves a quarter of the time by
 * having its memory in place. Any other simulation has a child to itself, which loads the plugins afresh. */
static inline struct task simulation_task(const struct description *machine, child_work *work, void *argument,
                                          size_t argument_bytes)
{
    return (struct task){work, argument, argument_bytes, .role = description_role(machine, "its process"),
                         .series = description_is_self_contained(machine)};
}

struct pass_request;

/* Somewhere else to simulate. A wait may end without a sample, when `room` has changed or the remote pool has failed.
 */
struct remote_pool {
    unsigned room;
    void (*start)(struct remote_pool *remote_pool, const struct sample *sample, struct outcome *outcome);
    bool (*wait)(struct remote_pool *remote_pool, struct pending_sample **finished, struct buffer *answer,
                 struct error *error);
    /* For passes of one workload, while no sample is running: all of branches, or all of accesses. A result has a
     * block of the pass's notes, a block with any error, and then its answer. It lasts until the next wait. */
    bool (*start_passes)(struct remote_pool *remote_pool, struct pass_request *const *requests, size_t count,
                         struct error *error);
    bool (*wait_for_pass)(struct remote_pool *remote_pool, size_t *number, struct reader *result, struct error *error);
    void (*cancel)(struct remote_pool *remote_pool);
};

/* For the pools that are opened from now on, one at a time; NULL for this host. */
void sample_pool_set_remote_pool(struct remote_pool *remote_pool);
struct remote_pool *sample_pool_remote_pool(void);

struct sample_pool {
    unsigned running;
    struct pool children;
    struct remote_pool *remote_pool;
};

void sample_pool_open(struct sample_pool *pool, unsigned jobs);
/* Ends the samples that are still running. */
void sample_pool_close(struct sample_pool *pool);

static inline bool sample_pool_has_room(const struct sample_pool *pool)
{
    return pool->running < (pool->remote_pool ? pool->remote_pool->room : pool->children.jobs);
}

/* All that the sample points to must have been as it is since before the pool's first. */
bool sample_pool_start(struct sample_pool *pool, const struct sample *sample, struct outcome *outcome,
                       struct error *error);

/* Waits until a sample has finished. One that failed is an error, and never dropped. */
bool sample_pool_wait(struct sample_pool *pool, struct error *error);
/* For a caller that runs other tasks among the children too, and whose own wait has brought a sample. */
bool sample_pool_take(struct sample_pool *pool, bool sound, struct error *error);

/* What a child does for a sample: fills an empty buffer with its counters, and then any table of costs. */
bool sample_pool_simulate(const struct sample *sample, struct buffer *answer, struct error *error);

/* The front end may add to the error of a failed sample what the user can do about it. */
typedef void sample_pool_adviser(void *argument, const struct sample *sample, struct error *error);
void sample_pool_set_adviser(sample_pool_adviser *adviser, void *argument);
void sample_pool_advise(const struct sample *sample, struct error *error);
