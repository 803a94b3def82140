#include "core/sampling/estimators/evidence.h"

#include "base/allocate.h"
#include "core/sampling/estimators/bias.h"

#include <math.h>

/* A factor has its samples and their calibration, and the calibration of each control. */
enum { ARRAYS_PER_FACTOR = 2 + 1 + COSTLY_EVENTS };

/* What cycles go with, and about how many each costs. A miss of the last level is also one of its reads. */
struct costly_event {
    enum pass_kind pass;
    size_t counter; /* 0 for none */
    double cycles;
};

static struct costly_event costly_event(const struct description *machine, size_t index)
{
    static const double read_cycles[COSTLY_EVENTS - 3] = {3, 8, 10};
    if (index == 0)
        return (struct costly_event){description_predicts_in_samples(machine) ? PASS_ACCESSES : PASS_BRANCHES,
                                     COUNTER_MISPREDICTIONS, 15};
    if (index == 1)
        return (struct costly_event){PASS_ACCESSES, first_counter(machine, PART_MEMORY) + PART_ACCESSES, 20};
    /* Misses of data overlap, but the core waits for all of a fetch. */
    if (index == 2)
        return (struct costly_event){PASS_ACCESSES, first_counter(machine, PART_MEMORY) + PART_FETCH_MISSES, 100};
    size_t level = machine->data_level;
    for (size_t depth = 3; depth < index; depth++)
        level = machine->parts[level].next;
    bool is_cache = level >= FIRST_CACHE && level < machine->levels_end;
    return (struct costly_event){PASS_ACCESSES, is_cache ? first_counter(machine, level) + PART_READS : 0,
                                 read_cycles[index - 3]};
}

void evidence_open(struct evidence *evidence, const struct plan *plan, bool has_history)
{
    size_t count = ARRAYS_PER_FACTOR * MOST_FACTORS * plan->workload->checkpoint_count;
    *evidence = (struct evidence){.plan = plan, .has_history = has_history, .arrays = allocate(count, sizeof(double))};
}

void evidence_close(struct evidence *evidence)
{
    free(evidence->arrays);
}

void evidence_begin(struct evidence *evidence, size_t samples)
{
    evidence->quantity = (struct quantity){.scale = 1, .measured_share = 1};
    evidence->samples = samples;
    evidence->unused = evidence->arrays;
}

static double *take_array(struct evidence *evidence)
{
    double *array = evidence->unused;
    evidence->unused += evidence->plan->workload->checkpoint_count;
    return array;
}

static const double *calibrated_rates(struct evidence *evidence, const char *name)
{
    const struct workload *workload = evidence->plan->workload;
    size_t column = words_find(&workload->calibration.counter_names, name);
    if (column == workload->calibration.counter_names.count)
        return NULL;
    double *rates = take_array(evidence);
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        rates[i] = calibration_row(workload, i)[column] / calibration_row(workload, i)[COUNTER_INSTRUCTIONS];
    return rates;
}

/* A control needs the counts of all windows. Where the machine's own pass lacks them, those of set-up's machine still
 * show where the run has bursts that its checkpoints lack. */
static const struct pass_result *pass_that_counts(const struct sampler *sampler, enum pass_kind kind, const char *name)
{
    const struct pass_result *own = sampler->passes[kind].result;
    if (own && pass_window_count(&sampler->sample, kind) == sampler->sample.workload->checkpoint_count)
        return pass_rates(own, name) ? own : NULL;
    if (sample_has_timed_threads(&sampler->sample) || (kind == PASS_BRANCHES && !own))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(sampler->setup_passes); i++)
        if (sampler->setup_passes[i] && pass_rates(sampler->setup_passes[i], name))
            return sampler->setup_passes[i];
    return NULL;
}

/* Without counts if no pass has any of that name. */
static struct control control_of(struct evidence *evidence, const struct sampler *sampler, enum pass_kind kind,
                                 const char *name)
{
    const struct pass_result *result = evidence->has_history ? pass_that_counts(sampler, kind, name) : NULL;
    if (!result)
        return (struct control){0};
    return (struct control){.counts = pass_rates(result, name),
                            .calibrated = calibrated_rates(evidence, name),
                            .mean = result->share < 1 ? NAN : result->totals[words_find(&result->names, name)],
                            .effect = 1};
}

static bool is_of_predictors(const struct sampler *sampler, size_t counter)
{
    const struct description *machine = sampler->sample.machine;
    return counter == COUNTER_MISPREDICTIONS ||
           (counter >= first_counter(machine, PART_BPRED) && counter < first_counter(machine, PART_MEMORY));
}

