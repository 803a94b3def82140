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

/* Without counts if the pass has none of that name. */
static struct control control_of(struct evidence *evidence, const struct sampler *sampler, enum pass_kind kind,
                                 const char *name)
{
    const struct pass_result *result = sampler->passes[kind].result;
    if (!evidence->has_history || !result || !pass_rates(result, name))
        return (struct control){0};
    return (struct control){.counts = pass_rates(result, name),
                            .calibrated = calibrated_rates(evidence, name),
                            .mean = result->share < 1 ? NAN : result->totals[words_find(&result->names, name)],
                            .effect = 1,
                            .bias = bias_of_thinning(sampler, kind, name) +
                                    bias_of_filtering(sampler, evidence->plan, evidence->samples, name)};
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

static void add_controls(struct evidence *evidence, const struct sampler *sampler, size_t counter,
                         struct factor *factor)
{
    const char *name = sampler->counter_names.items[counter];
    double per_cycle = share_of_cycles(evidence, sampler, counter);
    for (size_t i = 0; i < COSTLY_EVENTS && per_cycle > 0; i++) {
        struct costly_event event = costly_event(sampler->sample.machine, i);
        if (event.counter)
            factor->costs[i] = control_of(evidence, sampler, event.pass, sampler->counter_names.items[event.counter]);
        factor->costs[i].effect = per_cycle * event.cycles;
    }
    /* Energy is counted in part by the pass, and in part by the sample. */
    if (counter >= first_counter(sampler->sample.machine, sampler->sample.machine->part_count))
        return;
    factor->own = control_of(evidence, sampler, PASS_BRANCHES, name);
    if (factor->own.counts)
        return;
    factor->own = control_of(evidence, sampler, PASS_ACCESSES, name);
    /* Without timing no prefetch is ever dropped. */
    factor->own_error = description_prefetches_into(sampler->sample.machine, 0) ? 0.5 : 0.1;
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
    if (evidence->samples >= FEWEST_SAMPLES)
        factor->bias = bias_of_lead(probes, counter);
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
