/* The answer of a live run so far, and whether it will do. */
#include "base/allocate.h"
#include "base/host.h"
#include "core/sampling/estimators/advice.h"
#include "core/sampling/estimators/count_laws.h"
#include "studies/live/internals.h"

#include <math.h>
#include <stdio.h>

static size_t add_paired_metric(struct metrics *metrics, const char *name, bool headline)
{
    APPEND(metrics->items, metrics->count, (struct metric){.name = copy_text(name), .headline = headline});
    return metrics->count - 1;
}

bool live_list_metrics(struct live *live, struct error *error)
{
    const struct live_request *request = live->request;
    metrics_list(request->sampler->sample.machine, &live->metrics);
    if (!metrics_find(&live->metrics, request->goal.metric, &live->goal_metric, error))
        return false;
    live->answer.goal_metric = live->answer.deciding_metric = live->goal_metric;
    live->speedup_metric = live->ratio_metric = SIZE_MAX;
    if (!request->baseline)
        return true;
    metrics_list(request->baseline->sample.machine, &live->baseline_metrics);
    live->speedup_metric = add_paired_metric(&live->metrics, "speedup", true);
    live->ratio_metric = add_paired_metric(&live->metrics, "ratio", live->goal_metric != METRIC_CPI);
    if (!(request->goal.precision > 0))
        live->answer.deciding_metric = live->goal_metric == METRIC_CPI ? live->speedup_metric : live->ratio_metric;
    return metrics_find(&live->baseline_metrics, request->goal.metric, &live->baseline_goal_metric, error);
}

static void estimate(struct live *live, size_t index)
{
    struct evidence *evidence = &live->evidence;
    const struct probes *own = &live->probes[0], *baseline = live->request->baseline ? &live->probes[1] : NULL;
    evidence_begin(evidence, live->answer.samples);
    if (baseline && index == live->speedup_metric) {
        evidence->quantity.scale =
            own->usual->sample.machine->frequency_hertz / baseline->usual->sample.machine->frequency_hertz;
        evidence_multiply(evidence, baseline, &live->baseline_metrics.items[METRIC_CYCLES], 1);
        evidence_multiply(evidence, own, &live->metrics.items[METRIC_CYCLES], -1);
    } else if (baseline && index == live->ratio_metric) {
        evidence_multiply(evidence, own, &live->metrics.items[live->goal_metric], 1);
        evidence_multiply(evidence, baseline, &live->baseline_metrics.items[live->baseline_goal_metric], -1);
    } else {
        evidence_multiply(evidence, own, &live->metrics.items[index], 1);
    }
    evidence->quantity.paired = baseline && index >= live->speedup_metric;
    live->estimates[index] = evidence_estimate(evidence, live->request->goal.confidence);
    /* A machine against itself needs no statistics, but waits until its other metrics have their intervals. */
    if (baseline && !isnan(live->estimates[index].interval.low) && evidence->quantity.paired &&
        hash_equal(own->usual->hash, baseline->usual->hash))
        live->estimates[index] = (struct estimate){.interval = {1, 1, 1}};
    const struct metric *metric = &live->metrics.items[index];
    struct interval found = live->estimates[index].interval;
    live->values[index] = (struct interval){metric_confine(metric, found.value), metric_confine(metric, found.low),
                                            metric_confine(metric, found.high)};
}

/* It goes on while either goal can still gain, and has converged only if both have. */
static void take_stock(struct live *live)
{
    /* A constant such as area is known at once, when nothing else is, so then time decides. */
    bool constant = metric_is_constant(&live->metrics.items[live->goal_metric]);
    const size_t judged[] = {constant ? METRIC_CPI : live->goal_metric,
                             constant || live->goal_metric == METRIC_CPI ? live->speedup_metric : live->ratio_metric};
    live->standing = STANDING_CONVERGED;
    for (size_t i = 0; i < smaller(live->sampler_count, COUNT_OF(judged)) && !live->workload->whole; i++) {
        double precision = precision_of(live, judged[i]);
        if (precision > 0)
            live_judge_warming(live, live->estimates[judged[i]], precision);
        enum standing standing =
            precision > 0 ? estimate_standing(&live->plan, live->estimates[judged[i]], live->answer.samples, precision)
                          : STANDING_CONVERGED;
        if (standing != STANDING_CONVERGED && live->standing != STANDING_GO_ON) {
            live->standing = standing;
            live->lagging_metric = judged[i];
        }
    }
    const struct sampler *sampler = live->request->sampler;
    bool has_more = sampler->forks && description_policy_level(sampler->sample.machine) &&
                    live->answer.samples < smaller(POLICY_SAMPLES, live->workload->checkpoint_count);
    if (live->answer.samples < live->request->fewest_samples || live->wants_more ||
        (chain_gives_samples(&live->samplers[0]->sample) && live->answer.samples < live->prepared &&
         !live->answer.final) ||
        (has_more && live->standing == STANDING_CONVERGED))
        live->standing = STANDING_GO_ON;
}

void live_tell(struct live *live, struct listener *listener)
{
    /* While it moves, only the metrics that are being watched are worked out. */
    for (size_t i = 0; i < live->metrics.count; i++) {
        live->values[i] = interval_around(NAN, NAN);
        if (live->answer.final || i == METRIC_CPI || i == live->goal_metric || i >= live->speedup_metric)
            estimate(live, i);
    }
    if (live->answer.final && !live->workload->whole)
        settle_counts(live->answer.machine, &live->metrics, live->values);
    if (!live->workload->whole)
        settle_stacks(&live->metrics, live->values);
    take_stock(live);
    live->answer.converged = live->standing == STANDING_CONVERGED;
    if (live->answer.final && live->workload->kind == STATE_FLEXIBLE && !live->workload->whole)
        answer_check_pace(&live->answer, live->values);
    if (live->answer.final && !live->workload->whole)
        answer_check_warming(&live->answer, live->samplers[0], live->samplers[1],
                             live->estimates[live->answer.deciding_metric]);
    if (live->answer.final)
        answer_check_parts(&live->answer, &live->metrics, live->values);
    live->answer.seconds = monotonic_seconds() - live->start_seconds;
    tell_answer(listener, &live->answer);
}

void live_conclude(struct live *live, bool interrupted, struct listener *listener)
{
    struct answer *answer = &live->answer;
    if (live->workload->whole)
        snprintf(answer->note, sizeof answer->note, "%s, so it was simulated whole",
                 live->request->why_whole ? live->request->why_whole : "too short to sample");
    else if (answer->provisional)
        snprintf(answer->note, sizeof answer->note,
                 "interrupted: this estimate has not had its history, and may be far out");
    else if (interrupted)
        snprintf(answer->note, sizeof answer->note, "interrupted: this is the estimate so far");
    else if (!answer->converged)
        answer_advise(answer, &live->plan, live->samplers[0], live->samplers[1],
                      live->metrics.items[live->lagging_metric].name, live->estimates[live->lagging_metric],
                      precision_of(live, live->lagging_metric));
    answer_add_caveats(answer);
    answer->final = true;
    answer->provisional = false;
    live_tell(live, listener);
}