/* For a count that adds so much to the factor, give or take a share of that. */
static void add_biases(const struct evidence *evidence, const struct sampler *sampler, size_t counter, double effect,
                       double effect_doubt, struct factor *factor)
{
    const struct plan *plan = evidence->plan;
    const char *name = sampler->counter_names.items[counter];
    if (!evidence->has_history)
        return;
    if (is_of_predictors(sampler, counter)) {
        struct excess excess = excess_of_predictor(sampler, plan, name);
        factor->excess += effect * excess.amount;
        factor->biases[WANT_BRANCHES] +=
            effect * copysign(hypot(excess.doubt, effect_doubt * excess.amount), excess.amount);
        return;
    }
    factor->biases[WANT_PREFETCHES] += effect * doubt_of_unseen_prefetches(sampler, plan, name);
    if (!sample_is_chained(&sampler->sample))
        factor->biases[WANT_ACCESSES] += effect * excess_of_thinning(sampler, plan, name);
    factor->biases[WANT_TIMING] += effect * bias_of_timing(sampler, plan, evidence->samples, name);
}

/* What one more costs. A CPI stack has only the wait for the new path, and not the overlap that is lost while the
 * branch resolves. On eight machines with a worse predictor, that added about six cycles for each instruction a cycle.
 */
static double cycles_of_misprediction(const struct evidence *evidence, const struct sampler *sampler, double usual)
{
    const double lost_overlap = 6;
    double stalled = 0, cycles = 0, mispredictions = 0;
    for (const size_t *each = evidence->plan->order; each < evidence->plan->order + evidence->samples; each++) {
        stalled += sampler_rate(sampler, *each, COUNTER_STACK_STALLS + LIVESIM_STALL_BRANCH);
        cycles += sampler_rate(sampler, *each, COUNTER_CYCLES);
        mispredictions += sampler_rate(sampler, *each, COUNTER_MISPREDICTIONS);
    }
    return stalled > 0 && mispredictions > 0
               ? stalled / mispredictions + lost_overlap * (double)evidence->samples / cycles
               : usual;
}

/* How much of a count goes with each cycle: much of the energy does, by the clock and by leakage. */
static double share_of_cycles(const struct evidence *evidence, const struct sampler *sampler, size_t counter)
{
    const struct description *machine = sampler->sample.machine;
    double energy = 0, cycles = 0;
    if (!machine->power.module || counter != first_counter(machine, machine->part_count) + ENERGY_TOTAL)
        return counter == COUNTER_CYCLES;
    for (size_t i = 0; i < evidence->samples; i++) {
        energy += sampler_rate(sampler, evidence->plan->order[i], counter);
        cycles += sampler_rate(sampler, evidence->plan->order[i], COUNTER_CYCLES);
    }
    return cycles > 0 ? energy / cycles : 0;
}

/* A prefetcher that no pass has counted all through the run may have covered any share of a burst of misses. */
static bool control_by_level(struct evidence *evidence, const struct sampler *sampler, size_t counter,
                             struct factor *factor)
{
    const struct description *machine = sampler->sample.machine;
    for (size_t i = 0; i < machine->part_count; i++)
        if (machine->parts[i].module->kind == LIVESIM_KIND_PREFETCHER &&
            counter - first_counter(machine, i) < host_counter_count(&machine->parts[i])) {
            size_t misses = first_counter(machine, machine->parts[i].level) + PART_MISSES;
            factor->own = control_of(evidence, sampler, PASS_ACCESSES, sampler->counter_names.items[misses]);
            factor->own.effect = counter - first_counter(machine, i) == PREFETCHES_WANTED ? 1 : 0.5;
            factor->own_error = 1;
            return true;
        }
    return false;
}

static void add_controls(struct evidence *evidence, const struct sampler *sampler, size_t counter,
                         struct factor *factor)
{
    const char *name = sampler->counter_names.items[counter];
    double per_cycle = share_of_cycles(evidence, sampler, counter);
    for (size_t i = 0; i < COSTLY_EVENTS && per_cycle > 0; i++) {
        struct costly_event event = costly_event(sampler->sample.machine, i);
        if (!event.counter)
            continue;
        factor->costs[i] = control_of(evidence, sampler, event.pass, sampler->counter_names.items[event.counter]);
        factor->costs[i].effect = per_cycle * event.cycles;
        double cycles = i ? event.cycles : cycles_of_misprediction(evidence, sampler, event.cycles);
        add_biases(evidence, sampler, event.counter, per_cycle * cycles, 0.3, factor);
    }
    /* A chain's twin has timing, and so shows what less history does to any count. */
    if (evidence->has_history && sample_is_chained(&sampler->sample) && !is_of_predictors(sampler, counter)) {
        struct excess excess = excess_of_chain(
            sampler, evidence->plan, name, per_cycle * cycles_of_misprediction(evidence, sampler, 0), per_cycle > 0);
        factor->biases[WANT_ACCESSES] += excess.amount;
        factor->biases[WANT_PREFETCHES] = hypot(factor->biases[WANT_PREFETCHES], excess.doubt);
    }
    /* What such a prefetcher covers is mostly misses that depend on each other. */
    const double cycles_of_lone_miss = 50;
    if (evidence->has_history && per_cycle > 0)
        factor->biases[WANT_ACCESSES] += per_cycle * cycles_of_lone_miss * prefetches_unlearnt(sampler, evidence->plan);
    /* Energy is counted in part by the pass, and in part by the sample. */
    if (counter >= first_counter(sampler->sample.machine, sampler->sample.machine->part_count))
        return;
    add_biases(evidence, sampler, counter, 1, 0, factor);
    if (evidence->has_history)
        factor->biases[WANT_ACCESSES] += bias_of_unseen_prefetches(sampler, evidence->plan, counter);
    const struct pass_result *verdicts = sampler->passes[PASS_BRANCHES].result;
    enum pass_kind kind = verdicts && pass_rates(verdicts, name) ? PASS_BRANCHES : PASS_ACCESSES;
    factor->own = control_of(evidence, sampler, kind, name);
    if (!factor->own.counts && control_by_level(evidence, sampler, counter, factor))
        return;
    /* Without timing no prefetch is ever dropped. */
    factor->own_error = pass_that_counts(sampler, kind, name) != sampler->passes[kind].result ? 1
                        : kind == PASS_BRANCHES                                               ? 0
                        : description_prefetches_into(sampler->sample.machine, 0)             ? 0.5
                                                                                              : 0.1;
}

