/* The calibrated estimator. A metric is a product of powers of counts, its factors: CPI is cycles over instructions.
 *
 * 1. Each factor's mean over the run is predicted from the samples and from calibration, as fit.h says.
 * 2. The history knows some counts for the whole run, such as mispredictions and misses. These controls are predicted
 *    in the same way, so the error of that prediction is known. The factor loses the multiple of that error which
 *    leaves it the least variance. This is the method of control variates.
 * 3. The factors' relative errors, times their powers, add up to that of the metric. Its variance gives an interval by
 *    Student's t, which a known bias of warming widens on one side.
 *
 * docs/statistics.md derives the variance. */
#include "core/sampling/estimators/correction.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <string.h>

/* A residual in each cluster that no sample has met yet, relative to the quantity; alone, and in matched pairs. */
static const double unseen_residuals[2] = {0.1, 0.05};

/* Of a count that is known exactly: room for the rounding of sums. */
static const double rounding_error = 1e-9;

/* How far the estimate of a control is from what the history knows. */
static struct fitted error_of(struct fit *fit, const struct control *control)
{
    const struct workload *workload = fit->plan->workload;
    struct fitted error = fit_count(fit, control->counts, control->calibrated);
    for (size_t i = 0; i < error.count; i++) {
        double known = isnan(control->mean) ? control->counts[i] : control->mean;
        error.values[i] -= known;
        error.mean -= known * workload->checkpoints[i].place.weight / (double)workload->instructions;
    }
    return error;
}

/* A count, or the relative change of a product of them. */
struct term {
    struct fitted fitted;
    double added_variance; /* by slopes that are not known exactly */
    /* What the luck of the samples with each costly event is expected to have done to it. */
    struct fitted cost_errors[COSTLY_EVENTS];
    bool has_costs;
};

static struct term term_of(const struct fit *fit, struct fitted fitted)
{
    struct term term = {.fitted = fitted};
    for (size_t i = 0; i < COSTLY_EVENTS; i++)
        term.cost_errors[i] = fitted_create(fit);
    return term;
}

static void term_add(struct term *sum, const struct term *term, double times)
{
    fitted_add(&sum->fitted, &term->fitted, times);
    sum->added_variance += times * times * term->added_variance;
    sum->has_costs |= term->has_costs;
    for (size_t i = 0; i < COSTLY_EVENTS && term->has_costs; i++)
        fitted_add(&sum->cost_errors[i], &term->cost_errors[i], times);
}

static void term_free(struct term *term)
{
    fitted_free(&term->fitted);
    for (size_t i = 0; i < COSTLY_EVENTS; i++)
        fitted_free(&term->cost_errors[i]);
}

static void correct_by_own_count(struct fit *fit, const struct factor *factor, struct term *term)
{
    struct fitted unscaled = error_of(fit, &factor->own), error = fitted_create(fit);
    fitted_add(&error, &unscaled, factor->own.effect);
    fitted_free(&unscaled);
    struct correction correction = correct(fit, &term->fitted, &error, 1, factor->own_error);
    /* No count is negative. */
    if (term->fitted.mean < 0)
        fitted_add(&term->fitted, &error, correction.slopes[0]);
    term->added_variance += correction.variance;
    fitted_free(&error);
}

static struct term fit_factor(struct fit *fit, const struct factor *factor)
{
    struct term term = term_of(fit, fit_count(fit, factor->sampled, factor->calibrated));
    if (factor->own.counts)
        correct_by_own_count(fit, factor, &term);
    for (size_t i = 0; i < COSTLY_EVENTS; i++) {
        const struct control *cost = &factor->costs[i];
        if (!cost->counts)
            continue;
        struct fitted error = error_of(fit, cost);
        fitted_add(&term.cost_errors[i], &error, cost->effect);
        term.has_costs = true;
        fitted_free(&error);
    }
    return term;
}

static void correct_by_costs(const struct fit *fit, struct term *term)
{
    if (!term->has_costs)
        return;
    struct correction correction = correct(fit, &term->fitted, term->cost_errors, COSTLY_EVENTS, 1);
    term->added_variance += correction.variance;
    term->has_costs = false;
}

