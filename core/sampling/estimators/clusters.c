#include "core/sampling/estimators/clusters.h"

#include "base/allocate.h"
#include "base/kmeans.h"
#include "core/machine/description/resolved.h"
#include "core/machine/metrics/metrics.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>

enum { CHECKPOINTS_PER_CLUSTER = 8 };

/* Clusters are added until a window is typically this near to its cluster's centre, for its distance from zero. */
static const double close_enough = 0.02;

void calibration_open(struct workload *workload, const struct description *baseline)
{
    struct calibration *calibration = &workload->calibration;
    struct buffer description = {0};
    resolved_write(baseline, &description);
    calibration->description = (char *)description.data;
    calibration->machine = copy_text(baseline->name);
    counter_names(baseline, &calibration->counter_names);
    calibration->counters = allocate(workload->checkpoint_count * calibration->counter_names.count, sizeof(double));
}

/* A count that another machine could turn into cycles, and about how many each might cost there. */
struct feature {
    size_t counter;
    double cycles;
};

static size_t list_features(const struct description *baseline, struct feature **features)
{
    size_t count = 0;
    APPEND(*features, count, (struct feature){COUNTER_CYCLES, 1});
    APPEND(*features, count, (struct feature){COUNTER_MISPREDICTIONS, 15});
    APPEND(*features, count, (struct feature){COUNTER_BRANCHES, 1});
    APPEND(*features, count, (struct feature){COUNTER_DATA_ACCESSES, 0.5});
    for (size_t i = FIRST_CACHE; i < baseline->levels_end; i++) {
        bool first = i == baseline->fetch_level || i == baseline->data_level;
        APPEND(*features, count, (struct feature){first_counter(baseline, i) + PART_MISSES, first ? 10 : 50});
    }
    return count;
}

static void number_by_weight(struct workload *workload, const size_t *assignment, const double *weights)
{
    double negated_weights[MOST_CLUSTERS] = {0};
    size_t by_weight[MOST_CLUSTERS], numbers[MOST_CLUSTERS] = {0};
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        negated_weights[assignment[i]] -= weights[i];
    gsl_sort_index(by_weight, negated_weights, 1, workload->cluster_count);
    for (size_t rank = 0; rank < workload->cluster_count; rank++)
        numbers[by_weight[rank]] = rank;
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        workload->checkpoints[i].cluster = numbers[assignment[i]];
}

void cluster_checkpoints(struct workload *workload, const struct description *baseline, uint64_t seed)
{
    struct feature *features = NULL;
    size_t count = workload->checkpoint_count, dimensions = list_features(baseline, &features),
           *assignment = allocate(count, sizeof *assignment);
    double *coordinates = allocate(count * dimensions, sizeof *coordinates),
           *weights = allocate(count, sizeof *weights), mean_exposure = 0;
    for (size_t i = 0; i < count; i++) {
        const double *counters = calibration_row(workload, i);
        double exposure = 0;
        weights[i] = workload->checkpoints[i].place.weight / (double)workload->instructions;
        for (size_t j = 0; j < dimensions; j++) {
            double cycles = features[j].cycles * counters[features[j].counter] / counters[COUNTER_INSTRUCTIONS];
            /* The root keeps a few very slow windows from taking all the clusters. */
            coordinates[i * dimensions + j] = sqrt(cycles);
            exposure += cycles;
        }
        workload->checkpoints[i].exposure = exposure;
        mean_exposure += weights[i] * exposure;
    }
    for (size_t i = 0; i < count; i++)
        workload->checkpoints[i].exposure /= mean_exposure;
    struct random random = random_seeded(seed, RANDOM_CLUSTERS);
    size_t most = smaller(MOST_CLUSTERS, larger(count / CHECKPOINTS_PER_CLUSTER, 1));
    workload->cluster_count = kmeans_fewest(&(struct points){coordinates, weights, count, dimensions}, most,
                                            close_enough * close_enough * mean_exposure, &random, assignment);
    number_by_weight(workload, assignment, weights);
    free(weights);
    free(coordinates);
    free(assignment);
    free(features);
}
