#include "core/sampling/passes/effort.h"

#include "core/checkpoint/builder.h"
#include "core/sampling/passes/coverage.h"
#include "core/sampling/passes/trainer.h"

#include <math.h>

/* A prefetcher with a warming clock can keep a choice that real timing would not make, until it has had a long lead. A
 * lead that is longer than usual was asked for. */
static bool short_lead_will_do(const struct sample *sample)
{
    const struct description *machine = sample->machine;
    uint64_t lead = sample->workload->lead_instructions;
    bool will_do = pass_forks_samples(sample) && lead > SHORT_LEAD_INSTRUCTIONS && lead <= DEFAULT_LEAD_INSTRUCTIONS;
    for (size_t i = 0; i < machine->part_count; i++)
        will_do &= !machine->parts[i].module->needs_warming_clock;
    return will_do;
}

static bool may_be_slow(const struct description *machine, enum livesim_kind first, enum livesim_kind last)
{
    bool may = false;
    for (const struct part *part = machine->parts; part < machine->parts + machine->part_count; part++)
        may |= part->module->kind >= first && part->module->kind <= last && !part->module->self_contained;
    return may;
}

bool sample_wants_chain(const struct sample *sample)
{
    return may_be_slow(sample->machine, LIVESIM_KIND_PREFETCHER, LIVESIM_KIND_PREFETCHER) &&
           !sample->window_instructions && !sample->machine->timed;
}

enum training sample_training(const struct sample *sample)
{
    struct trainer trainer;
    enum training training =
        !trainer_open(&trainer, sample->workload, sample->machine) || !sample->effort.has_short_lead ? TRAINS_ALONE
        : hash_equal(trainer.description.parts[PART_CORE].hash, sample->machine->parts[PART_CORE].hash)
            ? TRAINS_FOR_OTHERS
            : HAS_TRAINER;
    trainer_close(&trainer);
    return training;
}

static uint64_t chain_length(const struct workload *workload, const struct effort *effort)
{
    uint64_t lead = workload->lead_instructions;
    return effort->windows * (lead + workload->window_instructions) -
           effort->unaudited * (lead - smaller(lead, SHORT_LEAD_INSTRUCTIONS));
}

/* The allowances grow with the root of the run's length. No result may depend on a clock, so they go by what a part
 * declares and not by how long it takes: one that is not self-contained, as no published module is, begins with less.
 */
enum { FOR_SLOW = 1750, FOR_PREDICTORS = 3500, FOR_CACHES = 14000, LEAST_FOR_PREDICTORS = 150000000 };

static uint64_t grown(const struct workload *workload, uint64_t factor)
{
    return factor * (uint64_t)sqrt((double)history_length(workload));
}

/* What set-up has played is used as it is. Beside a chain, a predictor whose true counts set-up has needs little. */
static uint64_t first_for_predictors(const struct sample *sample, bool is_chained)
{
    const struct history *history = &sample->workload->history;
    struct sample plain = *sample;
    plain.effort = (struct effort){0};
    if (!pass_trains_predictors_too(sample) && history_find_pass(history, pass_key(&plain, PASS_BRANCHES)))
        return 0;
    return may_be_slow(sample->machine, LIVESIM_KIND_BPRED, LIVESIM_KIND_INDIRECT) ||
                   (is_chained && history_find_pass(history, predictors_key(sample)))
               ? grown(sample->workload, FOR_SLOW)
               : larger(grown(sample->workload, FOR_PREDICTORS), LEAST_FOR_PREDICTORS);
}

struct effort first_effort(const struct sample *sample, const size_t *order, size_t windows, bool is_chained)
{
    const struct workload *workload = sample->workload;
    if (sample->warming.policy != &warming_history || !workload->history.block_count || sample->warming.amount ||
        sample_has_timed_threads(sample))
        return (struct effort){.windows = windows};
    struct effort effort = {order, windows, .has_short_lead = short_lead_will_do(sample), .is_chained = is_chained};
    effort.unaudited = is_chained              ? windows - chain_audits(windows)
                       : effort.has_short_lead ? windows - smaller(windows, AUDITS)
                                               : 0;
    uint64_t *allowances = effort.instructions, least = chain_length(workload, &effort);
    allowances[LEARNER_PREDICTORS] = first_for_predictors(sample, is_chained);
    if (!is_chained && history_find_pass(&workload->history, upper_levels_key(sample)))
        return effort;
    allowances[LEARNER_CACHES] = is_chained && sample_can_catch_up(sample) ? least : grown(workload, FOR_CACHES);
    allowances[LEARNER_PREFETCHERS] = is_chained ? least : allowances[LEARNER_CACHES];
    return effort;
}

struct effort only_effort(const struct sample *sample, const size_t *order, size_t windows)
{
    struct effort effort = first_effort(sample, order, windows, sample_wants_chain(sample));
    effort.is_chained = effort.has_short_lead = false;
    effort.unaudited = 0;
    return effort;
}

bool effort_raise(struct effort *effort, const struct sample *sample, enum learner learner, double times)
{
    uint64_t allowance = learner_allowance(sample, learner);
    double played = learner_share(sample, learner, false) * (double)history_length(sample->workload);
    /* A history with gaps may have no more to give. */
    if (sample->warming.amount || allowance == UINT64_MAX || played == (double)history_length(sample->workload) ||
        played < 0.9 * (double)allowance)
        return false;
    effort->instructions[learner] = (uint64_t)(times * played);
    return true;
}

bool chain_lengthen(struct effort *effort, const struct sample *sample, double times)
{
    const struct workload *workload = sample->workload;
    uint64_t *allowances = effort->instructions, before = learner_allowance(sample, LEARNER_PREFETCHERS);
    effort->unaudited = 0;
    if (chain_length(workload, effort) <= before)
        effort->windows = smaller((size_t)(times * (double)effort->windows), workload->checkpoint_count);
    /* One that has every window in full can grow only by becoming the whole. */
    allowances[LEARNER_PREFETCHERS] =
        chain_length(workload, effort) > before ? chain_length(workload, effort) : history_length(workload);
    allowances[LEARNER_CACHES] = larger(allowances[LEARNER_CACHES], allowances[LEARNER_PREFETCHERS]);
    return true;
}
