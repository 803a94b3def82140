/* Several programs on one machine, each on a core of its own, in full detail. One that ends starts again until the last
 * has ended, and each is measured over its first run. Its speed-up is its time alone on that core over its time in
 * company, and the weighted speed-up is the sum of those. */
#pragma once

#include "core/checkpoint/recording.h"
#include "core/sampling/events.h"

struct together_request {
    const struct description *machine;
    size_t count;
    const char *const *names;
    const struct run_request *runs;
    unsigned jobs;
    uint64_t seed;
    struct hash origin; /* these two are only for the answer */
};

/* The listener gets one final answer, which has `weighted_speedup` and each core's `speedup` too. */
bool together_run(const struct together_request *request, struct listener *listener, struct error *error);
