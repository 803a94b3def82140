/* The calibrated estimator. Calibration has already measured every checkpoint on one machine, so samples need only show
 * how this machine differs from that one. They fit a line for each cluster, with a slope that the clusters share, and
 * the line predicts the checkpoints that were not simulated. docs/statistics.md derives the interval. */
#include "core/base/allocate.h"
#include "core/sampling/estimator.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

enum { FEWEST_PER_CLUSTER = 2 };

/* Two things that samples cannot show, as standard deviations relative to the quantity; alone, and in matched pairs.
 * One is a residual in each cluster that no sample has met yet. The other is the bias that warming leaves, as
 * `make accuracy` measures it over its programs and machines. */
static const double unseen_residuals[2] = {0.1, 0.05}, warming_biases[2] = {0.0035, 0.0015};

/* The standard deviation that is allowed for each kind of probe, as a multiple of what the probe changed. Beside
 * `full`, the mispredictions that a lead leaves have been from 0.4 to 1.6 times those that a quarter of it adds. */
static const double probe_factors[PROBE_KINDS] = {0.75, 1};

/* A cluster's checkpoints in order of time, and a point that hops over them by the golden ratio of their weight. Each
 * draw is as likely as its weight says, and any number of draws is spread evenly over the run. */
struct wheel {
    size_t *members, count, drawn;
    double *reaches; /* the weight up to and with each member */
    double position, share;
};

static size_t wheel_draw(struct wheel *wheel, bool *taken)
{
    wheel->position = fmod(wheel->position + (sqrt(5) - 1) / 2, 1);
    size_t low = 0, high = wheel->count - 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (wheel->reaches[middle] <= wheel->position * wheel->reaches[wheel->count - 1])
            low = middle + 1;
        else
            high = middle;
    }
    while (taken[wheel->members[low]])
        low = (low + 1) % wheel->count;
    taken[wheel->members[low]] = true;
    wheel->drawn++;
    return wheel->members[low];
}

void calibrated_order(struct plan *plan, struct random *random)
{
    const struct workload *workload = plan->workload;
    struct wheel wheels[MOST_CLUSTERS] = {0};
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        const struct checkpoint *checkpoint = &workload->checkpoints[i];
        struct wheel *wheel = &wheels[checkpoint->cluster];
        double reach = checkpoint->place.weight + (wheel->count ? wheel->reaches[wheel->count - 1] : 0);
        wheel->reaches = grow(wheel->reaches, wheel->count, sizeof reach);
        wheel->reaches[wheel->count] = reach;
        APPEND(wheel->members, wheel->count, i);
        wheel->share += checkpoint->place.weight * checkpoint->exposure;
    }
    for (size_t cluster = 0; cluster < workload->cluster_count; cluster++)
        wheels[cluster].position = random_fraction(random);

    /* Every cluster gets its fewest in turn. Then each draw goes to the one that is furthest below its share. */
    bool *taken = allocate(workload->checkpoint_count, sizeof *taken);
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        struct wheel *neediest = NULL;
        double greatest = -1;
        for (struct wheel *wheel = wheels; wheel < wheels + workload->cluster_count; wheel++) {
            double need = (wheel->drawn < FEWEST_PER_CLUSTER ? 1e100 : wheel->share) / ((double)wheel->drawn + 0.5);
            if (wheel->drawn < wheel->count && need > greatest) {
                greatest = need;
                neediest = wheel;
            }
        }
        plan->order[i] = neediest ? wheel_draw(neediest, taken) : 0;
    }
    free(taken);
    for (size_t cluster = 0; cluster < workload->cluster_count; cluster++) {
        free(wheels[cluster].members);
        free(wheels[cluster].reaches);
    }
}

/* Weights are shares of the run, and deviations are shares of the quantity. */
struct stratum {
    double samples;
    double sampled_mean, calibrated_mean; /* of one factor, over the samples */
    double squared_residuals;
    double unsampled_weight, unsampled_squared_weights, unsampled_sampling_weights;
    double unsampled_exposure;
};

struct fit {
    const struct plan *plan;
    size_t samples;
    bool *sampled;
    struct stratum strata[MOST_CLUSTERS];
    double *predictions,
        *residuals; /* of one factor, by checkpoint; where it was sampled, the prediction is the truth */
};

