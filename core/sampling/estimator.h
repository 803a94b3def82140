/* Estimators: which checkpoints to simulate, in what order, and what their results say of the whole run. They are pure,
 * so tests can try thousands of draws. Samples count in the order in which they were drawn, never in the order in
 * which they finished: slow windows finish last, and would be left out. */
#pragma once

#include "core/checkpoint/workload.h"
#include "core/sampling/events.h"

/* A seeded order of all the checkpoints of a workload, which it borrows. */
struct plan {
    const struct workload *workload;
    size_t *order;
    size_t *random_order; /* a plain shuffle, which `order` follows after one checkpoint of each cluster */
};

void plan_create(struct plan *plan, const struct workload *workload, uint64_t seed);
void plan_free(struct plan *plan);

/* Two counts per instruction in a checkpoint's window. */
struct observation {
    double numerator, denominator;
};

/* Estimates the whole run's numerator over its denominator, from the first `samples` checkpoints of the plan.
 * `observations` is indexed by checkpoint. */
struct interval estimate_ratio(const struct plan *plan, const struct observation *observations, size_t samples,
                               double confidence);

/* Half the interval's width, as a fraction of the value; infinite where there is no interval. */
double relative_half_width(struct interval interval);
