/* A statistical profile: a flow for each cluster of a workload, on one set of caches and predictors. It owns all that
 * it points to, and a zeroed one is empty. */
#pragma once

#include "core/sampling/events.h"
#include "studies/statistical/flow.h"
#include "studies/survey.h"

struct flow_profile {
    struct buffer bytes; /* all of it, as in a file */
    struct hash origin, checkpoints, system;
    uint64_t instructions, windows;
    struct words counter_names;
    struct words warnings; /* of the workload's set-up */
    struct profiled {
        double share, exposure;
        double *counters; /* of all but the core, over the instructions of the flow */
        struct flow flow;
    } clusters[MOST_CLUSTERS];
    size_t cluster_count;
    struct arena arena;
    bool is_new; /* it was not remembered */
};

/* Of all in a machine that a profile depends on, which is all but its core. */
struct hash system_hash(const struct description *machine);

struct profile_request {
    const struct workload *workload;
    const struct description *machine;
    uint64_t seed;
    unsigned jobs;
    bool remembers;
    struct listener *listener; /* or NULL */
};

/* Free the profile whether or not these succeed. */
bool flow_profile_take(struct flow_profile *profile, const struct profile_request *request, struct error *error);
bool flow_profile_read(struct flow_profile *profile, const char *path, struct error *error);
void flow_profile_free(struct flow_profile *profile);