static double calibrated_at(const struct factor *factor, size_t checkpoint)
{
    return factor->calibrated ? factor->calibrated[checkpoint] : 0;
}

/* Returns the factor's mean over the run. */
static double fit_factor(struct fit *fit, const struct factor *factor)
{
    const struct workload *workload = fit->plan->workload;
    const size_t *order = fit->plan->order;
    double sampled_sum = 0, calibrated_sum = 0, products = 0, squares = 0, mean = 0;
    for (size_t cluster = 0; cluster < workload->cluster_count; cluster++)
        fit->strata[cluster].sampled_mean = fit->strata[cluster].calibrated_mean = 0;
    for (size_t i = 0; i < fit->samples; i++) {
        struct stratum *stratum = &fit->strata[workload->checkpoints[order[i]].cluster];
        stratum->sampled_mean += factor->sampled[order[i]] / stratum->samples;
        stratum->calibrated_mean += calibrated_at(factor, order[i]) / stratum->samples;
        sampled_sum += factor->sampled[order[i]];
        calibrated_sum += calibrated_at(factor, order[i]);
    }
    for (size_t i = 0; i < fit->samples; i++) {
        const struct stratum *stratum = &fit->strata[workload->checkpoints[order[i]].cluster];
        double across = calibrated_at(factor, order[i]) - stratum->calibrated_mean;
        /* The slope matters where a sample speaks for much. */
        double weight = pow(stratum->unsampled_weight / stratum->samples, 2) + 1e-12;
        products += weight * across * (factor->sampled[order[i]] - stratum->sampled_mean);
        squares += weight * across * across;
    }
    /* A slope from few samples that lie close together can be anything, so it is kept near the ratio. */
    double ratio = calibrated_sum > 0 ? sampled_sum / calibrated_sum : 1;
    double slope = squares > 0 ? fmin(fmax(products / squares, 0), 2 * fmin(ratio, 2)) : fmin(ratio, 2);

    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        const struct stratum *stratum = &fit->strata[workload->checkpoints[i].cluster];
        double line = stratum->samples > 0
                          ? stratum->sampled_mean + slope * (calibrated_at(factor, i) - stratum->calibrated_mean)
                      : calibrated_sum > 0 ? ratio * calibrated_at(factor, i)
                                           : sampled_sum / (double)fit->samples;
        fit->predictions[i] = fit->sampled[i] ? factor->sampled[i] : line;
        fit->residuals[i] = fit->predictions[i] - line;
        mean += fit->predictions[i] * workload->checkpoints[i].place.weight / (double)workload->instructions;
    }
    return mean;
}

/* The chance that a given window of a checkpoint's stratum was not the one measured. */
static double unmeasured_share(const struct place *place, const struct quantity *quantity)
{
    return 1 - quantity->measured_share * (double)place->instructions / place->weight;
}

/* The variance of checkpoints against the run. A stratum has one checkpoint, so its variance is taken from the
 * differences to its neighbours in the same group. */
static double placement_variance(const struct workload *workload, const struct quantity *quantity, const double *values)
{
    size_t count = workload->checkpoint_count, latest[MOST_GROUPS];
    double *squares = allocate(count, sizeof *squares), *neighbours = allocate(count, sizeof *neighbours), variance = 0;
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
        variance += pow(place->weight / (double)workload->instructions, 2) * unmeasured_share(place, quantity) *
                    squares[i] / fmax(neighbours[i], 1);
    }
    free(neighbours);
    free(squares);
    return variance;
}

static void count_strata(struct fit *fit, const struct quantity *quantity)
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
        stratum->unsampled_sampling_weights += weight * weight * unmeasured_share(&checkpoint->place, quantity);
        stratum->unsampled_exposure += weight * checkpoint->exposure;
    }
}

static double exposure_of(const struct stratum *stratum)
{
    return stratum->unsampled_exposure / stratum->unsampled_weight;
}

/* The variance of a residual at an exposure of 1, over all clusters; NaN while any has too few samples to tell. */
static double pooled_variance(const struct fit *fit)
{
    double squares = 0, freedom = 0;
    for (const struct stratum *stratum = fit->strata; stratum < fit->strata + MOST_CLUSTERS; stratum++)
        if (stratum->unsampled_weight > 0) {
            squares +=
                stratum->samples < FEWEST_PER_CLUSTER ? NAN : stratum->squared_residuals / pow(exposure_of(stratum), 2);
            freedom += stratum->samples - 1;
        }
    return squares / fmax(freedom, 1);
}

