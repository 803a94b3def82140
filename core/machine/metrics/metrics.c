#include "core/machine/metrics/metrics.h"

#include "base/allocate.h"
#include "base/suggest.h"

#include <math.h>
#include <string.h>
#include <strings.h>

static const char *const *host_counter_names(const struct part *part)
{
    static const char *const plain[] = {"accesses", "misses", NULL};
    static const char *const level[] = {"accesses", "misses",   "stalls",       "writebacks",
                                        "reads",    "requests", "fetch_misses", NULL};
    static const char *const prefetcher[] = {"accesses", "prefetches", "useful",    "late",
                                             "wanted",   "dropped",    "forwarded", NULL};
    static const char *const frontend[] = {
        "accesses", "wrong_instructions", "wrong_fetch_misses", "wrong_loads",   "wrong_load_misses",
        "retiring", "bad_speculation",    "frontend_bound",     "backend_bound", "slots",
        NULL};
    enum livesim_kind kind = part->module->kind;
    if (kind == LIVESIM_KIND_FRONTEND)
        return frontend;
    return kind == LIVESIM_KIND_PREFETCHER                                                               ? prefetcher
           : kind == LIVESIM_KIND_CACHE || kind == LIVESIM_KIND_MEMORY || kind == LIVESIM_KIND_DIRECTORY ? level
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

size_t first_timed_counter(const struct description *description)
{
    size_t count = first_counter(description, description->part_count);
    if (!description->power.module)
        return count;
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++)
        count += part->structure_count + (part->structure_count > 0);
    return count + ENERGY_PARTS;
}

size_t counter_count(const struct description *description)
{
    return first_timed_counter(description) +
           (description->timed ? TIMED_COUNTERS + description->core_count * CORE_COUNTERS : 0);
}

static void name_timed(const struct description *description, struct words *names)
{
    static const char *const of_core[CORE_COUNTERS] = {"instructions", "useful", "busy", "mispredictions",
                                                       "data_misses"};
    words_split(names, "executed useful stack.idle replayed", ' ');
    for (size_t core = 0; core < description->core_count; core++)
        for (size_t i = 0; i < CORE_COUNTERS; i++)
            words_print(names, "cores.%zu.%s", core, of_core[i]);
}

static void name_energies(const struct description *description, struct words *names)
{
    words_split(names, "power.total power.dynamic", ' ');
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++) {
        if (part->structure_count)
            words_print(names, "power.%s.", part->name);
        for (size_t i = 0; i < part->structure_count; i++)
            words_print(names, "power.%s.%s", part->name, part->structures[i].name);
    }
}

void counter_names(const struct description *description, struct words *names)
{
    words_split(names,
                "instructions cycles branches mispredictions data_accesses data_cycles warmup "
                "stack.base stack.branch stack.fetch stack.execute stack.store stack.translation "
                "user_instructions halted kernel.instructions kernel.cycles kernel.mispredictions "
                "kernel.fetch_misses kernel.data_misses kernel.memory_accesses",
                ' ');
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++) {
        for (const char *const *name = host_counter_names(part); *name; name++)
            words_print(names, "%s.%s", part->name, *name);
        for (size_t i = 0; i < part->module->counter_count; i++)
            words_print(names, "%s.%s.%s", part->name, part->module->name, part->module->counters[i].name);
    }
    if (description->power.module)
        name_energies(description, names);
    if (description->timed)
        name_timed(description, names);
}

