#include "core/sampling/estimators/fit.h"

#include "base/allocate.h"

#include <math.h>

static double rate_at(const double *rates, size_t checkpoint)
{
    return rates ? rates[checkpoint] : 0;
}

struct fitted fit_count(struct fit *fit, const double *sampled, const double *calibrated)
{
    struct fitted fitted = fitted_create(fit);
    const struct workload *workload = fit->plan->workload;
    const size_t *order = fit->plan->order;
    double sampled_sum = 0, calibrated_sum = 0, products = 0, squares = 0;
    for (size_t cluster = 0; cluster < workload->cluster_count; cluster++)
        fit->strata[cluster].sampled_mean = fit->strata[cluster].calibrated_mean = 0;
    for (size_t i = 0; i < fit->samples; i++) {
        struct stratum *stratum = &fit->strata[workload->checkpoints[order[i]].cluster];
        stratum->sampled_mean += sampled[order[i]] / stratum->samples;
        stratum->calibrated_mean += rate_at(calibrated, order[i]) / stratum->samples;
        sampled_sum += sampled[order[i]];
        calibrated_sum += rate_at(calibrated, order[i]);
    }
    for (size_t i = 0; i < fit->samples; i++) {
        const struct stratum *stratum = &fit->strata[workload->checkpoints[order[i]].cluster];
        double across = rate_at(calibrated, order[i]) - stratum->calibrated_mean;
        /* The slope matters where a sample speaks for much. */
        double weight = pow(stratum->unsampled_weight / stratum->samples, 2) + 1e-12;
        products += weight * across * (sampled[order[i]] - stratum->sampled_mean);
        squares += weight * across * across;
    }
    /* A slope from few samples that lie close together can be anything, so it is kept near the ratio. */
    double ratio = calibrated_sum > 0 ? sampled_sum / calibrated_sum : 1;
    double slope = squares > 0 ? fmin(fmax(products / squares, 0), 2 * fmin(ratio, 2)) : fmin(ratio, 2);

    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        const struct stratum *stratum = &fit->strata[workload->checkpoints[i].cluster];
        double line = stratum->samples > 0
                          ? stratum->sampled_mean + slope * (rate_at(calibrated, i) - stratum->calibrated_mean)
                      : calibrated_sum > 0 ? ratio * rate_at(calibrated, i)
                                           : sampled_sum / (double)fit->samples;
        fitted.values[i] = fit->sampled[i] ? sampled[i] : line;
        fitted.residuals[i] = fitted.values[i] - line;
        fitted.mean += fitted.values[i] * workload->checkpoints[i].place.weight / (double)workload->instructions;
    }
    return fitted;
}

/* The chance that a given window of a checkpoint's stratum was not the one measured. */
static double unmeasured_share(const struct fit *fit, const struct place *place)
{
    return 1 - fit->measured_share * (double)place->instructions / place->weight;
}

/* The variance of checkpoints against the run. A stratum has one checkpoint, so its variance is taken from the
 * differences to its neighbours in the same group. All of them can miss a few windows that lie in the wrong group, so
 * one stratum more is taken to vary as much as the whole run does. */
static double placement_variance(const struct fit *fit, const struct fitted *fitted)
{
    const double *values = fitted->values;
    const struct workload *workload = fit->plan->workload;
    size_t count = workload->checkpoint_count, latest[MOST_GROUPS];
    double *squares = allocate(count, sizeof *squares), *neighbours = allocate(count, sizeof *neighbours), variance = 0;
    double of_run = 0;
    for (size_t i = 0; i < count; i++)
        of_run +=
            pow(values[i] - fitted->mean, 2) * workload->checkpoints[i].place.weight / (double)workload->instructions;
    for (size_t group = 0; group < MOST_GROUPS; group++)
        latest[group] = count;
    for (size_t i = 0; i < count; i++) {
        size_t *previous = &latest[workload->checkpoints[i].place.group];
        if (*previous < count) {
            double square = pow(values[i] - values[*previous], 2) / 2;
            squares[i] += square;
            squares[*previous] += square;
            neighbours[i]++;
            neighbours[*previous]++;
        }
        *previous = i;
    }
    for (size_t i = 0; i < count; i++) {
        const struct place *place = &workload->checkpoints[i].place;
        variance += pow(place->weight / (double)workload->instructions, 2) * unmeasured_share(fit, place) *
                    (squares[i] / fmax(neighbours[i], 1) + of_run / (double)count);
    }
    free(neighbours);
    free(squares);
    return variance;
}