static struct estimate bound(const struct fit *fit, const struct quantity *quantity, double value,
                             const double *deviations, const double *shifts, double confidence)
{
    const struct workload *workload = fit->plan->workload;
    double unseen = pow(unseen_residuals[quantity->paired], 2) + pooled_variance(fit);
    if (fit->samples < FEWEST_SAMPLES || isnan(unseen))
        return (struct estimate){.interval = interval_around(value, NAN)};

    /* `unsteadiness` is for Satterthwaite's degrees of freedom: each part's square over its own. */
    double placement = placement_variance(workload, quantity, deviations), sampling = 0, unsteadiness = 0;
    for (const struct stratum *stratum = fit->strata; stratum < fit->strata + MOST_CLUSTERS; stratum++) {
        if (!(stratum->unsampled_weight > 0))
            continue;
        double residual_variance =
            (stratum->squared_residuals + unseen * pow(exposure_of(stratum), 2)) / (stratum->samples - 1);
        double part = residual_variance *
                      (pow(stratum->unsampled_weight, 2) / stratum->samples + stratum->unsampled_squared_weights);
        sampling += part;
        unsteadiness += part * part / stratum->samples;
        /* The predictions lack the residuals, which vary between windows too. */
        placement += residual_variance * stratum->unsampled_sampling_weights;
    }
    /* A few large differences make up most of that variance, so it counts as if from a tenth of the checkpoints. */
    unsteadiness += placement * placement / ((double)workload->checkpoint_count / 10 + 1);
    double variance = sampling + placement, tail = (1 + confidence) / 2, normal = gsl_cdf_ugaussian_Pinv(tail);
    double spread = variance > 0 ? gsl_cdf_tdist_Pinv(tail, variance * variance / unsteadiness) * sqrt(variance) : 0;
    struct estimate estimate = {.checkpoint_error = normal * sqrt(placement)};
    for (size_t kind = 0; kind < PROBE_KINDS; kind++) {
        estimate.probed_errors[kind] = normal * probe_factors[kind] * fabs(shifts[kind]);
        estimate.warming_error = hypot(estimate.warming_error, estimate.probed_errors[kind]);
    }
    estimate.warming_error = fmax(estimate.warming_error, normal * warming_biases[quantity->paired]);
    estimate.interval = interval_around(value, hypot(spread, estimate.warming_error));
    return estimate;
}

struct estimate calibrated_estimate(const struct plan *plan, const struct quantity *quantity, size_t samples,
                                    double confidence)
{
    const struct workload *workload = plan->workload;
    size_t count = workload->checkpoint_count;
    struct fit fit = {plan, samples, allocate(count, sizeof(bool)), .predictions = allocate(count, sizeof(double)),
                      .residuals = allocate(count, sizeof(double))};
    count_strata(&fit, quantity);

    /* To first order, the relative error of a product of powers is a weighted sum of its factors' relative errors. */
    double means[MOST_FACTORS], shifts[PROBE_KINDS] = {0}, *deviations = allocate(count, sizeof *deviations),
                                *residuals = allocate(count, sizeof *residuals);
    for (size_t j = 0; j < quantity->factor_count; j++) {
        means[j] = fit_factor(&fit, &quantity->factors[j]);
        for (size_t kind = 0; kind < PROBE_KINDS && means[j] > 0; kind++)
            shifts[kind] += quantity->factors[j].power * quantity->factors[j].shifts[kind] / means[j];
        for (size_t i = 0; i < count && means[j] > 0; i++) {
            deviations[i] += quantity->factors[j].power * fit.predictions[i] / means[j];
            residuals[i] += quantity->factors[j].power * fit.residuals[i] / means[j];
        }
    }
    for (size_t i = 0; i < count; i++)
        fit.strata[workload->checkpoints[i].cluster].squared_residuals += residuals[i] * residuals[i];

    double value = quantity_value(quantity, means);
    struct estimate estimate = bound(&fit, quantity, value, deviations, shifts, confidence);
    free(residuals);
    free(deviations);
    free(fit.residuals);
    free(fit.predictions);
    free(fit.sampled);
    return estimate;
}
