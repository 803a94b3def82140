#include "core/sampling/estimator.h"

#include "core/base/allocate.h"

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

double relative_half_width(struct interval interval)
{
    double half_width = interval.high - interval.value;
    return isnan(half_width) ? INFINITY : half_width > 0 ? half_width / interval.value : 0;
}

enum standing estimate_standing(const struct plan *plan, struct estimate estimate, size_t samples, double precision)
{
    const double hardly_more = 1.1;
    double reached = relative_half_width(estimate.interval),
           best = hypot(estimate.checkpoint_error, estimate.warming_error);
    if (reached <= precision)
        return STANDING_CONVERGED;
    bool stuck = samples == plan->workload->checkpoint_count || (best > precision && reached <= hardly_more * best);
    return stuck ? STANDING_STUCK : STANDING_GO_ON;
}

double checkpoints_needed(const struct plan *plan, struct estimate estimate, double precision)
{
    /* With room to spare, or every one of them would have to be simulated. */
    const double margin = 1.5;
    double count = (double)plan->workload->checkpoint_count, room = pow(precision, 2) - pow(estimate.warming_error, 2);
    double error = estimate.checkpoint_error > 0 ? estimate.checkpoint_error : relative_half_width(estimate.interval);
    return room > 0 ? ceil(margin * count * error * error / room) : INFINITY;
}
