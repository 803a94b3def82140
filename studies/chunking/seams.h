/* Measures what warming has got wrong at the cuts between chunks.
 *
 * What prefetchers, policies and wrong paths leave in a machine depends on timing, which warming lacks, and a
 * difference may last. So a chunk starts early, and simulates the end of the chunk before it too. That overlap is a
 * seam. The earlier chunk has been simulated in detail for long by then, so the difference between the two counts of
 * cycles is the later one's error there. The whole of that chunk is taken to be as far out. */
#pragma once

#include "studies/whole_run/dispatcher.h"

/* A chunk's cycles in its two seams. */
struct seam_cycles {
    double head, tail;
};

struct seams {
    double tail_cycles;  /* of the latest chunk */
    double error_cycles; /* of all chunks so far */
};

/* Whether the history warms the run's chunks, and may leave its machine in another state than timing would. */
bool seams_are_needed(const struct recorded_run *recorded);

/* Moves the start of each segment but the first back into the one before it. */
void seams_overlap(struct dispatcher *dispatcher);

/* Takes the chunks in order. `totals` has the counters of those before this one. Returns the error of all of them so
 * far, as a share of the cycles that the whole run is expected to take. */
double seams_add(struct seams *seams, const struct dispatcher *dispatcher, size_t segment, struct seam_cycles cycles,
                 const double *totals);
