#include "core/sampling/passes/pass_plan.h"

#include "core/checkpoint/builder.h"
#include "core/sampling/passes/trainer.h"

#include <math.h>

/* Up to so many times its allowance, the whole costs no more than twice what a part and its twin do, and is exact. */
enum { WHOLE_WITHIN = 3 };

bool pass_trains_predictors_too(const struct sample *sample)
{
    return description_predicts_in_samples(sample->machine) && !sample_has_timed_threads(sample);
}

static bool spans_cores(const struct sample *sample)
{
    return sample->workload->kind == STATE_PACKED && sample->workload->processors > 1 &&
           sample->machine->core_count > 1;
}

bool livecache_suffices(const struct description *machine, uint64_t livecache_bytes)
{
    return description_keeps_latest(machine) && description_has_dominant_level(machine) &&
           description_cache_bytes(machine) <= livecache_bytes;
}

bool pass_forks_samples(const struct sample *sample)
{
    return sample->warming.policy == &warming_history &&
           (sample->effort.is_chained || !livecache_suffices(sample->machine, sample->workload->livecache_bytes) ||
            pass_trains_predictors_too(sample) || spans_cores(sample));
}

bool pass_gives_verdicts(const struct sample *sample)
{
    return !sample_has_timed_threads(sample) && !pass_trains_predictors_too(sample);
}

uint64_t history_length(const struct workload *workload)
{
    return region_end(workload) - workload->history.blocks[0].start;
}

static uint64_t instructions_with(const struct workload *workload, uint64_t branches)
{
    const struct history *history = &workload->history;
    return (uint64_t)fmin(0x1p62,
                          (double)history->kept_instructions * (double)branches / (double)(history->branch_count + 1));
}

uint64_t learner_allowance(const struct sample *sample, enum learner learner)
{
    uint64_t branches = sample->warming.amount ? sample->warming.amount : SETUP_BRANCHES,
             instructions = sample->effort.instructions[learner];
    if (!instructions)
        instructions = learner == LEARNER_PREDICTORS ? instructions_with(sample->workload, branches) : UINT64_MAX;
    return instructions >= history_length(sample->workload) / WHOLE_WITHIN ? UINT64_MAX : instructions;
}

bool sample_is_chained(const struct sample *sample)
{
    return sample->effort.is_chained && learner_allowance(sample, LEARNER_PREFETCHERS) != UINT64_MAX;
}

bool pass_is_chain(const struct sample *sample, enum pass_kind kind)
{
    return sample_is_chained(sample) && (kind == PASS_ACCESSES || kind == PASS_ACCESSES_TWIN);
}

bool chain_gives_samples(const struct sample *sample)
{
    return sample_is_chained(sample) && !sample->effort.uses_trainer;
}

bool pass_trains(const struct sample *sample, enum pass_kind kind, enum learner learner)
{
    if (pass_plays_branches(kind))
        return learner == LEARNER_PREDICTORS;
    return learner == LEARNER_PREDICTORS ? pass_trains_predictors_too(sample)
           : learner == LEARNER_PREFETCHERS
               ? description_prefetches_into(sample->machine, 0) || sample->effort.is_chained
               : true;
}

bool pass_is_thinned(const struct sample *sample, enum pass_kind kind)
{
    bool is = history_share(&sample->workload->history) < 1;
    for (enum learner learner = 0; learner < LEARNERS; learner++)
        is |= pass_trains(sample, kind, learner) && learner_allowance(sample, learner) != UINT64_MAX;
    return is;
}

/* Timed threads take another course on each machine, so what a pass counts or predicts is not of their windows. Where
 * LiveCache fills the caches, the pass of accesses is only for its counts of the whole run. */
bool pass_is_needed(const struct sample *sample, enum pass_kind kind)
{
    if (sample->warming.policy != &warming_history)
        return false;
    switch (kind) {
    case PASS_BRANCHES: return pass_gives_verdicts(sample);
    case PASS_BRANCHES_TWIN: return pass_gives_verdicts(sample) && pass_is_thinned(sample, kind);
    case PASS_ACCESSES:
        return pass_forks_samples(sample) || (!sample_has_timed_threads(sample) && !pass_is_thinned(sample, kind));
    case PASS_ACCESSES_TWIN: return pass_forks_samples(sample) && pass_is_thinned(sample, kind);
    default:
        return description_prefetches_into(sample->machine, 0) && sample->effort.order &&
               learner_allowance(sample, LEARNER_PREFETCHERS) != UINT64_MAX;
    }
}

/* A pass for all checkpoints serves every seed. One of branches keeps to that unless it has an allowance of its own. */
bool pass_chooses_windows(const struct sample *sample, enum pass_kind kind)
{
    return sample->effort.order && pass_is_thinned(sample, kind) &&
           (!pass_plays_branches(kind) || sample->effort.instructions[LEARNER_PREDICTORS]);
}

bool sample_chooses_windows(const struct sample *sample)
{
    return (pass_gives_verdicts(sample) && pass_chooses_windows(sample, PASS_BRANCHES)) ||
           (pass_forks_samples(sample) && pass_chooses_windows(sample, PASS_ACCESSES));
}

