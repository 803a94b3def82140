/* A few windows of each cluster, for studies that look at the instructions themselves. A survey borrows its workload.
 */
#pragma once

#include "core/checkpoint/checkpoint_source.h"
#include "core/machine/machine.h"
#include "core/sampling/events.h"
#include "core/sampling/sampler.h"

enum { MOST_SURVEYED = 6 };

struct survey {
    const struct workload *workload;
    size_t count, windows; /* of clusters, and of checkpoints in all of them */
    struct surveyed {
        double share, exposure; /* of the run's instructions, and of the cycles that they may cost */
        size_t checkpoints[MOST_SURVEYED], count;
    } clusters[MOST_CLUSTERS];
};

struct survey survey_plan(const struct workload *workload, uint64_t seed);

/* Opens a sampler, and takes the samples of these checkpoints with as much history as a run begins with. Close it
 * whether or not this succeeds. */
bool survey_take(struct sampler *sampler, struct sample pattern, const size_t *checkpoints, size_t count, unsigned jobs,
                 struct listener *listener, struct error *error);
/* The same for all of a survey's. */
bool survey_take_all(struct sampler *sampler, struct sample pattern, const struct survey *survey, unsigned jobs,
                     struct listener *listener, struct error *error);

/* Called with each trace of the lead, and then of the window. */
typedef void survey_visitor(void *context, struct trace *trace, bool in_window);

/* Passes the instructions of a sample to the visitor, with their verdicts if it has any. `machine` is the sample's
 * warmed one, or a new one whose caches are then filled from LiveCache, or NULL. */
bool survey_visit(const struct sample *sample, struct machine *machine, survey_visitor *visitor, void *context,
                  struct error *error);
