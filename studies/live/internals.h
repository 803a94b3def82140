/* What the files of a live run share. A run goes in *rounds*, each with an effort for each machine, and a round in
 * *batches* of checkpoints whose history is played together. */
#pragma once

#include "core/sampling/estimators/evidence.h"
#include "core/sampling/passes/preparation.h"
#include "studies/live/live.h"

/* A policy that learns makes rare, costly phases, which fewer samples miss. */
enum { POLICY_SAMPLES = 96 };

struct live {
    const struct live_request *request;
    const struct workload *workload;
    struct plan plan;
    struct evidence evidence;
    struct sample_pool pool;
    struct sampler *roots[2];    /* the request's */
    struct sampler *samplers[2]; /* their variants for this round */
    struct sampler *batches[2];  /* that simulate the checkpoints which are prepared, and hand them on to those */
    struct probes probes[2];
    struct effort efforts[2];      /* for the next round */
    size_t sampler_count, started; /* samples, counting each machine's */
    size_t prepared;               /* how many of the plan's checkpoints are known or can be started */

    struct metrics metrics, baseline_metrics;
    size_t goal_metric, baseline_goal_metric, speedup_metric, ratio_metric;
    struct estimate *estimates;
    struct interval *values;
    enum standing standing;
    bool wants_more;       /* warming than its samples have had */
    const char *why_whole; /* it is to be simulated whole, unless this is NULL */
    size_t lagging_metric; /* the one that has not converged */
    struct answer answer;
    double start_seconds;
};

static inline double precision_of(const struct live *live, size_t metric)
{
    return metric >= live->speedup_metric ? live->request->goal.ratio_precision : live->request->goal.precision;
}

bool live_list_metrics(struct live *live, struct error *error);
/* These estimate from the samples so far, judge that, and tell the listener. */
void live_tell(struct live *live, struct listener *listener);
void live_conclude(struct live *live, bool interrupted, struct listener *listener);

/* Starts again from the first sample. */
void live_draw_from(struct live *live, struct sampler *const *samplers, bool provisional);
/* As far as samples are prepared, or until a time has come. */
bool live_draw(struct live *live, double until_seconds, struct listener *listener, struct error *error);
/* While the history is played, a few samples without it give a first idea. */
bool live_draw_provisionally(struct live *live, struct preparation preparation, struct listener *listener,
                             struct error *error);

void live_choose_efforts(struct live *live);
void live_judge_warming(struct live *live, struct estimate estimate, double precision);
/* Than simulating the run whole; or NULL if it is not. */
const char *live_why_sampling_is_dearer(const struct live *live);
/* For a run that more samples would not help. */
void live_choose_remedy(struct live *live);
