/* How much a live run spends: on warming at first and in each further round, on more checkpoints, or on the whole. */
#include "core/sampling/passes/effort.h"
#include "studies/live/internals.h"
#include "studies/live/whole.h"

#include <math.h>

/* History is played for so many windows at first. With fewer, what the estimator allows for unseen windows leaves no
 * room for any other doubt. A long run has more, since another batch would cost it more. */
static size_t first_windows(const struct live *live, bool is_chained)
{
    enum { FEWEST = 64, INSTRUCTIONS_PER_SQUARED_WINDOWS = 200000 };
    size_t most = is_chained ? 128 : 192,
           by_length = (size_t)sqrt((double)live->workload->instructions / INSTRUCTIONS_PER_SQUARED_WINDOWS);
    return live->sampler_count > 1 ? most : smaller(larger(by_length, FEWEST), most);
}

/* A pair is sampled alike, so the machine that is the other's trainer has its samples forked too. */
static void choose_trainer(struct live *live)
{
    enum training least = HAS_TRAINER, most = TRAINS_ALONE;
    for (size_t i = 0; i < live->sampler_count; i++) {
        struct sample sample = live->roots[i]->sample;
        sample.effort = live->efforts[i];
        enum training training = sample_is_chained(&sample) ? sample_training(&sample) : TRAINS_ALONE;
        least = training < least ? training : least;
        most = training > most ? training : most;
    }
    for (size_t i = 0; i < live->sampler_count; i++)
        live->efforts[i].uses_trainer = most == HAS_TRAINER && least != TRAINS_ALONE;
}

/* Calibration's own samples cost nothing. In a pair, both machines are warmed alike, so that their errors cancel. */
void live_choose_efforts(struct live *live)
{
    bool is_chained = sample_wants_chain(&live->roots[0]->sample) ||
                      sample_wants_chain(&live->roots[live->sampler_count - 1]->sample);
    size_t windows = larger(first_windows(live, is_chained),
                            description_policy_level(live->roots[0]->sample.machine) ? POLICY_SAMPLES : 0);
    windows = smaller(larger(windows, live->request->fewest_samples), live->workload->checkpoint_count);
    bool is_calibrated = !live->request->baseline && hash_equal(live->roots[0]->hash, live->workload->calibration.hash);
    for (size_t i = 0; i < live->sampler_count; i++)
        live->efforts[i] = is_calibrated || live->request->keeps_effort
                               ? (struct effort){.windows = windows}
                               : first_effort(&live->roots[i]->sample, live->plan.order, windows, is_chained);
    choose_trainer(live);
}

static bool raise_effort(struct live *live, size_t machine, enum want want, double times)
{
    struct effort *effort = &live->efforts[machine];
    const struct sample *sample = &live->samplers[machine]->sample;
    if (want == WANT_BRANCHES)
        return effort_raise(effort, sample, LEARNER_PREDICTORS, times);
    if (want != WANT_LEAD && sample_is_chained(sample))
        return chain_lengthen(effort, sample, times);
    if (want != WANT_LEAD) {
        bool has_raised = effort_raise(effort, sample, LEARNER_PREFETCHERS, times);
        return effort_raise(effort, sample, LEARNER_CACHES, times) || has_raised;
    }
    if (effort->uses_trainer) {
        effort->uses_trainer = false;
        return true;
    }
    bool had_short_lead = effort->has_short_lead;
    effort->has_short_lead = false;
    effort->unaudited = 0;
    return had_short_lead;
}

/* Warming may take a share of the interval. Where it takes more, the next round has more of what it lacks. A chain's
 * next round costs several times as much as another batch, so its share is larger. */