size_t pass_window_count(const struct sample *sample, enum pass_kind kind)
{
    enum { ENOUGH_FOR_CACHES = 48 };
    if (!pass_chooses_windows(sample, kind))
        return sample->workload->checkpoint_count;
    if (kind >= PASS_ACCESSES_TWIN && sample_is_chained(sample))
        return chain_audits(sample->effort.windows);
    size_t windows = kind >= PASS_BRANCHES_TWIN ? (sample->effort.windows + 1) / 2 : sample->effort.windows;
    return kind >= PASS_ACCESSES_TWIN && !pass_trains_predictors_too(sample) ? smaller(windows, ENOUGH_FOR_CACHES)
                                                                             : windows;
}

static void put_predictors(const struct description *machine, struct buffer *key)
{
    for (const struct part *part = machine->parts + PART_BPRED; part <= machine->parts + PART_INDIRECT; part++) {
        hash_encode(part->hash, key);
        for (size_t i = 0; machine->power.module && i < part->structure_count; i++)
            buffer_put_bytes(key, &part->structures[i].cost, sizeof part->structures[i].cost);
    }
}

static struct hash hash_of_trained_machine(const struct sample *sample)
{
    if (!sample->effort.uses_trainer)
        return description_hash(sample->machine);
    struct trainer trainer;
    trainer_open(&trainer, sample->workload, sample->machine);
    struct hash hash = description_hash(&trainer.description);
    trainer_close(&trainer);
    return hash;
}

struct hash pass_key(const struct sample *sample, enum pass_kind kind)
{
    const struct workload *workload = sample->workload;
    struct buffer key = {0};
    hash_encode(program_hash(), &key);
    hash_encode(workload->history.hash, &key);
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        hash_encode(workload->checkpoints[i].hash, &key);
        buffer_put_number(&key, window_start(workload, i));
    }
    buffer_put_number(&key, kind);
    for (enum learner learner = 0; learner < LEARNERS; learner++)
        buffer_put_number(&key, pass_trains(sample, kind, learner) ? learner_allowance(sample, learner) : 0);
    if (pass_chooses_windows(sample, kind))
        buffer_put_bytes(&key, sample->effort.order, sample->effort.windows * sizeof *sample->effort.order);
    if (pass_chooses_windows(sample, kind) && !pass_plays_branches(kind))
        buffer_put_number(&key, sample->effort.unaudited);
    bool is_timed = pass_is_chain(sample, kind);
    if (spans_cores(sample) || is_timed)
        hash_encode(hash_of_trained_machine(sample), &key);
    if (is_timed && pass_gives_verdicts(sample))
        hash_encode(pass_key(sample, PASS_BRANCHES), &key);
    if (!pass_plays_branches(kind)) {
        hash_encode(description_memory_hash(sample->machine), &key);
        if (description_predicts_in_samples(sample->machine))
            put_predictors(sample->machine, &key);
        return hash_finish(&key);
    }
    buffer_put_number(&key, sample->window_instructions);
    buffer_put_number(&key, sample->machine->timed);
    put_predictors(sample->machine, &key);
    if (sample->machine->variant_count)
        put_predictors(description_of_core(sample->machine, 0), &key);
    return hash_finish(&key);
}

struct hash samples_key(const struct sample *sample)
{
    struct buffer key = {0};
    hash_encode(program_hash(), &key);
    hash_encode(description_hash(sample->machine), &key);
    buffer_put_text(&key, sample->warming.policy->spelling);
    const uint64_t numbers[] = {sample->warming.amount,        sample->window_instructions,
                                sample->window_cycles,         sample->profiled || sample->observer,
                                sample->effort.has_short_lead, sample->effort.uses_trainer};
    buffer_put_bytes(&key, numbers, sizeof numbers);
    if (pass_is_needed(sample, PASS_BRANCHES))
        hash_encode(pass_key(sample, PASS_BRANCHES), &key);
    if (pass_forks_samples(sample))
        hash_encode(pass_key(sample, PASS_ACCESSES), &key);
    return hash_finish(&key);
}

/* Which lines of the LiveCache before the history are still dirty depends on the sizes of all levels. */
struct hash upper_levels_key(const struct sample *sample)
{
    size_t last_level = description_independent_level(sample->machine);
    struct buffer key = {0};
    if (!last_level)
        return (struct hash){0};
    hash_encode(program_hash(), &key);
    hash_encode(description_upper_hash(sample->machine, last_level), &key);
    if (sample->workload->history.first_lines.bytes)
        buffer_put_number(&key, part_value(&sample->machine->parts[last_level], LIVESIM_ROLE_SIZE));
    return hash_finish(&key);
}

struct hash predictors_key(const struct sample *sample)
{
    struct buffer key = {0};
    hash_encode(program_hash(), &key);
    put_predictors(sample->machine, &key);
    buffer_put_number(&key, sample->machine->frontend != 0);
    return hash_finish(&key);
}

uint64_t fork_position(const struct sample *sample, size_t checkpoint)
{
    const struct workload *workload = sample->workload;
    const struct history *history = &workload->history;
    uint64_t start = sample->warmed && sample_is_chained(sample)
                         ? window_start(workload, checkpoint) - sample->chained_lead
                     : sample->effort.has_short_lead ? short_lead_start(workload, checkpoint)
                                                     : lead_start(workload, checkpoint);
    return history->blocks[history_find(history, start)].start;
}
