#include "core/sampling/estimators/bias.h"

#include <math.h>

/* Over the windows that a pass has played. */
static double mean_in_windows(const struct sampler *sampler, const struct plan *plan, enum pass_kind kind,
                              const double *rates)
{
    return rates ? plan_mean(plan, pass_window_count(&sampler->sample, kind), rates) : 0;
}

static double twins_surplus(const struct sampler *sampler, const struct plan *plan, enum pass_kind kind,
                            const char *counter)
{
    const struct pass_result *own = sampler->passes[kind].result, *twin = sampler->passes[pass_twin(kind)].result;
    return mean_in_windows(sampler, plan, pass_twin(kind), pass_rates(twin, counter)) -
           mean_in_windows(sampler, plan, pass_twin(kind), pass_rates(own, counter));
}

/* On six runs with 4% to 31% of the history, TAGE-SC-L's excess was from 0.4 to 1.5 times what it gained by having 3.6
 * times less. Where set-up has played all of the history into the same predictors, the excess is known. */
struct excess excess_of_predictor(const struct sampler *sampler, const struct plan *plan, const char *counter)
{
    const double like_doublings = log2(3.6), usual_doubt = 0.6, doubt_of_known = 0.1;
    const struct sample *sample = &sampler->sample;
    enum pass_kind kind = pass_gives_verdicts(sample) ? PASS_BRANCHES : PASS_ACCESSES;
    const struct pass_result *own = sampler->passes[kind].result;
    double share = sampler->shares[LEARNER_PREDICTORS], twin_share = sampler->twin_shares[LEARNER_PREDICTORS];
    if (!own || !sampler->passes[pass_twin(kind)].result || twin_share >= share)
        return (struct excess){0};
    if (sampler->knows_predictors && sampler->setup_passes[0] && pass_rates(sampler->setup_passes[0], counter)) {
        double amount = mean_in_windows(sampler, plan, kind, pass_rates(own, counter)) -
                        mean_in_windows(sampler, plan, kind, pass_rates(sampler->setup_passes[0], counter));
        return (struct excess){amount, doubt_of_known * amount};
    }
    double missing = log2(1 / share), amount = twins_surplus(sampler, plan, kind, counter) *
                                               fmin(missing, like_doublings) / log2(share / twin_share);
    return (struct excess){amount, usual_doubt * amount * fmax(1, missing / MOST_DOUBLINGS)};
}

/* Any change sends a prefetcher that learns another way. That much is chance, and in the samples' variance already. */
double beyond_chance(const struct plan *plan, size_t samples, const double *changes)
{
    double mean = plan_mean(plan, samples, changes), squares = 0;
    for (size_t i = 0; i < samples; i++)
        squares += pow(changes[plan->order[i]] - mean, 2);
    return copysign(fmax(fabs(mean) - sqrt(squares / (double)(samples * (samples - 1))), 0), mean);
}

/* The standard error of their mean, if their signs were chance. A small cluster adds little, however it varies. */
static double chance_of(const struct plan *plan, size_t samples, const double *changes)
{
    double *alone = allocate(plan->workload->checkpoint_count, sizeof *alone), squares = 0;
    for (const size_t *each = plan->order; each < plan->order + samples; alone[*each++] = 0) {
        alone[*each] = changes[*each];
        squares += pow(plan_mean(plan, samples, alone), 2);
    }
    free(alone);
    return sqrt(squares);
}

static void add_twins_surplus(const struct sampler *sampler, const char *counter, double times, double *changes)
{
    const double *own = pass_rates(sampler->passes[PASS_ACCESSES].result, counter),
                 *twin = pass_rates(sampler->passes[PASS_ACCESSES_TWIN].result, counter);
    for (size_t i = 0; i < sampler->sample.workload->checkpoint_count; i++)
        changes[i] += times * ((twin ? twin[i] : 0) - (own ? own[i] : 0));
}

static const char *useful_prefetches(const struct sampler *sampler, size_t part)
{
    const struct description *machine = sampler->sample.machine;
    return machine->parts[part].module->kind == LIVESIM_KIND_PREFETCHER
               ? sampler->counter_names.items[first_counter(machine, part) + PREFETCHES_USEFUL]
               : NULL;
}

static const double long_memory_growth = 0.1;

/* The power of its history by which a prefetcher's useful prefetches grow: 0 if it has learnt all that it will, and 1
 * if it must have seen the very lines before. Windows that have more than a few count alike, since one burst would
 * hide all the others. */