static void count_strata(struct fit *fit)
{
    const struct workload *workload = fit->plan->workload;
    for (size_t i = 0; i < fit->samples; i++)
        fit->sampled[fit->plan->order[i]] = true;
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        const struct checkpoint *checkpoint = &workload->checkpoints[i];
        struct stratum *stratum = &fit->strata[checkpoint->cluster];
        double weight = fit->sampled[i] ? 0 : checkpoint->place.weight / (double)workload->instructions;
        stratum->samples += fit->sampled[i];
        stratum->unsampled_weight += weight;
        stratum->unsampled_squared_weights += weight * weight;
        stratum->unsampled_sampling_weights += weight * weight * unmeasured_share(fit, &checkpoint->place);
        stratum->unsampled_exposure += weight * checkpoint->exposure;
    }
}

static double exposure_of(const struct stratum *stratum)
{
    return stratum->unsampled_exposure / stratum->unsampled_weight;
}

/* The variance of a residual at an exposure of 1, over all clusters; NaN while any has too few samples to tell. */
static double pooled_variance(const struct fit *fit, const double *squared_residuals)
{
    double squares = 0, freedom = 0;
    for (const struct stratum *stratum = fit->strata; stratum < fit->strata + MOST_CLUSTERS; stratum++)
        if (stratum->unsampled_weight > 0) {
            squares += stratum->samples < FEWEST_PER_CLUSTER
                           ? NAN
                           : squared_residuals[stratum - fit->strata] / pow(exposure_of(stratum), 2);
            freedom += stratum->samples - 1;
        }
    return squares / fmax(freedom, 1);
}

void fit_open(struct fit *fit, const struct plan *plan, size_t samples, double measured_share)
{
    *fit = (struct fit){.plan = plan,
                        .samples = samples,
                        .measured_share = measured_share,
                        .sampled = allocate(plan->workload->checkpoint_count, sizeof(bool))};
    count_strata(fit);
}

void fit_close(struct fit *fit)
{
    free(fit->sampled);
}

struct fitted fitted_create(const struct fit *fit)
{
    size_t count = fit->plan->workload->checkpoint_count;
    double *both = allocate(2 * count, sizeof *both);
    return (struct fitted){.count = count, .values = both, .residuals = both + count};
}

void fitted_add(struct fitted *sum, const struct fitted *term, double times)
{
    for (size_t i = 0; i < sum->count; i++) {
        sum->values[i] += times * term->values[i];
        sum->residuals[i] += times * term->residuals[i];
    }
    sum->mean += times * term->mean;
}

void fitted_free(struct fitted *fitted)
{
    free(fitted->values);
}

struct variance fit_variance(const struct fit *fit, const struct fitted *fitted, double unseen_residual)
{
    const struct workload *workload = fit->plan->workload;
    double squares[MOST_CLUSTERS] = {0};
    for (size_t i = 0; i < fit->samples; i++)
        squares[workload->checkpoints[fit->plan->order[i]].cluster] += pow(fitted->residuals[fit->plan->order[i]], 2);
    /* `unsteadiness` is for Satterthwaite's degrees of freedom: each part's square over its own. */
    double unseen = pow(unseen_residual, 2) + pooled_variance(fit, squares), sampling = 0, unsteadiness = 0,
           placement = placement_variance(fit, fitted);
    for (size_t cluster = 0; cluster < MOST_CLUSTERS; cluster++) {
        const struct stratum *stratum = &fit->strata[cluster];
        if (!(stratum->unsampled_weight > 0))
            continue;
        double residual_variance = (squares[cluster] + unseen * pow(exposure_of(stratum), 2)) / (stratum->samples - 1);
        double part = residual_variance *
                      (pow(stratum->unsampled_weight, 2) / stratum->samples + stratum->unsampled_squared_weights);
        sampling += part;
        unsteadiness += part * part / stratum->samples;
        /* The predictions lack the residuals, which vary between windows too. */
        placement += residual_variance * stratum->unsampled_sampling_weights;
    }
    /* A few large differences make up most of that variance, so it counts as if from a tenth of the checkpoints. */
    unsteadiness += placement * placement / ((double)workload->checkpoint_count / 10 + 1);
    double total = sampling + placement;
    return (struct variance){total, placement, unsteadiness > 0 ? total * total / unsteadiness : 1};
}
