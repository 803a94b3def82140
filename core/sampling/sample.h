/* A sample: one checkpoint's window, simulated on one machine. It borrows all that it names. */
#pragma once

#include "core/checkpoint/workload.h"
#include "core/machine/description.h"

enum warming_policy { WARMING_LIVECACHE, WARMING_COLD };

struct warming {
    enum warming_policy policy;
};

struct sample {
    const struct workload *workload;
    size_t checkpoint;
    const struct description *machine;
    struct warming warming;
};

/* Loads the plugins, warms the machine and measures the window, all in this process. */
bool sample_simulate(const struct sample *sample, double *counters, struct error *error);