static double growth_of(const struct sampler *sampler, const struct plan *plan, const char *useful)
{
    const double few = 10 / (double)plan->workload->window_instructions,
                 *own = pass_rates(sampler->passes[PASS_ACCESSES].result, useful),
                 *twin = pass_rates(sampler->passes[PASS_ACCESSES_TWIN].result, useful);
    double weights = 0, squared_weights = 0, sum = 0, squares = 0;
    for (size_t i = 0; own && i < pass_window_count(&sampler->sample, PASS_ACCESSES_TWIN); i++) {
        double with = own[plan->order[i]], without = twin ? twin[plan->order[i]] : 0,
               weight = (with + without) / (with + without + 2 * few), gain = log((with + few) / (without + few));
        weights += weight;
        squared_weights += weight * weight;
        sum += weight * gain;
        squares += weight * gain * gain;
    }
    if (weights < 1)
        return 0;
    double mean = sum / weights, chance = sqrt(fmax(squares / weights - mean * mean, 0) * squared_weights) / weights,
           twin_ratio = sampler->shares[LEARNER_PREFETCHERS] / sampler->twin_shares[LEARNER_PREFETCHERS];
    return twin_ratio > 1 ? fmin(fmax(mean - chance, 0) / log(twin_ratio), 1) : 0;
}

/* How many times as much history it counts as lacking. */
static double times_lacking(double share)
{
    return fmin(1 / share, exp2(MOST_DOUBLINGS));
}

static bool has_twin(const struct sampler *sampler)
{
    return sampler->passes[PASS_ACCESSES].result && sampler->passes[PASS_ACCESSES_TWIN].result;
}

double prefetches_unlearnt(const struct sampler *sampler, const struct plan *plan)
{
    double lacking = 0;
    for (size_t i = 0; i < sampler->sample.machine->part_count && has_twin(sampler); i++) {
        const char *useful = useful_prefetches(sampler, i);
        double growth = useful ? growth_of(sampler, plan, useful) : 0;
        if (growth > long_memory_growth)
            lacking += mean_in_windows(sampler, plan, PASS_ACCESSES,
                                       pass_rates(sampler->passes[PASS_ACCESSES].result, useful)) *
                       (pow(times_lacking(sampler->shares[LEARNER_PREFETCHERS]), growth) - 1);
    }
    return lacking;
}

/* What the memory system's twin counts more in each window, less what its further mispredictions have added. The caller
 * frees them. */
static double *twins_changes(const struct sampler *sampler, const char *counter, double per_misprediction)
{
    double *changes = allocate(sampler->sample.workload->checkpoint_count, sizeof *changes);
    add_twins_surplus(sampler, counter, 1, changes);
    add_twins_surplus(sampler, sampler->counter_names.items[COUNTER_MISPREDICTIONS], -per_misprediction, changes);
    return changes;
}

static double greatest_growth(const struct sampler *sampler, const struct plan *plan)
{
    double growth = 0.001;
    for (size_t i = 0; i < sampler->sample.machine->part_count; i++)
        if (useful_prefetches(sampler, i))
            growth = fmax(growth, growth_of(sampler, plan, useful_prefetches(sampler, i)));
    return growth;
}

/* How many times the twin's surplus all the unplayed history would make; 0 if the twin has had no less of it. */
static double times_twins_surplus(const struct sampler *sampler, double growth)
{
    enum learner learner = sampler->shares[LEARNER_PREFETCHERS] < 1 ? LEARNER_PREFETCHERS : LEARNER_CACHES;
    double share = sampler->shares[learner], twin_ratio = share / sampler->twin_shares[learner];
    return twin_ratio > 1 ? (pow(times_lacking(share), growth) - 1) / (1 - pow(twin_ratio, -growth)) : 0;
}

double excess_of_thinning(const struct sampler *sampler, const struct plan *plan, const char *counter)
{
    if (!has_twin(sampler))
        return 0;
    double *changes = twins_changes(sampler, counter, 0),
           surplus = beyond_chance(plan, pass_window_count(&sampler->sample, PASS_ACCESSES_TWIN), changes);
    free(changes);
    return surplus * times_twins_surplus(sampler, greatest_growth(sampler, plan));
}

/* With four published prefetchers, the cycles that a chain's short leads lost were about the twin's surplus, and those
 * that its long ones lost at most half of that. Traffic and coverage also depend on prefetches from long before, which
 * matter little to cycles. A surplus that chance could hide is still a doubt. */
