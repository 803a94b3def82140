#include "core/sampling/passes/pass_plan.h"

#include "core/sampling/schedule.h"

bool pass_trains_predictors_too(const struct sample *sample)
{
    return description_predicts_in_samples(sample->machine) && !sample_has_timed_threads(sample);
}

static bool spans_cores(const struct sample *sample)
{
    return sample->workload->kind == STATE_PACKED && sample->workload->processors > 1 &&
           sample->machine->core_count > 1;
}

bool pass_forks_samples(const struct sample *sample)
{
    return sample->warming.policy == &warming_history &&
           (!description_keeps_latest(sample->machine) || !description_has_dominant_level(sample->machine) ||
            pass_trains_predictors_too(sample) || spans_cores(sample) ||
            description_cache_bytes(sample->machine) > sample->workload->livecache_bytes);
}

static uint64_t count_branches(const struct history *history)
{
    uint64_t count = 0;
    for (size_t i = 0; i < history->block_count; i++)
        count += history->blocks[i].branch_count;
    return count;
}

/* Up to three times the budget, the whole costs no more than twice what a part and its twin do, and is exact. */
bool pass_branches_fit(const struct sample *sample)
{
    const struct history *history = &sample->workload->history;
    uint64_t start = history->blocks[0].start, recorded = history->blocks[history->block_count - 1].end - start;
    return (unsigned __int128)count_branches(history) * (region_end(sample->workload) - start) / recorded / 3 <=
           sample->warming.amount;
}

bool pass_gives_verdicts(const struct sample *sample)
{
    return !sample_has_timed_threads(sample) && !pass_trains_predictors_too(sample);
}

/* Timed threads take another course on each machine, so what a pass counts or predicts is not of their windows. */
bool pass_is_needed(const struct sample *sample, enum pass_kind kind)
{
    if (sample->warming.policy != &warming_history)
        return false;
    bool has_gaps = history_share(&sample->workload->history) < 1;
    switch (kind) {
    case PASS_BRANCHES: return pass_gives_verdicts(sample);
    case PASS_BRANCHES_TWIN: return pass_gives_verdicts(sample) && (has_gaps || !pass_branches_fit(sample));
    case PASS_ACCESSES: return pass_forks_samples(sample) || (!sample_has_timed_threads(sample) && !has_gaps);
    default: return pass_forks_samples(sample) && has_gaps;
    }
}

uint64_t pass_judged_lead(const struct sample *sample)
{
    return description_needs_timing(sample->machine) ? UINT64_MAX : PIPELINE_WARMING_INSTRUCTIONS;
}

static void put_predictors(const struct description *machine, struct buffer *key)
{
    for (const struct part *part = machine->parts + PART_BPRED; part <= machine->parts + PART_INDIRECT; part++) {
        hash_encode(part->hash, key);
        for (size_t i = 0; machine->power.module && i < part->structure_count; i++)
            buffer_put_bytes(key, &part->structures[i].cost, sizeof part->structures[i].cost);
    }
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
    if (spans_cores(sample))
        hash_encode(description_hash(sample->machine), &key);
    if (!pass_plays_branches(kind)) {
        hash_encode(description_memory_hash(sample->machine), &key);
        if (description_predicts_in_samples(sample->machine))
            put_predictors(sample->machine, &key);
        return hash_finish(&key);
    }
    buffer_put_number(&key, pass_branches_fit(sample) ? 0 : sample->warming.amount);
    buffer_put_number(&key, sample->window_instructions);
    buffer_put_number(&key, pass_judged_lead(sample));
    buffer_put_number(&key, sample->machine->timed);
    put_predictors(sample->machine, &key);
    if (sample->machine->variant_count)
        put_predictors(description_of_core(sample->machine, 0), &key);
    return hash_finish(&key);
}

/* From the window before, or from the gap that follows that. */
static uint64_t earliest_start(const struct workload *workload, size_t checkpoint)
{
    const struct history *history = &workload->history;
    uint64_t start = checkpoint ? window_end(workload, checkpoint - 1) : history->blocks[0].start;
    for (size_t i = history_find(history, start); history->blocks[i].start < window_start(workload, checkpoint); i++)
        start = block_is_gap(&history->blocks[i]) ? history->blocks[i].end : start;
    return start;
}

/* With no more than `reach` instructions before any window. */
static uint64_t instructions_played(const struct workload *workload, const uint64_t *starts, uint64_t reach)
{
    uint64_t played = 0;
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        played += smaller(window_start(workload, i) - starts[i], reach) + workload->checkpoints[i].place.instructions;
    return played;
}

/* The longest that plays no more than so many instructions; but at least a window's length, and all that is judged. */
static uint64_t longest_reach(const struct sample *sample, const uint64_t *starts, double instructions)
{
    const struct workload *workload = sample->workload;
    uint64_t low = workload->window_instructions, high = region_end(workload);
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        low = larger(low, smaller(workload->checkpoints[i].lead_instructions, pass_judged_lead(sample)));
    while (low < high) {
        uint64_t middle = high - (high - low) / 2;
        if ((double)instructions_played(workload, starts, middle) <= instructions)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

struct coverage pass_coverage(const struct sample *sample, enum pass_kind kind)
{
    const struct workload *workload = sample->workload;
    const struct history *history = &workload->history;
    uint64_t *starts = allocate(workload->checkpoint_count, sizeof *starts), reach = UINT64_MAX;
    double length = (double)(history->blocks[history->block_count - 1].end - history->blocks[0].start),
           kept = history_share(history);
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        starts[i] = earliest_start(workload, i);
    if (pass_plays_branches(kind) && !pass_branches_fit(sample))
        reach = longest_reach(sample, starts,
                              kept * length * (double)sample->warming.amount / (double)count_branches(history));
    if (reach == UINT64_MAX && kept == 1)
        return (struct coverage){starts, 1};
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        starts[i] = window_start(workload, i) -
                    smaller(window_start(workload, i) - starts[i], reach) / (kind >= PASS_BRANCHES_TWIN ? 2 : 1);
    return (struct coverage){starts, (double)instructions_played(workload, starts, UINT64_MAX) / length};
}
