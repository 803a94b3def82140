#include "core/sampling/sampler.h"

#include "base/allocate.h"
#include "base/result_cache.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/passes/coverage.h"
#include "core/sampling/passes/effort.h"
#include "core/sampling/passes/parking.h"

#include <string.h>

static const char section[] = "samples";

/* One entry has all the samples of a workload on a machine: for each, its checkpoint's number and its counters. */
static struct hash entry_key(const struct sampler *sampler)
{
    const struct workload *workload = sampler->sample.workload;
    struct buffer key = {0};
    hash_encode(sampler->hash, &key);
    /* A library only says what its hashes are, and must not speak for another workload. */
    buffer_put_number(&key, workload->catalogue_checksum);
    hash_encode(workload->history.hash, &key);
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        hash_encode(workload->checkpoints[i].hash, &key);
    return hash_finish(&key);
}

static size_t row_bytes(const struct sampler *sampler)
{
    return sampler->counter_names.count * sizeof(double);
}

void sampler_learn(struct sampler *sampler, size_t checkpoint, struct reader outcome)
{
    size_t bytes = reader_left(&outcome);
    if (checkpoint < sampler->sample.workload->checkpoint_count && !sampler->outcomes[checkpoint].counters)
        sampler->outcomes[checkpoint] = (struct outcome){memcpy(allocate(bytes, 1), outcome.at, bytes), .bytes = bytes};
}

void sampler_borrow(struct sampler *sampler, size_t checkpoint, struct outcome outcome)
{
    outcome.is_borrowed = true;
    if (!sampler->outcomes[checkpoint].counters)
        sampler->outcomes[checkpoint] = outcome;
}

static void learn(struct sampler *sampler, size_t checkpoint, const void *counters)
{
    if (counters)
        sampler_learn(sampler, checkpoint, reader_of(counters, row_bytes(sampler)));
}

static void recall(struct sampler *sampler)
{
    struct buffer entry = {0};
    if (result_cache_load(section, entry_key(sampler), &entry))
        for (struct reader in = reader_of(entry.data, entry.size); reader_left(&in);) {
            size_t checkpoint = reader_number(&in);
            learn(sampler, checkpoint, reader_bytes(&in, row_bytes(sampler)));
        }
    buffer_free(&entry);
}

static void memorise(struct sampler *sampler)
{
    struct buffer entry = {0};
    /* Another run may have added to the entry meanwhile. */
    recall(sampler);
    for (size_t i = 0; i < sampler->sample.workload->checkpoint_count; i++)
        if (sampler->outcomes[i].counters && !sampler->outcomes[i].is_borrowed) {
            buffer_put_number(&entry, i);
            buffer_put_bytes(&entry, sampler->outcomes[i].counters, row_bytes(sampler));
        }
    result_cache_store(section, entry_key(sampler), &entry);
    buffer_free(&entry);
}

void sampler_open(struct sampler *sampler, const struct sample *pattern, bool remembers)
{
    const struct workload *workload = pattern->workload;
    *sampler = (struct sampler){.sample = *pattern,
                                .outcomes = allocate(workload->checkpoint_count, sizeof *sampler->outcomes),
                                .remembers = remembers};
    /* A run that is simulated whole is exact, and has no use for a policy or a window. */
    sampler->lacks_history =
        pattern->warming.policy == &warming_history && !workload->whole && !workload->history.block_count;
    if (workload->whole || sampler->lacks_history)
        sampler->sample.warming = LIVECACHE_WARMING;
    if (workload->whole || pattern->window_instructions == workload->window_instructions)
        sampler->sample.window_instructions = 0;
    if (workload->whole || !sample_has_timed_threads(pattern))
        sampler->sample.window_cycles = 0;
    /* A plan may not last as long. */
    struct effort *effort = &sampler->sample.effort;
    if (effort->order)
        effort->order =
            memcpy(allocate(effort->windows, sizeof(size_t)), effort->order, effort->windows * sizeof(size_t));
    sampler->hash = samples_key(&sampler->sample);
    sampler->forks = pass_forks_samples(&sampler->sample);
    for (enum pass_kind kind = 0; kind < PASS_KINDS; kind++)
        if (pass_is_needed(&sampler->sample, kind))
            sampler->passes[kind] = (struct sampler_pass){.needed = true, .key = pass_key(&sampler->sample, kind)};
    for (enum learner learner = 0; learner < LEARNERS; learner++) {
        sampler->shares[learner] = learner_share(&sampler->sample, learner, false);
        sampler->twin_shares[learner] = learner_share(&sampler->sample, learner, true);
    }
    sampler->knows_predictors = history_find_pass(&workload->history, predictors_key(pattern));
    if (sampler->forks &&
        (!chain_gives_samples(&sampler->sample) || sample_training(&sampler->sample) == TRAINS_FOR_OTHERS) &&
        !sample_pool_remote_pool())
        sampler->sample.state = parking_key(&sampler->sample, sampler->passes[PASS_ACCESSES].key, remembers);
    counter_names(pattern->machine, &sampler->counter_names);
    bool calibrated = hash_equal(sampler->hash, workload->calibration.hash) &&
                      sampler->counter_names.count == workload->calibration.counter_names.count;
    for (size_t i = 0; i < workload->checkpoint_count && calibrated; i++)
        learn(sampler, i, calibration_row(workload, i));
    if (remembers)
        recall(sampler);
    sampler->known_at_first = sampler->known_when_saved = sampler_known(sampler);
}