struct excess excess_of_chain(const struct sampler *sampler, const struct plan *plan, const char *counter,
                              double per_misprediction, bool follows_cycles)
{
    if (!has_twin(sampler))
        return (struct excess){0};
    const struct effort *effort = &sampler->sample.effort;
    size_t windows = pass_window_count(&sampler->sample, PASS_ACCESSES_TWIN);
    double *changes = twins_changes(sampler, counter, per_misprediction), mean = plan_mean(plan, windows, changes),
           chance = chance_of(plan, windows, changes), growth = greatest_growth(sampler, plan),
           times = times_twins_surplus(sampler, growth);
    free(changes);
    if (times > 0 && follows_cycles && growth <= long_memory_growth)
        times = (1 + (double)effort->unaudited / (double)effort->windows) / 2;
    return (struct excess){times * copysign(fmax(fabs(mean) - chance, 0), mean), times * 2 * chance};
}

/* The last level whose misses or reads a counter counts, or 0. */
static size_t last_level_of(const struct sampler *sampler, const char *counter)
{
    const struct description *machine = sampler->sample.machine;
    size_t index = words_find(&sampler->counter_names, counter);
    for (size_t level = FIRST_CACHE; level < machine->levels_end; level++)
        if (machine->parts[level].next == PART_MEMORY && (index == first_counter(machine, level) + PART_MISSES ||
                                                          index == first_counter(machine, level) + PART_READS ||
                                                          index == first_counter(machine, PART_MEMORY) + PART_ACCESSES))
            return level;
    return 0;
}

bool counts_memory_traffic(const struct description *machine, size_t counter)
{
    bool counts = false;
    for (size_t part = PART_MEMORY; part < machine->levels_end; part++) {
        size_t own = counter - first_counter(machine, part);
        counts |= (own == PART_READS || own == PART_WRITEBACKS) &&
                  (part == PART_MEMORY || machine->parts[part].next == PART_MEMORY);
        counts |= part == PART_MEMORY ? own == PART_ACCESSES || own == PART_REQUESTS
                                      : own == PART_MISSES && machine->parts[part].next == PART_MEMORY;
    }
    return counts;
}

static double mean_in_samples(const struct sampler *sampler, const struct plan *plan, size_t samples, size_t counter)
{
    double *rates = allocate(plan->workload->checkpoint_count, sizeof *rates);
    for (size_t i = 0; i < samples; i++)
        rates[plan->order[i]] = sampler_rate(sampler, plan->order[i], counter);
    double mean = plan_mean(plan, samples, rates);
    free(rates);
    return mean;
}

/* The share of a level's lines that it has read while its prefetchers were at work, if it reads so many for each
 * instruction. */
static double share_prefetched_for(const struct sampler *sampler, size_t level, double reads)
{
    const struct sample *sample = &sampler->sample;
    double share = sampler->shares[LEARNER_PREFETCHERS],
           stretch = share * (double)sample->workload->instructions / (double)pass_window_count(sample, PASS_ACCESSES);
    return share == 1 ? 1
                      : fmin(1, reads * stretch * LIVESIM_LINE_BYTES /
                                    (double)part_value(&sample->machine->parts[level], LIVESIM_ROLE_SIZE));
}

/* Over the windows that are also played without prefetchers. */
static double mean_of_part(const struct sampler *sampler, const struct plan *plan, enum pass_kind kind, size_t part,
                           size_t counter)
{
    const char *name = sampler->counter_names.items[first_counter(sampler->sample.machine, part) + counter];
    return mean_in_windows(sampler, plan, PASS_UNPREFETCHED, pass_rates(sampler->passes[kind].result, name));
}

/* How many more misses a level may have if useless lines take a share of it. Its hits are taken to be spread evenly
 * over the doublings from the size of the level above to its own. Where misses fall smoothly with size, as a power of
 * it, later uses of those lines undo most of the loss: four published prefetchers left no more than a third. */
static double misses_when_crowded(const struct sampler *sampler, const struct plan *plan, size_t level, double share)
{
    const struct description *machine = sampler->sample.machine;
    double size = (double)part_value(&machine->parts[level], LIVESIM_ROLE_SIZE), size_above = LIVESIM_LINE_BYTES,
           accesses = mean_of_part(sampler, plan, PASS_UNPREFETCHED, level, PART_ACCESSES),
           misses = mean_of_part(sampler, plan, PASS_UNPREFETCHED, level, PART_MISSES);
    for (size_t i = FIRST_CACHE; i < machine->levels_end; i++)
        if (machine->parts[i].next == level)
            size_above = fmax(size_above, (double)part_value(&machine->parts[i], LIVESIM_ROLE_SIZE));
    double way = size > size_above ? fmin(log1p(-share) / log(size_above / size), 1) : share;
    return way * (accesses - misses) - 2 * (pow(misses, 1 - way) * pow(accesses, way) - misses) / 3;
}

/* What a level reads in the same windows with prefetchers, and not without. */
static double useless_reads(const struct sampler *sampler, const struct plan *plan, size_t level)
{
    return fmax(mean_of_part(sampler, plan, PASS_ACCESSES, level, PART_READS) -
                    mean_of_part(sampler, plan, PASS_UNPREFETCHED, level, PART_READS),
                0);
}