void live_judge_warming(struct live *live, struct estimate estimate, double precision)
{
    enum { TELLING_SAMPLES = MOST_CLUSTERS };
    const double tolerated_shares[WANT_TIMING] = {[WANT_BRANCHES] = 0.5,
                                                  [WANT_ACCESSES] = live->efforts->is_chained ? 0.75 : 0.5,
                                                  [WANT_LEAD] = 0.5,
                                                  [WANT_PREFETCHES] = 0.85};
    if (live->answer.provisional || live->answer.final || live->answer.samples < TELLING_SAMPLES ||
        live->request->keeps_effort || live->wants_more)
        return;
    for (enum want want = 0; want < WANT_TIMING; want++) {
        double excess = fabs(estimate.biases[want]) / (tolerated_shares[want] * precision);
        for (size_t i = 0; excess > 1 && i < live->sampler_count; i++)
            live->wants_more |= raise_effort(live, i, want, fmin(fmax(3, excess * excess), 10));
    }
}

/* It does what it would otherwise advise, unless the user has chosen how it samples. */
static bool may_do_more(const struct live *live, bool whatever_checkpoints)
{
    const struct live_request *request = live->request;
    const struct sample *sample = &request->sampler->sample;
    return (live->workload->is_adaptive || whatever_checkpoints) && live->workload->recording.bytes &&
           !request->keeps_effort && request->estimator == ESTIMATOR_CALIBRATED &&
           sample->warming.policy == &warming_history && !sample->warming.amount && !sample->window_instructions &&
           !sample_has_timed_threads(sample);
}

/* Of so many more samples, as a share of simulating the run whole. */
static double share_of_whole(const struct live *live, double samples)
{
    double share = 0;
    for (size_t i = 0; i < live->sampler_count; i++) {
        struct sample sample = live->roots[i]->sample;
        sample.effort = live->efforts[i];
        if (!hash_equal(samples_key(&sample), live->workload->calibration.hash))
            share += samples * cost_of_sample(&sample) / (double)live->workload->instructions;
    }
    return share / (double)live->sampler_count;
}

static double samples_lacking(const struct live *live)
{
    return samples_needed(live->estimates[live->lagging_metric], live->answer.samples,
                          precision_of(live, live->lagging_metric)) -
           (double)live->answer.samples;
}

const char *live_why_sampling_is_dearer(const struct live *live)
{
    /* A round and its twin take about three times their share of the run, and may be followed by another. */
    enum { USUAL_SAMPLES = 50, RUN_PER_FURTHER_CHAIN = 6 };
    struct sample next = live->roots[0]->sample;
    next.effort = live->efforts[0];
    bool is_long =
        !sample_is_chained(&next) || (live->wants_more && learner_allowance(&next, LEARNER_PREFETCHERS) >
                                                              live->workload->instructions / RUN_PER_FURTHER_CHAIN);
    if (next.effort.is_chained && is_long && may_do_more(live, live->wants_more))
        return "its prefetchers need much of the run to learn from";
    if (!may_do_more(live, false))
        return NULL;
    double samples =
        !live->answer.samples || live->wants_more ? USUAL_SAMPLES * (double)live->sampler_count : samples_lacking(live);
    return share_of_whole(live, samples) > 1 ? "sampling it so precisely would take longer" : NULL;
}

void live_choose_remedy(struct live *live)
{
    if (!may_do_more(live, false))
        return;
    struct estimate estimate = live->estimates[live->lagging_metric];
    double precision = precision_of(live, live->lagging_metric);
    estimate.checkpoint_error =
        fmax(estimate.checkpoint_error, relative_half_width(estimate.interval) - estimate.warming_error);
    double needed = precision > FINEST_PRECISION ? checkpoints_needed(&live->plan, estimate, precision) : INFINITY;
    needed = fmax(needed, 2 * (double)live->workload->checkpoint_count);
    if (live->request->more_checkpoints &&
        cost_of_setup(live->workload, needed) < (double)(live->workload->instructions * live->sampler_count))
        *live->request->more_checkpoints = (size_t)needed;
    else
        live->why_whole = "sampling could not reach that precision in less time";
}
