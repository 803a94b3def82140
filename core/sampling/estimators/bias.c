#include "core/sampling/estimators/bias.h"

#include <math.h>
#include <string.h>

/* Learning slows down, so each doubling of the history that is missing would gain no more than the last one did. Those
 * beyond the fourth are not counted: a predictor's excess of mistakes falls by a quarter or more with each. */
static const double most_doublings = 4;

static double mean_in_windows(const struct workload *workload, const double *rates)
{
    double sum = 0;
    for (size_t i = 0; rates && i < workload->checkpoint_count; i++)
        sum += workload->checkpoints[i].place.weight * rates[i];
    return sum / (double)workload->instructions;
}

double bias_of_thinning(const struct sampler *sampler, enum pass_kind kind, const char *counter)
{
    const struct workload *workload = sampler->sample.workload;
    const struct pass_result *own = sampler->passes[kind].result, *twin = sampler->passes[pass_twin(kind)].result;
    if (!twin || twin->share >= own->share)
        return 0;
    return (mean_in_windows(workload, pass_rates(twin, counter)) -
            mean_in_windows(workload, pass_rates(own, counter))) *
           fmin(log2(1 / own->share) / log2(own->share / twin->share), most_doublings);
}

static bool is_of_last_level(const struct sampler *sampler, const char *counter, size_t level)
{
    const struct description *machine = sampler->sample.machine;
    char *const *names = sampler->counter_names.items;
    return machine->parts[level].next == PART_MEMORY &&
           (strcmp(counter, names[first_counter(machine, level) + PART_MISSES]) == 0 ||
            strcmp(counter, names[first_counter(machine, level) + PART_READS]) == 0 ||
            strcmp(counter, names[first_counter(machine, PART_MEMORY) + PART_ACCESSES]) == 0);
}

/* A sample has every access and real timing, and the history neither. If it reads more lines from memory than the
 * history did in the same window, then the history has pushed too few out of the cache, and left it too many hits. A
 * cache that turns over faster by some share misses more by at most about that share. Reads of every cause count, since
 * timing turns prefetches into misses without changing what the cache holds.
 *
 * Where LiveCache fills the caches, it is the history that knows better, and the same difference is the sample's error.
 */
double bias_of_filtering(const struct sampler *sampler, const struct plan *plan, size_t samples, const char *counter)
{
    const struct workload *workload = plan->workload;
    const struct description *machine = sampler->sample.machine;
    const struct pass_result *result = sampler->passes[PASS_ACCESSES].result;
    if (!result || sampler->sample.window_instructions)
        return 0;
    double *sampled = allocate(2 * workload->checkpoint_count, sizeof *sampled),
           *played = sampled + workload->checkpoint_count;
    for (size_t level = FIRST_CACHE; level < machine->levels_end; level++) {
        size_t reads = first_counter(machine, level) + PART_READS;
        const double *rates = pass_rates(result, sampler->counter_names.items[reads]);
        for (size_t i = 0; i < samples && is_of_last_level(sampler, counter, level); i++) {
            sampled[plan->order[i]] += sampler_rate(sampler, plan->order[i], reads);
            played[plan->order[i]] += rates ? rates[plan->order[i]] : 0;
        }
    }
    double in_samples = plan_mean(plan, samples, sampled), in_history = plan_mean(plan, samples, played),
           misses = mean_in_windows(workload, pass_rates(result, counter));
    free(sampled);
    if (!sampler->forks)
        return in_samples - in_history;
    return in_samples != in_history ? misses * (in_history - in_samples) / fmax(in_samples, in_history) : 0;
}

double bias_of_lead(const struct probes *probes, size_t counter)
{
    return probes_shift(probes, counter) * most_doublings / log2(1 / PROBED_SHARE);
}
