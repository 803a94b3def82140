#include "core/sampling/setup.h"

#include "core/base/allocate.h"
#include "core/sampling/kmeans.h"
#include "core/sampling/pool.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>

enum { MOST_CLUSTERS = 12 };

/* Clusters are added until a window is typically within this fraction of the mean CPI from its cluster's. */
static const double cluster_tolerance = 0.05;

void cluster_checkpoints(struct workload *workload, uint64_t seed)
{
    size_t count = workload->checkpoint_count, *assignment = allocate(count, sizeof *assignment);
    double *cpi = allocate(count, sizeof *cpi), *weights = allocate(count, sizeof *weights), mean = 0;
    for (size_t i = 0; i < count; i++) {
        cpi[i] = workload->calibrations[i].features[FEATURE_CYCLES];
        weights[i] = workload->checkpoints[i].place.weight / (double)workload->instructions;
        mean += weights[i] * cpi[i];
    }
    struct random random = random_seeded(seed, RANDOM_CLUSTERS);
    struct points points = {.coordinates = cpi, .weights = weights, .count = count, .dimensions = 1};
    workload->cluster_count = kmeans_fewest(&points, smaller(MOST_CLUSTERS, (count + 1) / 2),
                                            pow(cluster_tolerance * mean, 2), &random, assignment);

    double negated_weights[MOST_CLUSTERS] = {0};
    size_t by_weight[MOST_CLUSTERS], numbers[MOST_CLUSTERS] = {0};
    for (size_t i = 0; i < count; i++)
        negated_weights[assignment[i]] -= weights[i];
    gsl_sort_index(by_weight, negated_weights, 1, workload->cluster_count);
    for (size_t rank = 0; rank < workload->cluster_count; rank++)
        numbers[by_weight[rank]] = rank;
    for (size_t i = 0; i < count; i++)
        workload->calibrations[i].cluster = numbers[assignment[i]];
    free(weights);
    free(cpi);
    free(assignment);
}

struct setup {
    struct builder builder;
    struct pool pool;
    struct sample sample; /* the next to start */
    struct outcome *outcomes;
};

static bool start_samples(struct setup *setup, struct error *error)
{
    /* A program that is simulated whole needs no clusters. */
    while (setup->sample.checkpoint < setup->builder.ready && pool_has_room(&setup->pool) &&
           !setup->sample.workload->whole) {
        if (!setup->outcomes)
            setup->outcomes = allocate(setup->sample.workload->checkpoint_count, sizeof *setup->outcomes);
        if (!pool_start(&setup->pool, &setup->sample, &setup->outcomes[setup->sample.checkpoint], error))
            return false;
        setup->sample.checkpoint++;
    }
    return true;
}

static void tell_progress(const struct setup *setup, struct listener *listener)
{
    size_t count = setup->sample.workload->checkpoint_count;
    struct activity activity = {STAGE_EMULATING, setup->builder.emulated_instructions, 0};
    if (count)
        activity = (struct activity){STAGE_CHECKPOINTING, setup->sample.checkpoint - setup->pool.running, count};
    listener->on_activity(listener, &activity);
}

static bool build_and_calibrate(struct setup *setup, struct listener *listener, struct error *error)
{
    while (setup->builder.child.pid || setup->pool.running) {
        bool has_news;
        if (!pool_wait(&setup->pool, &setup->builder.child, &has_news, error) ||
            (has_news && !builder_receive(&setup->builder, error)))
            return false;
        if (!start_samples(setup, error))
            return false;
        tell_progress(setup, listener);
    }
    return true;
}

bool setup_workload(const struct build_request *request, const struct description *baseline, unsigned jobs,
                    struct listener *listener, struct workload *workload, struct error *error)
{
    struct setup setup = {.sample = {.workload = workload, .machine = baseline}};
    pool_open(&setup.pool, jobs);
    /* The second pass is serial, so it is what the whole set-up waits for. */
    setup.pool.yields = true;
    bool built =
        builder_start(&setup.builder, request, workload, error) && build_and_calibrate(&setup, listener, error);
    child_kill(&setup.builder.child);
    pool_close(&setup.pool);

    workload->calibration_machine = copy_text(baseline->name);
    workload->calibrations = allocate(workload->checkpoint_count, sizeof *workload->calibrations);
    for (size_t i = 0; setup.outcomes && i < workload->checkpoint_count; i++) {
        double *counters = setup.outcomes[i].counters;
        if (counters)
            workload->calibrations[i].features[FEATURE_CYCLES] =
                counters[COUNTER_CYCLES] / counters[COUNTER_INSTRUCTIONS];
        free(counters);
    }
    free(setup.outcomes);
    if (built)
        cluster_checkpoints(workload, request->seed);
    return built && workload_seal(workload, error);
}
