#include "core/sampling/passes/coverage.h"

#include <math.h>

/* Each stretch at its longest: from the window before it, or from the last gap in the history since then. */
static struct stretch *longest_stretches(const struct sample *sample, size_t windows, bool are_chosen)
{
    const struct workload *workload = sample->workload;
    const struct history *history = &workload->history;
    struct stretch *stretches = allocate(workload->checkpoint_count, sizeof *stretches);
    for (size_t i = 0; i < windows; i++)
        stretches[are_chosen ? sample->effort.order[i] : i].is_played = true;
    uint64_t start = history->blocks[0].start;
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        if (!stretches[i].is_played)
            continue;
        for (size_t j = history_find(history, start); history->blocks[j].start < window_start(workload, i); j++)
            start = block_is_gap(&history->blocks[j]) ? history->blocks[j].end : start;
        for (enum learner learner = 0; learner < LEARNERS; learner++)
            stretches[i].starts[learner] = start;
        start = window_end(workload, i);
    }
    return stretches;
}

/* With no more than `reach` instructions before any window. */
static uint64_t instructions_played(const struct workload *workload, const struct stretch *stretches,
                                    enum learner learner, uint64_t reach)
{
    uint64_t played = 0;
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        if (stretches[i].is_played)
            played += smaller(window_start(workload, i) - stretches[i].starts[learner], reach) +
                      workload->checkpoints[i].place.instructions;
    return played;
}

/* The longest that keeps within a learner's allowance; but at least a window's length. */
static uint64_t longest_reach(const struct sample *sample, const struct stretch *stretches, enum learner learner)
{
    const struct workload *workload = sample->workload;
    uint64_t low = workload->window_instructions, high = region_end(workload),
             most = learner_allowance(sample, learner);
    while (low < high) {
        uint64_t middle = high - (high - low) / 2;
        if (instructions_played(workload, stretches, learner, middle) <= most)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

bool sample_can_catch_up(const struct sample *sample)
{
    return description_can_catch_up(sample->machine) &&
           description_cache_bytes(sample->machine) <= sample->workload->livecache_bytes;
}

/* Caches catch up with the latest LiveCache before their stretch, which then begins there. Without one since the window
 * before, they see all that there is, and after a gap they catch up at the next. */
static void plan_catching_up(const struct sample *sample, bool are_chosen, struct stretch *stretches,
                             const struct stretch *longest)
{
    const struct workload *workload = sample->workload;
    bool *is_unaudited = allocate(workload->checkpoint_count, sizeof *is_unaudited);
    for (size_t i = 0; are_chosen && i < sample->effort.unaudited; i++)
        is_unaudited[sample->effort.order[sample->effort.windows - 1 - i]] = true;
    uint64_t first_needed = UINT64_MAX;
    for (size_t i = workload->checkpoint_count; i-- > 0;) {
        uint64_t *start = &stretches[i].starts[LEARNER_CACHES], earliest = longest[i].starts[LEARNER_CACHES];
        if (!stretches[i].is_played)
            continue;
        first_needed = is_unaudited[i] ? first_needed : lead_start(workload, i);
        uint64_t latest = smaller(smaller(*start, first_needed), short_lead_start(workload, i));
        size_t after = FIRST_WHERE(j, workload->checkpoint_count, lead_start(workload, j) > latest),
               block = history_find(&workload->history, earliest);
        *start = earliest;
        if (after && lead_start(workload, after - 1) > earliest) {
            *start = lead_start(workload, after - 1);
            stretches[i].catch_up = &workload->checkpoints[after - 1];
        } else if (block && block_is_gap(&workload->history.blocks[block - 1])) {
            stretches[i].catch_up = &workload->checkpoints[FIRST_WHERE(j, i, lead_start(workload, j) >= earliest)];
        }
    }
    free(is_unaudited);
}

static void plan_chained_leads(const struct sample *sample, bool is_twin, struct stretch *stretches,
                               const struct stretch *longest)
{
    const struct effort *effort = &sample->effort;
    for (size_t i = 0; i < effort->windows; i++) {
        size_t checkpoint = effort->order[i];
        bool is_long = !is_twin && i < effort->windows - effort->unaudited;
        stretches[checkpoint].starts[LEARNER_PREFETCHERS] =
            larger(longest[checkpoint].starts[LEARNER_PREFETCHERS],
                   (is_long ? lead_start : short_lead_start)(sample->workload, checkpoint));
    }
}

/* A twin has half of each stretch that is thinned. It has all of the others, so that it shows only what is lost. */
struct coverage pass_coverage(const struct sample *sample, enum pass_kind kind)
{
    const struct workload *workload = sample->workload;
    bool is_twin = kind >= PASS_BRANCHES_TWIN, are_chosen = pass_chooses_windows(sample, kind),
         has_gaps = history_share(&workload->history) < 1;
    struct stretch *own = longest_stretches(
        sample, pass_window_count(sample, pass_plays_branches(kind) ? PASS_BRANCHES : PASS_ACCESSES), are_chosen);
    struct stretch *longest = longest_stretches(sample, pass_window_count(sample, kind), are_chosen);
    struct coverage coverage = {longest_stretches(sample, pass_window_count(sample, kind), are_chosen), .share = 1};
    for (enum learner learner = 0; learner < LEARNERS; learner++) {
        coverage.shares[learner] = 1;
        if (!pass_trains(sample, kind, learner) || (!has_gaps && learner_allowance(sample, learner) == UINT64_MAX))
            continue;
        uint64_t reach = longest_reach(sample, own, learner);
        for (size_t i = 0; i < workload->checkpoint_count; i++)
            coverage.stretches[i].starts[learner] =
                window_start(workload, i) -
                smaller(window_start(workload, i) - own[i].starts[learner], reach) / (1 + is_twin);
        if (learner == LEARNER_PREFETCHERS && sample_is_chained(sample))
            plan_chained_leads(sample, is_twin, coverage.stretches, longest);
        coverage.shares[learner] = (double)instructions_played(workload, coverage.stretches, learner, UINT64_MAX) /
                                   (double)(history_length(workload) + 1);
        coverage.share = fmin(coverage.share, coverage.shares[learner]);
    }
    if (coverage.shares[LEARNER_CACHES] < 1 && sample_can_catch_up(sample))
        plan_catching_up(sample, are_chosen, coverage.stretches, longest);
    free(longest);
    free(own);
    return coverage;
}

double learner_share(const struct sample *sample, enum learner learner, bool in_twin)
{
    enum pass_kind kind = learner == LEARNER_PREDICTORS && pass_gives_verdicts(sample) ? PASS_BRANCHES : PASS_ACCESSES;
    kind = in_twin ? pass_twin(kind) : kind;
    if (!pass_is_needed(sample, kind) || !pass_is_thinned(sample, kind))
        return 1;
    struct coverage coverage = pass_coverage(sample, kind);
    free(coverage.stretches);
    return coverage.shares[learner];
}