static bool has_unprefetched_pass(const struct sampler *sampler)
{
    return sampler->passes[PASS_ACCESSES].result && sampler->passes[PASS_UNPREFETCHED].result;
}

double doubt_of_unseen_prefetches(const struct sampler *sampler, const struct plan *plan, const char *counter)
{
    size_t level = last_level_of(sampler, counter);
    if (!level || !has_unprefetched_pass(sampler))
        return 0;
    double reads = mean_of_part(sampler, plan, PASS_ACCESSES, level, PART_READS),
           useless = useless_reads(sampler, plan, level);
    return useless > 0 ? misses_when_crowded(sampler, plan, level, useless / reads) *
                             (1 - share_prefetched_for(sampler, level, reads))
                       : 0;
}

/* A useless prefetch could have found an earlier one's line, as often as a demand finds its own. */
static double reads_of_lines_once_prefetched(const struct sampler *sampler, const struct plan *plan, size_t level)
{
    double reads = mean_of_part(sampler, plan, PASS_ACCESSES, level, PART_READS),
           accesses = mean_of_part(sampler, plan, PASS_UNPREFETCHED, level, PART_ACCESSES),
           hits = accesses - mean_of_part(sampler, plan, PASS_UNPREFETCHED, level, PART_MISSES);
    return hits > 0 ? useless_reads(sampler, plan, level) * hits / accesses *
                          (1 - share_prefetched_for(sampler, level, reads))
                    : 0;
}

/* The uses of prefetched lines are taken to grow with the root of the time that they may wait, as hits do with size. */
static double uses_of_early_prefetches(const struct sampler *sampler, const struct plan *plan, size_t prefetcher)
{
    size_t level = sampler->sample.machine->parts[prefetcher].level;
    double useful = mean_of_part(sampler, plan, PASS_ACCESSES, prefetcher, PREFETCHES_USEFUL),
           unused = mean_of_part(sampler, plan, PASS_ACCESSES, prefetcher, PART_MISSES) - useful,
           seen = share_prefetched_for(sampler, level, mean_of_part(sampler, plan, PASS_ACCESSES, level, PART_READS));
    return seen > 0 ? fmin(useful / sqrt(fmax(seen, sampler->shares[LEARNER_PREFETCHERS])) - useful, fmax(unused, 0))
                    : 0;
}

double bias_of_unseen_prefetches(const struct sampler *sampler, const struct plan *plan, size_t counter)
{
    const struct description *machine = sampler->sample.machine;
    for (size_t i = FIRST_CACHE; i < machine->part_count && has_unprefetched_pass(sampler); i++) {
        const struct part *part = &machine->parts[i];
        size_t own = counter - first_counter(machine, i);
        if (part->module->kind == LIVESIM_KIND_PREFETCHER && (own == PREFETCHES_USEFUL || own == PREFETCHES_WANTED))
            return -uses_of_early_prefetches(sampler, plan, i);
        if (i < machine->levels_end && part->next == PART_MEMORY &&
            (own == PART_READS || counter == first_counter(machine, PART_MEMORY) + PART_READS))
            return reads_of_lines_once_prefetched(sampler, plan, i);
    }
    return 0;
}

/* A sample has every access and real timing, and the history neither. If it reads more lines from memory than the
 * history did in the same window, then the history has pushed too few out of the cache, and left it too many hits.
 * Reads of every cause count, since timing turns prefetches into misses without changing what the cache holds.
 *
 * Where LiveCache fills the caches, it is the history that knows better, and the same difference is the sample's error.
 */
double bias_of_timing(const struct sampler *sampler, const struct plan *plan, size_t samples, const char *counter)
{
    const struct pass_result *result = sampler->passes[PASS_ACCESSES].result;
    size_t level = last_level_of(sampler, counter), reads = first_counter(sampler->sample.machine, level) + PART_READS;
    if (!level || !result || sampler->sample.window_instructions)
        return 0;
    samples = smaller(samples, pass_window_count(&sampler->sample, PASS_ACCESSES));
    const double *rates = pass_rates(result, sampler->counter_names.items[reads]);
    double in_samples = mean_in_samples(sampler, plan, samples, reads),
           in_history = rates ? plan_mean(plan, samples, rates) : 0;
    if (!sampler->forks || in_samples == in_history)
        return in_samples - in_history;
    return mean_in_windows(sampler, plan, PASS_ACCESSES, pass_rates(result, counter)) * (in_history - in_samples) /
           fmax(in_samples, in_history) * share_prefetched_for(sampler, level, in_history);
}