void sampler_save(struct sampler *sampler)
{
    if (sampler->remembers && sampler_known(sampler) > sampler->known_when_saved)
        memorise(sampler);
    sampler->known_when_saved = sampler_known(sampler);
    if (sampler->variant)
        sampler_save(sampler->variant);
}

void sampler_close(struct sampler *sampler)
{
    if (!sampler->outcomes)
        return;
    sampler_save(sampler);
    for (size_t i = 0; i < sampler->sample.workload->checkpoint_count; i++)
        free(sampler->outcomes[i].is_borrowed ? NULL : sampler->outcomes[i].counters);
    free(sampler->outcomes);
    words_free(&sampler->counter_names);
    for (enum pass_kind kind = 0; kind < PASS_KINDS; kind++)
        pass_result_release(sampler->passes[kind].result);
    for (size_t i = 0; i < COUNT_OF(sampler->setup_passes); i++)
        pass_result_release(sampler->setup_passes[i]);
    kept_release(&sampler->hold);
    free((size_t *)sampler->sample.effort.order);
    if (sampler->variant)
        sampler_close(sampler->variant);
    free(sampler->variant);
    *sampler = (struct sampler){0};
}

size_t sampler_known(const struct sampler *sampler)
{
    size_t known = 0;
    for (size_t i = 0; sampler->outcomes && i < sampler->sample.workload->checkpoint_count; i++)
        known += sampler->outcomes[i].counters && !sampler->outcomes[i].is_borrowed;
    return known;
}

size_t sampler_simulated(const struct sampler *sampler)
{
    size_t count = 0;
    for (const struct sampler *each = sampler; each; each = each->variant)
        count += each->sample.warming.policy == sampler->sample.warming.policy
                     ? sampler_known(each) - each->known_at_first
                     : 0;
    return count;
}

double sampler_rate(const struct sampler *sampler, size_t checkpoint, size_t counter)
{
    const double *counters = sampler->outcomes[checkpoint].counters;
    return counters[counter] / counters[COUNTER_INSTRUCTIONS];
}

struct sampler *sampler_variant(struct sampler *sampler, struct warming warming, struct effort effort)
{
    struct sample pattern = sampler->sample;
    pattern.warming = warming;
    pattern.effort = effort;
    pattern.state = (struct hash){0};
    struct hash key = samples_key(&pattern);
    for (bool counts = pass_is_needed(&pattern, PASS_ACCESSES);; sampler = sampler->variant) {
        if (hash_equal(sampler->hash, key) && sampler->passes[PASS_ACCESSES].needed == counts)
            return sampler;
        if (!sampler->variant)
            break;
    }
    sampler_open(sampler->variant = allocate(1, sizeof *sampler), &pattern, sampler->remembers);
    return sampler->variant;
}

static void learn_from_chain(struct sampler *sampler, const struct pass_result *chain)
{
    const struct effort *effort = &sampler->sample.effort;
    for (const size_t *each = effort->order; each < effort->order + effort->windows; each++) {
        double *counters = allocate(row_bytes(sampler), 1);
        pass_row_add((struct reader[]){chain->rows[*each]}, &sampler->counter_names, counters);
        learn(sampler, *each, counters);
        free(counters);
    }
}

void sampler_offer_pass(struct sampler *sampler, enum pass_kind kind, struct hash key)
{
    if (sampler_lacks(sampler, kind) && hash_equal(key, sampler->passes[kind].key))
        sampler->passes[kind].result = pass_result_find(sampler->sample.workload, key, sampler->remembers);
    if (kind == PASS_ACCESSES && sampler->passes[kind].result && chain_gives_samples(&sampler->sample))
        learn_from_chain(sampler, sampler->passes[kind].result);
    if (sampler->audit)
        sampler_offer_pass(sampler->audit, kind, key);
}

void sampler_find_passes(struct sampler *sampler)
{
    for (enum pass_kind kind = 0; kind < PASS_KINDS; kind++)
        sampler_offer_pass(sampler, kind, sampler->passes[kind].key);
    const struct workload *workload = sampler->sample.workload;
    for (size_t i = 0; i < smaller(COUNT_OF(sampler->setup_passes), workload->history.pass_count); i++)
        if (!sampler->setup_passes[i] && sampler->sample.warming.policy == &warming_history)
            sampler->setup_passes[i] = pass_result_find(workload, workload->history.passes[i].key, false);
}

struct sample sampler_sample(const struct sampler *sampler, size_t checkpoint)
{
    struct sample sample = sampler->sample;
    sample.checkpoint = checkpoint;
    if ((sample.verdicts = sampler->passes[PASS_BRANCHES].result))
        sample.predictions = sample.verdicts->rows[checkpoint];
    return sample;
}

bool sampler_must_fork(const struct sampler *sampler, size_t checkpoint)
{
    struct sample sample = sampler_sample(sampler, checkpoint);
    return sampler->forks && !sampler->outcomes[checkpoint].counters && !(sample.state.low && parking_has(&sample));
}

bool sampler_start(struct sampler *sampler, size_t checkpoint, struct sample_pool *pool, struct error *error)
{
    if (sampler->outcomes[checkpoint].counters)
        return true;
    if ((sampler->forks && !sampler->sample.state.low) || sampler_lacks(sampler, PASS_BRANCHES))
        return fail(error, "the sample of checkpoint %zu has not had its history", checkpoint);
    struct sample sample = sampler_sample(sampler, checkpoint);
    return sample_pool_start(pool, &sample, &sampler->outcomes[checkpoint], error);
}