size_t metrics_index(const struct metrics *metrics, const char *name)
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
    if (metrics_index(metrics, metric.name) < metrics->count) {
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

static struct metric constant(double value)
{
    return (struct metric){.scale = value};
}

static void add_misses(struct metrics *metrics, const char *name, size_t first)
{
    add(metrics, name, "accesses", total(first + PART_ACCESSES));
    add(metrics, name, "misses", total(first + PART_MISSES));
    add(metrics, name, "miss_rate", share(first + PART_MISSES, first + PART_ACCESSES));
}

/* A plugin's own counter keeps its name. */
static void add_unless_counted(struct metrics *metrics, const char *part, const char *name, struct metric metric)
{
    char *whole = format_text("%s.%s", part, name);
    if (metrics_index(metrics, whole) == metrics->count)
        add(metrics, part, name, metric);
    free(whole);
}

static void add_traffic(struct metrics *metrics, const struct description *description, size_t index)
{
    const char *name = description->parts[index].name;
    enum livesim_kind kind = description->parts[index].module->kind;
    size_t first = first_counter(description, index);
    struct metric rate = {.denominator = COUNTER_CYCLES,
                          .scale = LIVESIM_LINE_BYTES * description->frequency_hertz / 1e9};
    if (kind == LIVESIM_KIND_PREFETCHER) {
        add_unless_counted(metrics, name, "dropped", total(first + PREFETCHES_DROPPED));
        add_unless_counted(metrics, name, "forwarded", total(first + PREFETCHES_FORWARDED));
    }
    if (kind != LIVESIM_KIND_CACHE && index != PART_MEMORY)
        return;
    add_unless_counted(metrics, name, "requests", total(first + PART_REQUESTS));
    add_unless_counted(metrics, name, "reads", total(first + PART_READS));
    if (index != PART_MEMORY)
        return;
    add_unless_counted(metrics, name, "writes", total(first + PART_WRITEBACKS));
    rate.numerator = first + PART_READS;
    add_unless_counted(metrics, name, "read_gb_per_s", rate);
    rate.numerator = first + PART_WRITEBACKS;
    add_unless_counted(metrics, name, "write_gb_per_s", rate);
}

static void add_frontend(struct metrics *metrics, const struct part *part, size_t first)
{
    add(metrics, "wrong_path", "instructions", total(first + WRONG_PATH_INSTRUCTIONS));
    add(metrics, "wrong_path", "share", share(first + WRONG_PATH_INSTRUCTIONS, first + PART_ACCESSES));
    add(metrics, "wrong_path", "fetch_mpki", per_thousand(first + WRONG_PATH_FETCH_MISSES, false));
    add(metrics, "wrong_path", "loads", total(first + WRONG_PATH_LOADS));
    add(metrics, "wrong_path", "load_mpki", per_thousand(first + WRONG_PATH_LOAD_MISSES, false));
    for (size_t i = TOP_DOWN_SLOTS; i < TOP_DOWN_ALL_SLOTS; i++)
        add(metrics, "topdown", host_counter_names(part)[i], share(first + i, first + TOP_DOWN_ALL_SLOTS));
}

static void add_part(struct metrics *metrics, const struct description *description, size_t index)
{
    const struct part *part = &description->parts[index];
    const char *name = part->name;
    enum livesim_kind kind = part->module->kind;
    size_t first = first_counter(description, index);
    switch (kind) {
    case LIVESIM_KIND_CORE:
    case LIVESIM_KIND_INTERCONNECT:
    case LIVESIM_KIND_MEMDEP:
    case LIVESIM_KIND_PAGES:
    case LIVESIM_KIND_REPLACEMENT: break;
    case LIVESIM_KIND_FRONTEND: add_frontend(metrics, part, first); break;
    case LIVESIM_KIND_DIRECTORY:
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
    if (part_storage_bits(part))
        add(metrics, name, "storage_bits", constant((double)part_storage_bits(part)));
    for (size_t i = 0; i < part->module->counter_count; i++) {
        const char *own = part->module->counters[i].name;
        add(metrics, name, own, total(first + host_counter_count(part) + i));
        if (kind == LIVESIM_KIND_DIRECTORY && strcmp(own, "coherence_misses") == 0)
            add(metrics, name, "coherence_mpki", per_thousand(first + host_counter_count(part) + i, true));
    }
    add_traffic(metrics, description, index);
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
    if (description->timed)
        add_stacked(metrics, "idle", first_timed_counter(description) + TIMED_IDLE);
}

/* Over all cores and copies, of the structures with these names; NULL matches any. */
static struct livesim_cost standing_cost(const struct description *description, const char *part_name, const char *name)
{
    struct livesim_cost sum = {0};
    for (size_t number = 0; number < description->core_count; number++) {
        const struct description *core = description_of_core(description, number);
        for (const struct part *part = core->parts; part < core->parts + core->part_count; part++) {
            if ((number && part_is_common(core, part)) || (part_name && strcmp(part->name, part_name) != 0))
                continue;
            for (size_t i = 0; i < part->structure_count; i++) {
                const struct livesim_structure *each = &part->structures[i];
                double copies = !name || strcmp(each->name, name) == 0 ? (double)each->copies : 0;
                sum.leakage_mw += copies * each->cost.leakage_mw;
                sum.area_mm2 += copies * each->cost.area_mm2;
            }
        }
    }
    return sum;
}

/* Its area follows its energy. Returns the place of the first. */
static size_t add_share(struct metrics *metrics, char *name, size_t counter, size_t whole, struct livesim_cost cost)
{
    add(metrics, name, "epi_pj", (struct metric){.numerator = counter, .scale = 1, .stacked = true, .whole = whole});
    add(metrics, name, "area_mm2", constant(cost.area_mm2));
    free(name);
    return metrics->count - 2;
}

static void add_power(struct metrics *metrics, const struct description *description)
{
    const double pico = 1e-12, milli = 1e-3, hertz = description->frequency_hertz;
    const struct part *parts = description->parts, *end = parts + description->part_count;
    size_t first = first_counter(description, description->part_count), energy = first + ENERGY_TOTAL;
    struct livesim_cost all = standing_cost(description, NULL, NULL);
    add(metrics, "power", "watts",
        (struct metric){.numerator = energy, .denominator = COUNTER_CYCLES, .scale = pico * hertz, .headline = true});
    size_t whole = metrics->count;
    add(metrics, "power", "epi_pj", ratio(energy, COUNTER_INSTRUCTIONS, true));
    add(metrics, "power", "edp",
        (struct metric){
            .numerator = energy, .cofactor = COUNTER_CYCLES, .scale = pico / hertz, .total = true, .headline = true});
    add(metrics, "power", "area_mm2", (struct metric){.scale = all.area_mm2, .headline = true});
    add(metrics, "power", "joules", (struct metric){.numerator = energy, .scale = pico, .total = true});
    add(metrics, "power", "dynamic_watts",
        (struct metric){.numerator = first + ENERGY_DYNAMIC, .denominator = COUNTER_CYCLES, .scale = pico * hertz});
    add(metrics, "power", "static_watts", constant(all.leakage_mw * milli));
    size_t counter = first + ENERGY_PARTS;
    for (const struct part *part = parts; part < end; part++) {
        if (!part->structure_count)
            continue;
        size_t own = add_share(metrics, format_text("power.%s", part->name), counter++, whole,
                               standing_cost(description, part->name, NULL));
        for (size_t i = 0; i < part->structure_count; i++)
            add_share(metrics, format_text("power.%s.%s", part->name, part->structures[i].name), counter++, own,
                      standing_cost(description, part->name, part->structures[i].name));
    }
}

static void add_timed(struct metrics *metrics, const struct description *description)
{
    size_t first = first_timed_counter(description), executed = first + TIMED_EXECUTED;
    for (struct metric *each = metrics->items; each < metrics->items + metrics->count; each++) {
        if (each->total || metric_is_constant(each))
            continue;
        each->numerator = each->numerator == COUNTER_INSTRUCTIONS ? executed : each->numerator;
        each->denominator = each->denominator == COUNTER_INSTRUCTIONS ? executed : each->denominator;
    }
    add(metrics, "", "executed", total(executed));
    add(metrics, "", "useful", total(first + TIMED_USEFUL));
    add(metrics, "", "replayed", share(first + TIMED_REPLAYED, COUNTER_INSTRUCTIONS));
    for (size_t core = 0, own = first + TIMED_COUNTERS; core < description->core_count; core++, own += CORE_COUNTERS) {
        char *name = format_text("cores.%zu", core);
        add(metrics, name, "uipc", ratio(own + CORE_USEFUL, COUNTER_CYCLES, false));
        add(metrics, name, "busy", share(own + CORE_BUSY, COUNTER_CYCLES));
        add(metrics, name, "instructions", total(own + CORE_INSTRUCTIONS));
        add(metrics, name, "bpred.mpki",
            (struct metric){
                .numerator = own + CORE_MISPREDICTIONS, .denominator = own + CORE_INSTRUCTIONS, .scale = 1000});
        add(metrics, name, "l1d.mpki",
            (struct metric){
                .numerator = own + CORE_DATA_MISSES, .denominator = own + CORE_INSTRUCTIONS, .scale = 1000});
        free(name);
    }
}

/* Only a recorded system has a kernel, or is halted. */
static void add_system(struct metrics *metrics, const struct description *description)
{
    static const char *const names[COSTS] = {"instruction_share", "cycle_share",     "misprediction_share",
                                             "fetch_miss_share",  "data_miss_share", "memory_access_share"};
    const size_t wholes[COSTS] = {description->timed ? first_timed_counter(description) + TIMED_EXECUTED
                                                     : COUNTER_INSTRUCTIONS,
                                  COUNTER_CYCLES,
                                  COUNTER_MISPREDICTIONS,
                                  first_counter(description, description->fetch_level) + PART_MISSES,
                                  first_counter(description, description->data_level) + PART_MISSES,
                                  first_counter(description, PART_MEMORY) + PART_ACCESSES};
    if (!description->timed) {
        add(metrics, "", "uipc", ratio(COUNTER_USER_INSTRUCTIONS, COUNTER_CYCLES, false));
        add_stacked(metrics, "idle", COUNTER_HALTED);
    }
    for (size_t i = 0; i < COSTS; i++)
        add(metrics, "kernel", names[i], share(COUNTER_KERNEL + i, wholes[i]));
}

void metrics_list(const struct description *description, struct metrics *metrics)
{
    *metrics = (struct metrics){0};
    add(metrics, "", "cpi", ratio(COUNTER_CYCLES, COUNTER_INSTRUCTIONS, true));
    add(metrics, "", "ipc", ratio(COUNTER_INSTRUCTIONS, COUNTER_CYCLES, true));
    add(metrics, "", "cycles", total(COUNTER_CYCLES));
    if (description->timed)
        add(metrics, "", "uipc", ratio(first_timed_counter(description) + TIMED_USEFUL, COUNTER_CYCLES, true));
    add(metrics, "", "amat", ratio(COUNTER_DATA_CYCLES, COUNTER_DATA_ACCESSES, true));
    for (size_t i = 0; i < description->part_count; i++)
        add_part(metrics, description, i);
    add_stack(metrics, description);
    if (description->power.module)
        add_power(metrics, description);
    if (description->timed)
        add_timed(metrics, description);
    add(metrics, "", "warmup", ratio(COUNTER_WARMUP, COUNTER_INSTRUCTIONS, false));
    add_system(metrics, description);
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
    *index = metrics_index(metrics, name);
    if (*index < metrics->count)
        return true;
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < metrics->count; i++)
        suggestion_offer(&suggestion, metrics->items[i].name);
    return reject(error, "there is no metric \"%s\"%s", name, suggestion_hint(&suggestion));
}

double metric_scale(const struct metric *metric, uint64_t run_instructions)
{
    return metric->scale * pow((double)run_instructions, metric->total + (metric->cofactor != 0));
}

double metric_confine(const struct metric *metric, double value)
{
    return value < 0 ? 0 : metric->share && value > 1 ? 1 : value;
}

double metric_value(const struct metric *metric, const double *counters)
{
    if (metric_is_constant(metric))
        return metric->scale;
    double denominator = metric->total ? 1 : counters[metric->denominator];
    double cofactor = metric->cofactor ? counters[metric->cofactor] : 1;
    double value = denominator > 0 ? metric->scale * counters[metric->numerator] * cofactor / denominator : 0;
    return metric_confine(metric, value);
}
