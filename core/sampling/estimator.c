/* The LiveSim paper's estimator. */
#include "core/sampling/estimator.h"

#include "core/base/allocate.h"
#include "core/base/random.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

enum { FEWEST_RANDOM_SAMPLES = 30, SYNTHETIC_MULTIPLE = 10 };

static double *cluster_weights(const struct workload *workload)
{
    double *weights = allocate(workload->cluster_count, sizeof *weights);
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        weights[workload->calibrations[i].cluster] += workload->checkpoints[i].place.weight;
    return weights;
}

static size_t *shuffled(size_t count, struct random *random)
{
    size_t *items = allocate(count, sizeof *items);
    for (size_t i = 0; i < count; i++)
        items[i] = i;
    random_shuffle(random, items, count);
    return items;
}

void plan_create(struct plan *plan, const struct workload *workload, uint64_t seed)
{
    size_t count = workload->checkpoint_count, planned = 0;
    struct random random = random_seeded(seed, RANDOM_DRAWS);
    *plan = (struct plan){workload, allocate(count, sizeof *plan->order), shuffled(count, &random)};
    size_t *candidates = shuffled(count, &random);
    bool *taken = allocate(count, sizeof *taken);
    /* Clusters are numbered from the heaviest, so the first figure already speaks for much of the run. */
    for (size_t cluster = 0; cluster < workload->cluster_count; cluster++)
        for (size_t i = 0; i < count && planned == cluster; i++)
            if (workload->calibrations[candidates[i]].cluster == cluster)
                taken[plan->order[planned++] = candidates[i]] = true;
    for (size_t i = 0; i < count; i++)
        if (!taken[plan->random_order[i]])
            plan->order[planned++] = plan->random_order[i];
    free(taken);
    free(candidates);
}

void plan_free(struct plan *plan)
{
    free(plan->order);
    free(plan->random_order);
}

static double quotient(struct observation sum)
{
    return sum.denominator > 0 ? sum.numerator / sum.denominator : 0;
}

static void accumulate(struct observation *sum, struct observation observation, double weight)
{
    sum->numerator += weight * observation.numerator;
    sum->denominator += weight * observation.denominator;
}

/* LiveSample: the mean of each cluster that has a sample, weighted by the cluster's share of the run. */
static double cluster_weighted(const struct plan *plan, const struct observation *observations, size_t samples)
{
    const struct workload *workload = plan->workload;
    double *weights = cluster_weights(workload), *sampled = allocate(workload->cluster_count, sizeof *sampled);
    struct observation sum = {0};
    for (size_t i = 0; i < samples; i++)
        sampled[workload->calibrations[plan->order[i]].cluster] += workload->checkpoints[plan->order[i]].place.weight;
    for (size_t i = 0; i < samples; i++) {
        size_t checkpoint = plan->order[i], cluster = workload->calibrations[checkpoint].cluster;
        accumulate(&sum, observations[checkpoint],
                   workload->checkpoints[checkpoint].place.weight * weights[cluster] / sampled[cluster]);
    }
    free(sampled);
    free(weights);
    return quotient(sum);
}

/* How far the plain shuffle has been simulated. A cluster's first checkpoint counts once the shuffle reaches it. */
static size_t random_samples(const struct plan *plan, size_t samples)
{
    size_t total = plan->workload->checkpoint_count, count = 0;
    bool *simulated = allocate(total, sizeof *simulated);
    for (size_t i = 0; i < samples; i++)
        simulated[plan->order[i]] = true;
    while (count < total && simulated[plan->random_order[count]])
        count++;
    free(simulated);
    return count;
}

struct interval estimate_ratio(const struct plan *plan, const struct observation *observations, size_t samples,
                               double confidence)
{
    const struct checkpoint *checkpoints = plan->workload->checkpoints;
    size_t count = random_samples(plan, samples);
    if (count < FEWEST_RANDOM_SAMPLES)
        return (struct interval){cluster_weighted(plan, observations, samples), NAN, NAN};

    /* LiveCI: the random samples alone, and for the variance one more that stands for a spike not yet seen. */
    struct observation sum = {0};
    for (size_t i = 0; i < count; i++)
        accumulate(&sum, observations[plan->random_order[i]], checkpoints[plan->random_order[i]].place.weight);
    double n = (double)count, value = quotient(sum), synthetic = (SYNTHETIC_MULTIPLE - 1) * value;
    double squares = synthetic * synthetic * n / (n + 1);
    for (size_t i = 0; i < count && sum.denominator > 0; i++) {
        struct observation seen = observations[plan->random_order[i]];
        squares += pow(checkpoints[plan->random_order[i]].place.weight * (seen.numerator - value * seen.denominator) *
                           n / sum.denominator,
                       2);
    }
    double half_width = gsl_cdf_tdist_Pinv((1 + confidence) / 2, n) * sqrt(squares / n / (n + 1));
    return (struct interval){value, fmax(value - half_width, 0), value + half_width};
}

double relative_half_width(struct interval interval)
{
    double half_width = fmax(interval.high - interval.value, interval.value - interval.low);
    return isnan(half_width) ? INFINITY : half_width > 0 ? half_width / interval.value : 0;
}
