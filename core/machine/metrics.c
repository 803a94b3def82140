#include "core/machine/metrics.h"

#include "core/base/allocate.h"
#include "core/base/suggest.h"

#include <string.h>
#include <strings.h>

static const char *const *host_counter_names(const struct part *part)
{
    static const char *const plain[] = {"accesses", "misses", NULL},
                             *const level[] = {"accesses", "misses", "stalls", "writebacks", NULL},
                             *const prefetcher[] = {"accesses", "prefetches", "useful", "late", "wanted", NULL};
    enum livesim_kind kind = part->module->kind;
    return kind == LIVESIM_KIND_PREFETCHER                             ? prefetcher
           : kind == LIVESIM_KIND_CACHE || kind == LIVESIM_KIND_MEMORY ? level
                                                                       : plain;
}

size_t host_counter_count(const struct part *part)
{
    size_t count = 0;
    while (host_counter_names(part)[count])
        count++;
    return count;
}

size_t first_counter(const struct description *description, size_t part)
{
    size_t first = MACHINE_COUNTERS;
    for (size_t i = 0; i < part; i++)
        first += host_counter_count(&description->parts[i]) + description->parts[i].module->counter_count;
    return first;
}

size_t counter_count(const struct description *description)
{
    return first_counter(description, description->part_count);
}

void counter_names(const struct description *description, struct words *names)
{
    words_split(names,
                "instructions cycles branches mispredictions data_accesses data_cycles warmup "
                "stack.base stack.branch stack.fetch stack.execute stack.store stack.translation",
                ' ');
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++) {
        for (const char *const *name = host_counter_names(part); *name; name++)
            APPEND(names->items, names->count, format_text("%s.%s", part->name, *name));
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

static struct metric share(size_t part, size_t whole)
{
    return (struct metric){.numerator = part, .denominator = whole, .scale = 1, .share = true};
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

static void add_misses(struct metrics *metrics, const char *name, size_t first)
{
    add(metrics, name, "accesses", total(first + PART_ACCESSES));
    add(metrics, name, "misses", total(first + PART_MISSES));
    add(metrics, name, "miss_rate", share(first + PART_MISSES, first + PART_ACCESSES));
}

static void add_part(struct metrics *metrics, const struct description *description, size_t index)
{
    const struct part *part = &description->parts[index];
    const char *name = part->name;
    enum livesim_kind kind = part->module->kind;
    size_t first = first_counter(description, index);
    switch (kind) {
    case LIVESIM_KIND_CORE:
    case LIVESIM_KIND_REPLACEMENT: break;
    case LIVESIM_KIND_MEMORY: add(metrics, name, "accesses", total(first + PART_ACCESSES)); break;
    case LIVESIM_KIND_BPRED:
        add(metrics, name, "mpki", per_thousand(COUNTER_MISPREDICTIONS, true));
        add(metrics, name, "mispredictions", total(COUNTER_MISPREDICTIONS));
        add(metrics, name, "branches", total(COUNTER_BRANCHES));
        add(metrics, name, "direction_mpki", per_thousand(first + PART_MISSES, false));
        add_misses(metrics, name, first);
        break;
    case LIVESIM_KIND_PREFETCHER:
        add(metrics, name, "prefetches", total(first + PART_MISSES));
        add(metrics, name, "accuracy", share(first + PREFETCHES_USEFUL, first + PART_MISSES));
        add(metrics, name, "coverage", share(first + PREFETCHES_USEFUL, first + PREFETCHES_WANTED));
        add(metrics, name, "lateness", share(first + PREFETCHES_LATE, first + PREFETCHES_USEFUL));
        break;
    default:
        add(metrics, name, "mpki", per_thousand(first + PART_MISSES, kind == LIVESIM_KIND_CACHE));
        add_misses(metrics, name, first);
    }
    if (kind == LIVESIM_KIND_CACHE)
        add(metrics, name, "writebacks", total(first + PART_WRITEBACKS));
    if (part->structure_count)
        add(metrics, name, "storage_bits", (struct metric){.scale = (double)part_storage_bits(part)});
    for (size_t i = 0; i < part->module->counter_count; i++)
        add(metrics, name, part->module->counters[i].name, total(first + host_counter_count(part) + i));
}

static void add_stacked(struct metrics *metrics, const char *name, size_t counter)
{
    add(metrics, "stack", name, (struct metric){.numerator = counter, .scale = 1, .stacked = true});
}

static void add_stack(struct metrics *metrics, const struct description *description)
{
    static const char *const names[] = {"base", "branch", "fetch", "execute", "store", "translation"};
    for (size_t i = 0; i < COUNT_OF(names) - !description->data_tlb; i++)
        add_stacked(metrics, names[i], COUNTER_STACK_BASE + i);
    for (size_t i = description->data_level; i; i = description->parts[i].next)
        add_stacked(metrics, description->parts[i].name, first_counter(description, i) + PART_STALLS);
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
    add_stack(metrics, description);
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
    if (metric_is_constant(metric))
        return metric->scale;
    double denominator = metric->total ? 1 : counters[metric->denominator];
    return denominator > 0 ? metric->scale * counters[metric->numerator] / denominator : 0;
}
