/* Which passes over the history a machine needs, and what their results depend on. All of this is
 * a pure function of a sample, whose checkpoint does not count. */
#pragma once

#include "core/sampling/sample.h"

/* Where a pass does not play all of the run, a twin plays less still, to show what that loses. Beside prefetchers that
 * see only a part, a pass without prefetchers shows how many lines those read in vain. */
enum pass_kind { PASS_BRANCHES, PASS_ACCESSES, PASS_BRANCHES_TWIN, PASS_ACCESSES_TWIN, PASS_UNPREFETCHED, PASS_KINDS };

static inline bool pass_plays_branches(enum pass_kind kind)
{
    return kind == PASS_BRANCHES || kind == PASS_BRANCHES_TWIN;
}

static inline enum pass_kind pass_twin(enum pass_kind kind)
{
    return kind + PASS_BRANCHES_TWIN;
}

bool pass_is_needed(const struct sample *sample, enum pass_kind kind);
/* Whether a pass of branches finds the samples' mispredictions for them. */
bool pass_gives_verdicts(const struct sample *sample);
/* Whether samples run their own predictors, so that the pass of accesses must play the branches as well. */
bool pass_trains_predictors_too(const struct sample *sample);
/* Whether LiveCache of that size can fill all its caches. */
bool livecache_suffices(const struct description *machine, uint64_t livecache_bytes);
/* Whether samples must be forked from the pass of accesses: for that, or since LiveCache could not fill the caches
 * or does not know which processor of a recording had a line. */
bool pass_forks_samples(const struct sample *sample);
/* Whether that pass simulates their windows on its way, and has their counters in its result. Those are the samples,
 * unless it is played on a trainer. */
bool sample_is_chained(const struct sample *sample);
bool pass_is_chain(const struct sample *sample, enum pass_kind kind);
bool chain_gives_samples(const struct sample *sample);
struct hash pass_key(const struct sample *sample, enum pass_kind kind);
/* Of all that decides a sample's result but the checkpoint. */
struct hash samples_key(const struct sample *sample);
/* Under which a workload says that its set-up had the same levels above the last; zeros if those depend on the last. */
struct hash upper_levels_key(const struct sample *sample);

/* Under which it says that its pass of accesses played all branches into the same predictors. */
struct hash predictors_key(const struct sample *sample);

uint64_t history_length(const struct workload *workload);
/* How many instructions a learner may see; UINT64_MAX for all. */
uint64_t learner_allowance(const struct sample *sample, enum learner learner);
bool pass_trains(const struct sample *sample, enum pass_kind kind, enum learner learner);
bool pass_is_thinned(const struct sample *sample, enum pass_kind kind);
/* Whether it plays only the effort's windows. */
bool pass_chooses_windows(const struct sample *sample, enum pass_kind kind);
/* The first so many windows of a chain have their whole leads. Its twin has only those windows, with short leads. */
static inline size_t chain_audits(size_t windows)
{
    return larger(windows / 4, smaller(windows, MOST_CLUSTERS));
}

/* How many of the effort's checkpoints a pass plays, if it is thinned. */
size_t pass_window_count(const struct sample *sample, enum pass_kind kind);
/* Whether any of its passes plays only the effort's windows. */
bool sample_chooses_windows(const struct sample *sample);
static inline uint64_t short_lead_start(const struct workload *workload, size_t checkpoint)
{
    return window_start(workload, checkpoint) -
           smaller(workload->checkpoints[checkpoint].lead_instructions, SHORT_LEAD_INSTRUCTIONS);
}

/* Where a forked sample of a checkpoint takes over from the pass. A block of the history starts there. */
uint64_t fork_position(const struct sample *sample, size_t checkpoint);