/* How many times its mean a count is in the windows that have it. That is the scale on which the history could be wrong
 * about one that no sample has met. */
static double burstiness(const struct workload *workload, const struct factor *factor, double mean)
{
    double squares = 0;
    for (size_t i = 0; factor->own_error > 0 && factor->own.counts && i < workload->checkpoint_count; i++)
        squares += workload->checkpoints[i].place.weight * pow(factor->own.counts[i], 2);
    return mean > 0 ? sqrt(squares / (double)workload->instructions) / mean : 0;
}

/* A doubt adds to the spread. A bias has a direction, and widens one side only. */
static struct estimate bound(double value, struct variance variance, const struct term *product, const double *biases,
                             double confidence)
{
    double tail = (1 + confidence) / 2, total = variance.total + product->added_variance,
           spread = total > 0 ? gsl_cdf_tdist_Pinv(tail, variance.freedom) * sqrt(total) : 0;
    double bias = biases[WANT_ACCESSES] + biases[WANT_LEAD] + biases[WANT_TIMING];
    double doubt = hypot(biases[WANT_BRANCHES], biases[WANT_PREFETCHES]);
    spread = hypot(spread, doubt);
    double below = fmax(spread + fmax(bias, 0), FINEST_PRECISION),
           above = fmax(spread + fmax(-bias, 0), FINEST_PRECISION);
    return (struct estimate){.interval = {value, interval_around(value, below).low, interval_around(value, above).high},
                             .checkpoint_error = gsl_cdf_ugaussian_Pinv(tail) * sqrt(variance.placement),
                             .warming_error = fabs(bias) + doubt,
                             .doubt = doubt};
}

/* To first order, the relative error of a product of powers is a weighted sum of its factors' relative errors. */
struct estimate calibrated_estimate(const struct plan *plan, const struct quantity *quantity, size_t samples,
                                    double confidence)
{
    struct fit fit;
    fit_open(&fit, plan, samples, quantity->measured_share);
    struct term product = term_of(&fit, fitted_create(&fit)), uncorrected = term_of(&fit, fitted_create(&fit));
    bool has_interval = samples >= FEWEST_SAMPLES && !isnan(fit_variance(&fit, &product.fitted, 0).total),
         is_exact = true;
    double means[MOST_FACTORS], biases[WANTS] = {0}, scale = 1;
    for (size_t i = 0; i < quantity->factor_count; i++) {
        const struct factor *factor = &quantity->factors[i];
        struct term term = fit_factor(&fit, factor);
        term_add(&uncorrected, &term, term.fitted.mean > 0 ? factor->power / term.fitted.mean : 0);
        if (has_interval)
            correct_by_costs(&fit, &term);
        means[i] = term.fitted.mean -= fmin(factor->excess, term.fitted.mean / 2);
        term_add(&product, &term, means[i] > 0 ? factor->power / means[i] : 0);
        for (enum want want = 0; want < WANTS && means[i] > 0; want++)
            biases[want] += factor->biases[want] * factor->power / means[i];
        is_exact &= factor->own.counts && !factor->own_error && !isnan(factor->own.mean);
        scale = fmax(scale, burstiness(plan->workload, factor, means[i]) *
                                fmax(1, 3 * factor->own_error * factor->own.effect));
        term_free(&term);
    }
    /* The slopes of two machines come from the same windows, so most of their error cancels too. */
    if (has_interval && quantity->paired) {
        correct_by_costs(&fit, &uncorrected);
        product.added_variance = uncorrected.added_variance;
    }
    double value = quantity_value(quantity, means);

    struct estimate estimate = {.interval = interval_around(value, has_interval ? rounding_error : NAN)};
    if (has_interval && !is_exact)
        estimate = bound(value, fit_variance(&fit, &product.fitted, scale * unseen_residuals[quantity->paired]),
                         &product, biases, confidence);
    memcpy(estimate.biases, biases, sizeof biases);
    term_free(&uncorrected);
    term_free(&product);
    fit_close(&fit);
    return estimate;
}
