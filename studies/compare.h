/* One workload on several machines, each estimated alone or in matched pairs with a baseline. The baseline's samples
 * are shared by all the pairs, and every machine draws the same checkpoints in the same order. */
#pragma once

#include "core/sampling/live.h"

struct comparison {
    struct live_request live; /* without its samplers */
    struct sample pattern;    /* without its machine */
    bool remembers;
    const struct description *baseline; /* or NULL */
    const struct description *machines;
    size_t machine_count;
};

/* `listeners` has one for each machine. */
bool compare_run(const struct comparison *comparison, struct listener *const *listeners, struct error *error);

/* The speed-up in a paired answer. */
struct interval answer_speedup(const struct answer *answer);

/* "faster", "slower" or "not distinguishable". */
const char *answer_verdict(const struct answer *answer);
