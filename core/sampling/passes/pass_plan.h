/* Which passes over the history a machine needs, what each plays of it, and what its result depends on. All of this is
 * a pure function of a sample, whose checkpoint does not count. */
#pragma once

#include "core/sampling/sample.h"

/* Where a pass cannot play all of the run, a twin plays half as much, to show what that loses. */
enum pass_kind { PASS_BRANCHES, PASS_ACCESSES, PASS_BRANCHES_TWIN, PASS_ACCESSES_TWIN, PASS_KINDS };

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
/* Whether the branches are few enough for a pass to play them all. Of a history that is being recorded, it goes by the
 * rate so far. */
bool pass_branches_fit(const struct sample *sample);
/* Whether samples run their own predictors, so that the pass of accesses must play the branches as well. */
bool pass_trains_predictors_too(const struct sample *sample);
/* Whether samples must be forked from the pass of accesses: for that, or since LiveCache could not fill the caches
 * or does not know which processor of a recording had a line. */
bool pass_forks_samples(const struct sample *sample);
struct hash pass_key(const struct sample *sample, enum pass_kind kind);

/* What is played: for each checkpoint, from a position to the end of its window. The caller frees the array. */
struct coverage {
    uint64_t *starts;
    double share; /* of the history's instructions; at 1, what follows the last window is played too */
};

struct coverage pass_coverage(const struct sample *sample, enum pass_kind kind);

/* How many instructions before a window need their verdicts. */
uint64_t pass_judged_lead(const struct sample *sample);
