/* A few windows of each cluster, for studies that look at the instructions themselves. A survey borrows its workload.
 */
#pragma once

#include "core/checkpoint/checkpoint_source.h"
#include "core/machine/machine.h"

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

/* Called with each trace of the lead, and then of the window. */
typedef void survey_visitor(void *context, struct trace *trace, bool in_window);

/* Fills the caches of new machines from a checkpoint's LiveCache, and then passes its instructions to the visitor. */
bool survey_visit(const struct workload *workload, size_t checkpoint, struct machine *const *machines,
                  size_t machine_count, survey_visitor *visitor, void *context, struct error *error);
