#include "studies/chunking/seams.h"

#include <math.h>

enum { SEAMS_PER_CHUNK = 8 };

bool seams_are_needed(const struct recorded_run *recorded)
{
    return recorded_run_plays_history(recorded) &&
           (!description_keeps_latest(recorded->machine) || description_predicts_in_samples(recorded->machine));
}

static uint64_t counted_length(const struct dispatcher *dispatcher, size_t segment)
{
    return smaller(dispatcher->segments[segment].end, dispatcher->recorded->instructions) -
           dispatcher->segments[segment - 1].end;
}

void seams_overlap(struct dispatcher *dispatcher)
{
    for (size_t segment = 1; segment < dispatcher->segment_count; segment++) {
        uint64_t overlap = counted_length(dispatcher, segment) / SEAMS_PER_CHUNK;
        dispatcher->segments[segment].start -= overlap;
        dispatcher->activity.total += overlap;
    }
}

double seams_add(struct seams *seams, const struct dispatcher *dispatcher, size_t segment, struct seam_cycles cycles,
                 const double *totals)
{
    double difference = cycles.head - seams->tail_cycles;
    seams->tail_cycles = cycles.tail;
    if (!segment)
        return 0;
    seams->error_cycles += SEAMS_PER_CHUNK * fabs(difference);
    double cpi = totals[COUNTER_CYCLES] / totals[COUNTER_INSTRUCTIONS];
    return seams->error_cycles / (cpi * (double)dispatcher->recorded->instructions);
}
