#include "core/sampling/warming.h"

#include "base/allocate.h"
#include "base/map.h"
#include "base/suggest.h"
#include "base/units.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <string.h>

static bool parse_amount(const char *text, struct warming *warming, struct error *error)
{
    if (warming->policy == WARMING_STRUCTURES)
        return *(warming->structures = text) || reject(error, "structures needs names, as in structures:l3,bpred");
    if (warming->policy == WARMING_HISTORY && strcmp(text, "all") == 0) {
        warming->amount = UINT64_MAX;
        return true;
    }
    if (warming->policy == WARMING_LIVECACHE || warming->policy == WARMING_FUNCTIONAL ||
        warming->policy == WARMING_HISTORY || warming->policy == WARMING_DETAILED)
        return parse_whole(text, UNIT_COUNT, &warming->amount, error);
    if (warming->policy != WARMING_PRIME)
        return reject(error, "this policy takes no amount");
    char *number = format_text("%.*s", (int)strlen(text) - ends_with(text, "%"), text);
    bool parsed = parse_whole(number, UNIT_PLAIN, &warming->amount, error);
    free(number);
    return parsed && (warming->amount < 100 ||
                      reject(error, "prime:%s would leave nothing to measure; it goes from 0 to 99", text));
}

bool warming_parse(const char *text, struct warming *warming, struct error *error)
{
    static const char *const spellings[] = {
        "livecache",  "cold",   "prime:PERCENT", "functional:N",     "reuse",  "trend",
        "detailed:N", "stitch", "continuous",    "structures:NAMES", "history"};
    size_t length = strcspn(text, ":");
    struct suggestion suggestion = {.typed = text};
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        suggestion_offer(&suggestion, spellings[i]);
        if (strcspn(spellings[i], ":") != length || strncmp(spellings[i], text, length) != 0)
            continue;
        *warming = i == WARMING_HISTORY     ? HISTORY_WARMING
                   : i == WARMING_LIVECACHE ? LIVECACHE_WARMING
                                            : (struct warming){.policy = (enum warming_policy)i};
        if (text[length])
            return parse_amount(text + length + 1, warming, error);
        return !spellings[i][length] ||
               reject(error, "%s needs %s: %s", text, i == WARMING_STRUCTURES ? "names" : "an amount", spellings[i]);
    }
    return reject(error, "\"%s\" is not a policy%s", text, suggestion_hint(&suggestion));
}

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
        const uint64_t *address = trace.addresses;
        for (size_t i = 0; i < trace.count; i++, now++) {
            note_use(code, &arena, trace.instructions[i].pc, now);
            for (unsigned operand = 0; operand < operands_of(&trace.instructions[i]); operand++) {
                uint64_t first = *address++, last = first + larger(trace.instructions[i].access_bytes, 1) - 1;
                note_use(data, &arena, first, now);
                if (last > line_end(first))
                    note_use(data, &arena, last, now);
            }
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
