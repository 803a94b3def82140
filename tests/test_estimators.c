/* Clustering and estimators, on populations that the tests make up. */
#include "core/base/random.h"
#include "core/sampling/estimator.h"
#include "core/sampling/setup.h"
#include "tests/support.h"

#include <math.h>

SUITE(estimators);

enum { CHECKPOINTS = 1000 };

static struct observation observations[CHECKPOINTS];

static struct workload calibrated_on(double (*cpi)(size_t checkpoint))
{
    struct workload workload = {.instructions = CHECKPOINTS,
                                .checkpoint_count = CHECKPOINTS,
                                .checkpoints = keep(allocate(CHECKPOINTS, sizeof *workload.checkpoints)),
                                .calibrations = keep(allocate(CHECKPOINTS, sizeof *workload.calibrations))};
    for (size_t i = 0; i < CHECKPOINTS; i++) {
        workload.checkpoints[i].place.weight = 1;
        workload.calibrations[i].features[FEATURE_CYCLES] = cpi(i);
        observations[i] = (struct observation){cpi(i), 1};
    }
    cluster_checkpoints(&workload, 1);
    return workload;
}

static double flat(size_t checkpoint)
{
    (void)checkpoint;
    return 0.5;
}

static double three_phases(size_t checkpoint)
{
    return checkpoint < 700 ? 0.5 : checkpoint < 990 ? 2 : 30;
}

Test(estimators, the_synthetic_sample_alone_forces_the_papers_177_samples)
{
    struct workload workload = calibrated_on(flat);
    struct plan plan;
    plan_create(&plan, &workload, 1);
    cr_expect_eq(workload.cluster_count, 1);
    cr_expect(isnan(estimate_ratio(&plan, observations, 29, 0.95).low));
    cr_expect_gt(relative_half_width(estimate_ratio(&plan, observations, 176, 0.95)), 0.1);
    cr_expect_lt(relative_half_width(estimate_ratio(&plan, observations, 178, 0.95)), 0.1);
    plan_free(&plan);
}

Test(estimators, one_sample_of_each_cluster_gives_the_weighted_mean)
{
    struct workload workload = calibrated_on(three_phases);
    struct plan plan;
    plan_create(&plan, &workload, 1);
    cr_assert_eq(workload.cluster_count, 3);
    cr_expect_float_eq(estimate_ratio(&plan, observations, 1, 0.95).value, 0.5, 1e-12);
    cr_expect_float_eq(estimate_ratio(&plan, observations, 3, 0.95).value, 0.7 * 0.5 + 0.29 * 2 + 0.01 * 30, 1e-12);
    plan_free(&plan);
}
