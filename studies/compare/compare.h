/* One workload on several machines, each estimated alone or in matched pairs with a baseline. The baseline's samples
 * are shared by all the pairs, and every machine draws the same checkpoints in the same order. */
#pragma once

#include "core/checkpoint/builder.h"
#include "studies/live/live.h"

#define DEFAULT_PRECISION 0.02
#define DEFAULT_RATIO_PRECISION 0.005

struct comparison {
    struct live_request live; /* without its samplers */
    struct sample pattern;    /* without its machine */
    bool remembers;
    const struct description *baseline; /* or NULL */
    const struct description *machines;
    size_t machine_count;
    const struct description
        *calibrator; /* optional: on which the workload may be set up again, with more checkpoints */
};

/* `listeners` has one for each machine. */
bool compare_run(const struct comparison *comparison, struct listener *const *listeners, struct error *error);

/* Makes a request for a workload that will serve only this comparison. That needs fewer checkpoints than usual, and
 * none if simulating it whole takes less time than setting it up. */
void comparison_trim_setup(const struct comparison *comparison, struct build_request *request, bool keeps_lead);

/* The speed-up in a paired answer. */
struct interval answer_speedup(const struct answer *answer);

/* "faster", "slower" or "not distinguishable"; NULL for an estimate that has no interval. */
const char *answer_verdict(const struct answer *answer);

/* Machines can be held against each other only if all count the time in which threads wait. */
void machines_time_alike(struct description *machines, size_t count, uint64_t most_cores);
/* The one with the most cache, and then with the most cores. */
const struct description *machines_largest(const struct description *machines, size_t count);
/* Refuses a window or a warming that is longer than the checkpoints of a workload hold. */
bool comparison_check(const struct comparison *comparison, const char *name, const struct workload *workload,
                      struct error *error);
