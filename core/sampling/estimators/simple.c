/* The LiveSim paper's estimator. */
#include "base/allocate.h"
#include "core/sampling/estimators/estimator.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

enum { FEWEST_RANDOM_SAMPLES = 30, SYNTHETIC_MULTIPLE = 10 };

static size_t *shuffled(size_t count, struct random *random)
{
    size_t *items = allocate(count, sizeof *items);
    for (size_t i = 0; i < count; i++)
        items[i] = i;
    random_shuffle(random, items, count);
    return items;
}

void simple_order(struct plan *plan, struct random *random)
{
    const struct workload *workload = plan->workload;
    size_t count = workload->checkpoint_count, planned = 0, *candidates = shuffled(count, random);
    bool *taken = allocate(count, sizeof *taken);
    plan->shuffle = shuffled(count, random);
    /* Clusters are numbered from the heaviest, so the first figure already speaks for much of the run. */
    for (size_t cluster = 0; cluster < workload->cluster_count; cluster++)
        for (size_t i = 0; i < count && planned == cluster; i++)
            if (workload->checkpoints[candidates[i]].cluster == cluster)
                taken[plan->order[planned++] = candidates[i]] = true;
    for (size_t i = 0; i < count; i++)
        if (!taken[plan->shuffle[i]])
            plan->order[planned++] = plan->shuffle[i];
    free(taken);
    free(candidates);
}

/* The weighted mean of each factor over some checkpoints. `boosts`, if given, multiplies the weights by cluster. */
static double take_means(const struct workload *workload, const struct quantity *quantity, const size_t *checkpoints,
                         size_t count, const double *boosts, double *means)
{
    double total_weight = 0;
    for (size_t i = 0; i < count; i++) {
        const struct checkpoint *checkpoint = &workload->checkpoints[checkpoints[i]];
        double weight = checkpoint->place.weight * (boosts ? boosts[checkpoint->cluster] : 1);
        total_weight += weight;
        for (size_t j = 0; j < quantity->factor_count; j++)
            means[j] += weight * quantity->factors[j].sampled[checkpoints[i]];
    }
    for (size_t j = 0; j < quantity->factor_count; j++)
        means[j] /= total_weight;
    return total_weight;
}

/* LiveSample: the mean of each cluster that has a sample, weighted by the cluster's share of the run. */
static double cluster_weighted(const struct plan *plan, const struct quantity *quantity, size_t samples)
{
    const struct workload *workload = plan->workload;
    double boosts[MOST_CLUSTERS] = {0}, sampled[MOST_CLUSTERS] = {0}, means[MOST_FACTORS] = {0};
    for (size_t i = 0; i < samples; i++)
        sampled[workload->checkpoints[plan->order[i]].cluster] += workload->checkpoints[plan->order[i]].place.weight;
    for (const struct checkpoint *each = workload->checkpoints;
         each < workload->checkpoints + workload->checkpoint_count; each++)
        boosts[each->cluster] += sampled[each->cluster] > 0 ? each->place.weight / sampled[each->cluster] : 0;
    take_means(workload, quantity, plan->order, samples, boosts, means);
    return quantity_value(quantity, means);
}

/* How far the plain shuffle has been simulated. A cluster's first checkpoint counts once the shuffle reaches it. */
static size_t random_samples(const struct plan *plan, size_t samples)
{
    size_t total = plan->workload->checkpoint_count, count = 0;
    bool *simulated = allocate(total, sizeof *simulated);
    for (size_t i = 0; i < samples; i++)
        simulated[plan->order[i]] = true;
    while (count < total && simulated[plan->shuffle[count]])
        count++;
    free(simulated);
    return count;
}

struct estimate simple_estimate(const struct plan *plan, const struct quantity *quantity, size_t samples,
                                double confidence)
{
    size_t count = random_samples(plan, samples);
    if (count < FEWEST_RANDOM_SAMPLES)
        return (struct estimate){.interval = interval_around(cluster_weighted(plan, quantity, samples), NAN)};

    /* LiveCI: the random samples alone, and for the variance one more that stands for a spike not yet seen. */
    double means[MOST_FACTORS] = {0}, n = (double)count, squares = pow(SYNTHETIC_MULTIPLE - 1, 2) * n / (n + 1);
    double mean_weight = take_means(plan->workload, quantity, plan->shuffle, count, NULL, means) / n,
           value = quantity_value(quantity, means);
    for (size_t i = 0; i < count && value > 0; i++) {
        double deviation = 0;
        for (size_t j = 0; j < quantity->factor_count; j++)
            deviation += quantity->factors[j].power * (quantity->factors[j].sampled[plan->shuffle[i]] / means[j] - 1);
        squares += pow(deviation * plan->workload->checkpoints[plan->shuffle[i]].place.weight / mean_weight, 2);
    }
    return (struct estimate){
        .interval = interval_around(value, gsl_cdf_tdist_Pinv((1 + confidence) / 2, n) * sqrt(squares / n / (n + 1)))};
}
