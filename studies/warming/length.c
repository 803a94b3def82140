#include "studies/warming/length.h"

#include "base/allocate.h"
#include "base/map.h"
#include "core/emulation/guest_memory.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>

enum { BUCKET_INSTRUCTIONS = 1024 };

struct reuses {
    struct map last_uses; /* by line */
    uint64_t *buckets, total;
};

static void note_use(struct reuses *reuses, struct arena *arena, uint64_t address, uint64_t now)
{
    uint64_t *last = map_get(&reuses->last_uses, address / LINE_BYTES);
    if (last) {
        reuses->buckets[(now - *last) / BUCKET_INSTRUCTIONS]++;
        reuses->total++;
    } else {
        map_put(&reuses->last_uses, address / LINE_BYTES, last = arena_allocate(arena, 1, sizeof *last));
    }
    *last = now;
}

bool reuse_length(struct source *source, uint64_t instructions, uint64_t *length, struct error *error)
{
    struct arena arena = {0};
    struct reuses streams[2] = {0}, *code = &streams[0], *data = &streams[1];
    for (size_t i = 0; i < COUNT_OF(streams); i++)
        streams[i].buckets = arena_allocate(&arena, instructions / BUCKET_INSTRUCTIONS + 1, sizeof(uint64_t));
    struct trace trace = {.count = 1};
    bool sound = true;
    for (uint64_t now = 0;
         now < instructions && trace.count && (sound = source->next(source, instructions - now, &trace, error));) {
        FOR_EACH_EXECUTED (each, &trace) {
            note_use(code, &arena, each.instruction->pc, now);
            for (unsigned operand = 0; operand < each.instruction->loads + each.instruction->stores; operand++) {
                uint64_t first = each.addresses[operand], last = first + larger(each.instruction->access_bytes, 1) - 1;
                note_use(data, &arena, first, now);
                if (last > line_end(first))
                    note_use(data, &arena, last, now);
            }
            now++;
        }
    }
    *length = 0;
    for (size_t i = 0; i < COUNT_OF(streams); i++) {
        uint64_t bucket = 0;
        for (uint64_t covered = 0; 1000 * covered < 999 * streams[i].total; bucket++)
            covered += streams[i].buckets[bucket];
        *length = larger(*length, bucket * BUCKET_INSTRUCTIONS);
        map_free(&streams[i].last_uses);
    }
    arena_free(&arena);
    return sound;
}

bool has_trend(const double *values, size_t count)
{
    /* Over all the slices, as a fraction of their median. */
    const double tolerance = 0.02;
    if (count < TREND_SLICES)
        return true;
    double last[TREND_SLICES], slopes[TREND_SLICES * (TREND_SLICES - 1) / 2], *slope = slopes;
    memcpy(last, values + count - TREND_SLICES, sizeof last);
    for (size_t later = 1; later < TREND_SLICES; later++)
        for (size_t earlier = 0; earlier < later; earlier++)
            *slope++ = (last[later] - last[earlier]) / (double)(later - earlier);
    return fabs(gsl_stats_median(slopes, 1, COUNT_OF(slopes))) * TREND_SLICES >
           tolerance * gsl_stats_median(last, 1, TREND_SLICES);
}
