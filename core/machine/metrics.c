#include "core/machine/metrics.h"

#include "core/base/allocate.h"
#include "core/base/suggest.h"

#include <string.h>
#include <strings.h>

size_t first_counter(const struct description *description, size_t part)
{
    size_t first = MACHINE_COUNTERS;
    for (size_t i = 0; i < part; i++)
        first += PART_COUNTERS + description->parts[i].module->counter_count;
    return first;
}

size_t counter_count(const struct description *description)
{
    return first_counter(description, description->part_count);
}

void counter_names(const struct description *description, struct words *names)
{
    static const char *const of_every_part[PART_COUNTERS] = {"accesses", "misses", "writebacks"};
    words_split(names, "instructions cycles branches mispredictions data_accesses data_cycles warmup", ' ');
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++) {
        for (size_t i = 0; i < PART_COUNTERS; i++)
            APPEND(names->items, names->count, format_text("%s.%s", part->name, of_every_part[i]));
        for (size_t i = 0; i < part->module->counter_count; i++)
            APPEND(names->items, names->count,
                   format_text("%s.%s.%s", part->name, part->module->name, part->module->counters[i].name));
    }
}

static size_t index_of(const struct metrics *metrics, const char *name)
{
    size_t index = 0;
    while (index < metrics->count && strcasecmp(metrics->items[index].name, name) != 0)
        index++;
    return index;
}

static void add(struct metrics *metrics, const char *part, const char *name, struct metric metric)
{
    metric.name = format_text("%s%s%s", part, *part ? "." : "", name);
    /* A plugin may count for itself what the host counts too. */
    if (index_of(metrics, metric.name) < metrics->count) {
        free(metric.name);
        metric.name = format_text("%s.own_%s", part, name);
    }
    APPEND(metrics->items, metrics->count, metric);
}

static struct metric ratio(size_t numerator, size_t denominator, bool headline)
{
    return (struct metric){.numerator = numerator, .denominator = denominator, .scale = 1, .headline = headline};
}

static struct metric per_thousand(size_t counter, bool headline)
{
    return (struct metric){
        .numerator = counter, .denominator = COUNTER_INSTRUCTIONS, .scale = 1000, .headline = headline};
}

static struct metric total(size_t counter)
{
    return (struct metric){.numerator = counter, .denominator = COUNTER_INSTRUCTIONS, .scale = 1, .total = true};
}

static void add_part(struct metrics *metrics, const struct description *description, size_t index)
{
    const struct part *part = &description->parts[index];
    size_t first = first_counter(description, index);
    if (index == PART_BPRED) {
        add(metrics, part->name, "mpki", per_thousand(COUNTER_MISPREDICTIONS, true));
        add(metrics, part->name, "mispredictions", total(COUNTER_MISPREDICTIONS));
        add(metrics, part->name, "branches", total(COUNTER_BRANCHES));
        add(metrics, part->name, "direction_mpki", per_thousand(first + PART_MISSES, false));
    } else if (index != PART_CORE && index != PART_MEMORY) {
        add(metrics, part->name, "mpki", per_thousand(first + PART_MISSES, index >= FIRST_CACHE));
    }
    if (index != PART_CORE)
        add(metrics, part->name, "accesses", total(first + PART_ACCESSES));
    if (index != PART_CORE && index != PART_MEMORY) {
        add(metrics, part->name, "misses", total(first + PART_MISSES));
        add(metrics, part->name, "miss_rate", ratio(first + PART_MISSES, first + PART_ACCESSES, false));
    }
    if (index >= FIRST_CACHE)
        add(metrics, part->name, "writebacks", total(first + PART_WRITEBACKS));
    for (size_t i = 0; i < part->module->counter_count; i++)
        add(metrics, part->name, part->module->counters[i].name, total(first + PART_COUNTERS + i));
}

void metrics_list(const struct description *description, struct metrics *metrics)
{
    *metrics = (struct metrics){0};
    add(metrics, "", "cpi", ratio(COUNTER_CYCLES, COUNTER_INSTRUCTIONS, true));
    add(metrics, "", "ipc", ratio(COUNTER_INSTRUCTIONS, COUNTER_CYCLES, true));
    add(metrics, "", "cycles", total(COUNTER_CYCLES));
    add(metrics, "", "amat", ratio(COUNTER_DATA_CYCLES, COUNTER_DATA_ACCESSES, true));
    for (size_t i = 0; i < description->part_count; i++)
        add_part(metrics, description, i);
    add(metrics, "", "warmup", ratio(COUNTER_WARMUP, COUNTER_INSTRUCTIONS, false));
}

void metrics_free(struct metrics *metrics)
{
    for (size_t i = 0; i < metrics->count; i++)
        free(metrics->items[i].name);
    free(metrics->items);
    *metrics = (struct metrics){0};
}

bool metrics_find(const struct metrics *metrics, const char *name, size_t *index, struct error *error)
{
    *index = index_of(metrics, name);
    if (*index < metrics->count)
        return true;
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < metrics->count; i++)
        suggestion_offer(&suggestion, metrics->items[i].name);
    return reject(error, "there is no metric \"%s\"%s", name, suggestion_hint(&suggestion));
}

double metric_scale(const struct metric *metric, uint64_t run_instructions)
{
    return metric->total ? metric->scale * (double)run_instructions : metric->scale;
}

double metric_value(const struct metric *metric, const double *counters)
{
    double denominator = metric->total ? 1 : counters[metric->denominator];
    return denominator > 0 ? metric->scale * counters[metric->numerator] / denominator : 0;
}
