/* What samples and calibration together say of one count. Calibration has measured every checkpoint on one machine, so
 * samples need only show how this machine differs from that one. They fit a line for each cluster, with a slope that
 * the clusters share, and the line predicts the checkpoints that were not simulated. docs/statistics.md derives the
 * variance. */
#pragma once

#include "core/sampling/estimators/estimator.h"

enum { FEWEST_PER_CLUSTER = 2 };

/* Weights are shares of the run. */
struct stratum {
    double samples;
    double sampled_mean, calibrated_mean; /* of one count, over the samples */
    double unsampled_weight, unsampled_squared_weights, unsampled_sampling_weights;
    double unsampled_exposure;
};

/* It borrows its plan. */
struct fit {
    const struct plan *plan;
    size_t samples;
    double measured_share;
    bool *sampled;
    struct stratum strata[MOST_CLUSTERS];
};

void fit_open(struct fit *fit, const struct plan *plan, size_t samples, double measured_share);
void fit_close(struct fit *fit);

/* A count at every checkpoint: the truth where it was sampled, and else the prediction. It owns its arrays. */
struct fitted {
    size_t count;
    double *values, *residuals;
    double mean; /* over the run */
};

/* All zeros. */
struct fitted fitted_create(const struct fit *fit);
void fitted_add(struct fitted *sum, const struct fitted *term, double times);
void fitted_free(struct fitted *fitted);

/* Both arrays are by checkpoint, and the second may be NULL. */
struct fitted fit_count(struct fit *fit, const double *sampled, const double *calibrated);

struct variance {
    double total;     /* of its mean; NaN while a cluster has too few samples to tell */
    double placement; /* the part of it that only more checkpoints can lower */
    double freedom;
};

/* Each cluster is taken to have one more residual than was seen, of about this size. */
struct variance fit_variance(const struct fit *fit, const struct fitted *fitted, double unseen_residual);
