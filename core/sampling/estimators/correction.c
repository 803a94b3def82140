#include "core/sampling/estimators/correction.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>
#include <math.h>

/* Of the errors' means, and last of the count's own. */
typedef double covariances[COSTLY_EVENTS + 1][COSTLY_EVENTS + 1];

static double variance_of_sum(const struct fit *fit, const struct fitted *a, const struct fitted *b)
{
    struct fitted sum = fitted_create(fit);
    fitted_add(&sum, a, 1);
    fitted_add(&sum, b, 1);
    double variance = fit_variance(fit, &sum, 0).total;
    fitted_free(&sum);
    return variance;
}

static void find_covariances(const struct fit *fit, const struct fitted *fitted, const struct fitted *errors,
                             size_t count, covariances found)
{
    for (size_t i = 0; i <= count; i++) {
        const struct fitted *own = i < count ? &errors[i] : fitted;
        found[i][i] = fit_variance(fit, own, 0).total;
        for (size_t j = 0; j < i; j++)
            found[i][j] = found[j][i] = (variance_of_sum(fit, own, &errors[j]) - found[i][i] - found[j][j]) / 2;
    }
}

static double variance_left(covariances found, const double *slopes, size_t count)
{
    double left = found[count][count];
    for (size_t i = 0; i < count; i++) {
        left -= 2 * slopes[i] * found[count][i];
        for (size_t j = 0; j < count; j++)
            left += slopes[i] * slopes[j] * found[i][j];
    }
    return left;
}

/* A regression in which the samples have so much weight, and the expectation a precision of `prior`. */
static void solve(covariances found, const struct fitted *errors, size_t count, double weight, double prior,
                  struct correction *correction)
{
    double precisions[COSTLY_EVENTS * COSTLY_EVENTS], means[COSTLY_EVENTS];
    gsl_matrix_view matrix = gsl_matrix_view_array(precisions, count, count);
    gsl_vector_view slopes = gsl_vector_view_array(correction->slopes, count),
                    gaps = gsl_vector_view_array(means, count);
    for (size_t i = 0; i < count; i++) {
        for (size_t j = 0; j < count; j++)
            precisions[i * count + j] = weight * found[i][j] + (i == j) * prior;
        correction->slopes[i] = weight * found[count][i] + prior;
        means[i] = errors[i].mean;
    }
    gsl_error_handler_t *handler = gsl_set_error_handler_off();
    int status = gsl_linalg_cholesky_decomp1(&matrix.matrix);
    gsl_set_error_handler(handler);
    /* Where all samples are alike, their covariances are only rounding. Those need not be positive, and say nothing. */
    if (status && weight > 0) {
        solve(found, errors, count, 0, prior, correction);
        return;
    }
    gsl_linalg_cholesky_svx(&matrix.matrix, &slopes.vector);
    gsl_blas_dtrsv(CblasLower, CblasNoTrans, CblasNonUnit, &matrix.matrix, &gaps.vector);
    gsl_blas_ddot(&gaps.vector, &gaps.vector, &correction->variance);
}

/* The part of an error that is too large for chance comes from events that no checkpoint has. The samples say nothing
 * of what those do, and in a burst or alone they can do several times what is expected. */
static double variance_of_unseen(covariances found, const struct fitted *errors, size_t count, double doubt)
{
    const double chance_deviations = 2, times_doubt = 3;
    double variance = 0;
    for (size_t i = 0; i < count; i++)
        variance += pow(fmax(fabs(errors[i].mean) - chance_deviations * sqrt(found[i][i]), 0), 2);
    return pow(times_doubt * doubt, 2) * variance;
}

struct correction correct(const struct fit *fit, struct fitted *fitted, const struct fitted *errors, size_t count,
                          double doubt)
{
    enum { ROUNDS = 4 };
    /* Keeps the samples' weight so low that rounding cannot outweigh the expectation, and the matrix stays positive. */
    const double least_share = 1e-6;
    struct correction correction = {0};
    covariances found;
    double all = 0, freedom = fit_variance(fit, fitted, 0).freedom;
    find_covariances(fit, fitted, errors, count, found);
    for (size_t i = 0; i <= count; i++)
        all += found[i][i];
    for (size_t i = 0; i < count; i++)
        correction.slopes[i] = 1;
    /* Their weight depends on the variance that is left, and so on the slopes. */
    for (int round = 0; round < ROUNDS && doubt > 0 && isfinite(all + freedom); round++) {
        double left = fmax(variance_left(found, correction.slopes, count), least_share * all);
        solve(found, errors, count, isnormal(left) && isfinite(freedom / left) ? freedom / left : 0, pow(doubt, -2),
              &correction);
    }
    correction.variance += variance_of_unseen(found, errors, count, doubt);
    for (size_t i = 0; i < count; i++)
        fitted_add(fitted, &errors[i], -correction.slopes[i]);
    return correction;
}