/* LiveCache only guesses at what a cache holds, and most of all at which lines are dirty. So where it fills the caches,
 * traffic is taken from the pass of accesses, and the interval still reaches to what the samples say. Without such a
 * pass, the interval allows for as large an error as set-up's samples had. */
static void prefer_history(const struct evidence *evidence, const struct sampler *sampler, size_t counter,
                           struct factor *factor)
{
    const struct plan *plan = evidence->plan;
    if (!factor->own.counts || sampler->forks || sampler->sample.window_instructions ||
        !counts_memory_traffic(sampler->sample.machine, counter))
        return;
    size_t all = plan->workload->checkpoint_count;
    double sampled = plan_mean(plan, evidence->samples, factor->sampled);
    if (sampler->passes[PASS_ACCESSES].result) {
        factor->sampled = factor->own.counts;
        factor->biases[WANT_TIMING] = plan_mean(plan, evidence->samples, factor->sampled) - sampled;
    } else if (factor->calibrated) {
        double calibrated = plan_mean(plan, all, factor->calibrated),
               counted = plan_mean(plan, all, factor->own.counts);
        factor->biases[WANT_TIMING] = calibrated > 0 ? sampled * (calibrated - counted) / fmax(calibrated, counted) : 0;
    }
}

static void add_factor(struct evidence *evidence, const struct probes *probes, size_t counter, int power)
{
    const struct sampler *sampler = probes->usual;
    const struct workload *workload = evidence->plan->workload;
    struct quantity *quantity = &evidence->quantity;
    double *sampled = take_array(evidence), measured = 0, offered = 0;
    for (size_t i = 0; i < evidence->samples; i++) {
        size_t checkpoint = evidence->plan->order[i];
        sampled[checkpoint] = sampler_rate(sampler, checkpoint, counter);
        measured += sampler->outcomes[checkpoint].counters[COUNTER_INSTRUCTIONS];
        offered += (double)workload->checkpoints[checkpoint].place.instructions;
    }
    quantity->measured_share = fmin(quantity->measured_share, measured / offered);
    struct factor *factor = &quantity->factors[quantity->factor_count++];
    *factor = (struct factor){.sampled = sampled,
                              .calibrated = calibrated_rates(evidence, sampler->counter_names.items[counter]),
                              .power = power};
    add_controls(evidence, sampler, counter, factor);
    prefer_history(evidence, sampler, counter, factor);
    if (evidence->samples >= FEWEST_SAMPLES)
        factor->biases[WANT_LEAD] = probes_bias(probes, counter);
}

void evidence_multiply(struct evidence *evidence, const struct probes *probes, const struct metric *metric, int power)
{
    evidence->quantity.scale *= pow(metric_scale(metric, evidence->plan->workload->instructions), power);
    /* Counts are taken per instruction, so that of instructions is exactly 1. */
    if (metric->numerator != COUNTER_INSTRUCTIONS)
        add_factor(evidence, probes, metric->numerator, power);
    if (metric->cofactor)
        add_factor(evidence, probes, metric->cofactor, power);
    if (metric->denominator != COUNTER_INSTRUCTIONS)
        add_factor(evidence, probes, metric->denominator, -power);
}

struct estimate evidence_estimate(const struct evidence *evidence, double confidence)
{
    const struct quantity *quantity = &evidence->quantity;
    double means[MOST_FACTORS];
    if (!quantity->factor_count)
        return (struct estimate){.interval =
                                     interval_around(quantity->scale, evidence->plan->workload->whole ? NAN : 0)};
    if (!evidence->plan->workload->whole)
        return estimate_quantity(evidence->plan, quantity, evidence->samples, confidence);
    for (size_t i = 0; i < quantity->factor_count; i++)
        means[i] = quantity->factors[i].sampled[0];
    return (struct estimate){.interval = interval_around(quantity_value(quantity, means), NAN)};
}
