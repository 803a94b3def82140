#include "studies/hotspots/hotspots.h"

#include "core/machine/metrics/metrics.h"
#include "core/sampling/estimators/estimator.h"
#include "studies/survey.h"

enum { MOST_INSTRUCTIONS_LISTED = 100 };

/* A sample stands for its own stratum, and for an equal share of those in its cluster that have no sample. */
static void add_samples(const struct sampler *sampler, const size_t *order, size_t samples, struct pc_costs *pc_costs)
{
    const struct workload *workload = sampler->sample.workload;
    double unsampled_weights[MOST_CLUSTERS] = {0}, counts[MOST_CLUSTERS] = {0};
    size_t counter_bytes = sampler->counter_names.count * sizeof(double);
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        const struct checkpoint *checkpoint = &workload->checkpoints[order[i]];
        counts[checkpoint->cluster] += i < samples;
        unsampled_weights[checkpoint->cluster] += i < samples ? 0 : checkpoint->place.weight;
    }
    for (size_t i = 0; i < samples; i++) {
        const struct checkpoint *checkpoint = &workload->checkpoints[order[i]];
        const struct outcome *outcome = &sampler->outcomes[order[i]];
        double weight = checkpoint->place.weight + unsampled_weights[checkpoint->cluster] / counts[checkpoint->cluster];
        pc_costs_add(pc_costs, reader_of((char *)outcome->counters + counter_bytes, outcome->bytes - counter_bytes),
                     weight / outcome->counters[COUNTER_INSTRUCTIONS]);
    }
}

bool hotspots_sample(const struct sample *pattern, size_t samples, uint64_t seed, unsigned jobs,
                     struct pc_costs *pc_costs, struct error *error)
{
    struct sample profiled = *pattern;
    struct sampler sampler;
    struct plan plan;
    profiled.profiled = true;
    plan_create(&plan, pattern->workload, ESTIMATOR_CALIBRATED, seed);
    bool done = survey_take(&sampler, profiled, plan.order, samples, jobs, NULL, error);
    if (done)
        add_samples(&sampler, plan.order, samples, pc_costs);
    sampler_close(&sampler);
    plan_free(&plan);
    return done;
}

static int costliest_first(const void *a, const void *b, void *cost)
{
    const struct hotspot *first = a, *second = b;
    double difference = second->costs.of[*(enum cost *)cost] - first->costs.of[*(enum cost *)cost];
    return difference ? (difference > 0) - (difference < 0)
                      : (first->address > second->address) - (first->address < second->address);
}

static void sort(struct hotspot_list *list, enum cost cost)
{
    if (list->count)
        qsort_r(list->items, list->count, sizeof *list->items, costliest_first, &cost);
}

static void list_instructions(struct hotspot_list *list, enum cost cost, const struct pc_costs *pc_costs,
                              const struct symbols *symbols)
{
    for (size_t i = 0; i < pc_costs->count; i++)
        if (pc_costs->entries[i]->costs.of[cost] > 0)
            APPEND(list->items, list->count,
                   (struct hotspot){NULL, pc_costs->entries[i]->pc, pc_costs->entries[i]->costs});
    sort(list, cost);
    list->count = smaller(list->count, MOST_INSTRUCTIONS_LISTED);
    for (size_t i = 0; i < list->count; i++)
        list->items[i].name = symbols_place(symbols, list->items[i].address);
}

static void list_functions(struct hotspots *hotspots, const struct pc_costs *pc_costs, const struct symbols *symbols)
{
    /* By symbol, and then for code that has none. */
    struct costs *sums = allocate(symbols->count + 1, sizeof *sums);
    for (size_t i = 0; i < pc_costs->count; i++) {
        const struct symbol *symbol = symbols_find(symbols, pc_costs->entries[i]->pc);
        for (size_t cost = 0; cost < COSTS; cost++) {
            sums[symbol ? (size_t)(symbol - symbols->items) : symbols->count].of[cost] +=
                pc_costs->entries[i]->costs.of[cost];
            hotspots->total.of[cost] += pc_costs->entries[i]->costs.of[cost];
        }
    }
    struct hotspot_list *list = &hotspots->functions;
    for (size_t i = 0; i <= symbols->count; i++)
        if (sums[i].of[COST_EXECUTIONS] > 0)
            APPEND(list->items, list->count,
                   i < symbols->count
                       ? (struct hotspot){symbol_title(&symbols->items[i]), symbols->items[i].start, sums[i]}
                       : (struct hotspot){copy_text("(no symbol)"), 0, sums[i]});
    sort(list, COST_CYCLES);
    free(sums);
}

void hotspots_name(struct hotspots *hotspots, const struct pc_costs *pc_costs, const struct symbols *symbols)
{
    *hotspots = (struct hotspots){0};
    list_functions(hotspots, pc_costs, symbols);
    list_instructions(&hotspots->branches, COST_MISPREDICTIONS, pc_costs, symbols);
    list_instructions(&hotspots->accesses, COST_DATA_MISSES, pc_costs, symbols);
}

void hotspots_free(struct hotspots *hotspots)
{
    struct hotspot_list *lists[] = {&hotspots->functions, &hotspots->branches, &hotspots->accesses};
    for (size_t i = 0; i < COUNT_OF(lists); i++) {
        for (size_t j = 0; j < lists[i]->count; j++)
            free(lists[i]->items[j].name);
        free(lists[i]->items);
    }
}
