#include "core/sampling/estimators/estimator.h"

#include "base/allocate.h"

#include <math.h>

void plan_create(struct plan *plan, const struct workload *workload, enum estimator estimator, uint64_t seed)
{
    struct random random = random_seeded(seed, RANDOM_DRAWS);
    *plan = (struct plan){.workload = workload,
                          .estimator = estimator,
                          .order = allocate(workload->checkpoint_count, sizeof *plan->order)};
    (estimator == ESTIMATOR_SIMPLE ? simple_order : calibrated_order)(plan, &random);
}

void plan_free(struct plan *plan)
{
    free(plan->order);
    free(plan->shuffle);
}

double plan_mean(const struct plan *plan, size_t samples, const double *values)
{
    const struct workload *workload = plan->workload;
    double weights[MOST_CLUSTERS] = {0}, sums[MOST_CLUSTERS] = {0}, counts[MOST_CLUSTERS] = {0}, sum = 0, covered = 0;
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        weights[workload->checkpoints[i].cluster] += workload->checkpoints[i].place.weight;
    for (size_t i = 0; i < samples; i++) {
        size_t cluster = workload->checkpoints[plan->order[i]].cluster;
        sums[cluster] += values[plan->order[i]];
        counts[cluster]++;
    }
    for (size_t cluster = 0; cluster < MOST_CLUSTERS; cluster++) {
        sum += counts[cluster] > 0 ? weights[cluster] * sums[cluster] / counts[cluster] : 0;
        covered += counts[cluster] > 0 ? weights[cluster] : 0;
    }
    return covered > 0 ? sum / covered : 0;
}

struct estimate estimate_quantity(const struct plan *plan, const struct quantity *quantity, size_t samples,
                                  double confidence)
{
    return (plan->estimator == ESTIMATOR_SIMPLE ? simple_estimate : calibrated_estimate)(plan, quantity, samples,
                                                                                         confidence);
}

double quantity_value(const struct quantity *quantity, const double *means)
{
    double value = quantity->scale;
    for (size_t i = 0; i < quantity->factor_count; i++)
        value *= means[i] > 0 ? pow(means[i], quantity->factors[i].power) : 0;
    return value;
}

struct interval interval_around(double value, double error)
{
    return (struct interval){value, error > 1 ? 0 : value * (1 - error), value * (1 + error)};
}

double half_width(struct interval interval)
{
    return fmax(interval.high - interval.value, interval.value - interval.low);
}

double relative_half_width(struct interval interval)
{
    double half = half_width(interval);
    return isnan(half) ? INFINITY : half > 0 ? half / interval.value : 0;
}

enum standing estimate_standing(const struct plan *plan, struct estimate estimate, size_t samples, double precision)
{
    const double hardly_more = 1.1;
    double reached = relative_half_width(estimate.interval), best = estimate.checkpoint_error + estimate.warming_error;
    if (reached <= precision)
        return STANDING_CONVERGED;
    bool stuck = samples == plan->workload->checkpoint_count || (best > precision && reached <= hardly_more * best);
    return stuck ? STANDING_STUCK : STANDING_GO_ON;
}

double samples_needed(struct estimate estimate, size_t samples, double precision)
{
    double bias = estimate.warming_error - estimate.doubt, squared_doubt = pow(estimate.doubt, 2);
    if (estimate.warming_error >= precision)
        return INFINITY;
    return (double)samples * (pow(relative_half_width(estimate.interval) - bias, 2) - squared_doubt) /
           (pow(precision - bias, 2) - squared_doubt);
}

double checkpoints_needed(const struct plan *plan, struct estimate estimate, double precision)
{
    /* With room to spare, or every one of them would have to be simulated. */
    const double margin = 1.5;
    double count = (double)plan->workload->checkpoint_count, room = precision - estimate.warming_error;
    double error = estimate.checkpoint_error > 0 ? estimate.checkpoint_error : relative_half_width(estimate.interval);
    return room > 0 ? ceil(margin * count * pow(error / room, 2)) : INFINITY;
}
