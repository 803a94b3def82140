/* The geometric mean of several workloads' answers. It is a listener that passes everything on, and remembers the
 * final answers as they go by. They must all be about one machine. */
#pragma once

#include "core/sampling/events.h"

struct mean {
    struct listener listener;
    struct listener *next;
    size_t workloads;
    double weight, total_weight; /* the first is for the answers that come next, and 1 at first */
    struct answer answer;
    struct words noted; /* the workloads whose answers have a note */
    struct metrics metrics;
    struct logarithms {
        double sum, squared_errors;
    } * logarithms; /* by metric; for a part of a stack, of its shares instead */
};

void mean_open(struct mean *mean, struct listener *next);
/* Gives the mean as the answer for the workload "geomean", if there were at least two. */
void mean_tell(struct mean *mean);
void mean_close(struct mean *mean);
