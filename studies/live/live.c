#include "studies/live/live.h"

#include "base/allocate.h"
#include "base/host.h"
#include "core/sampling/estimators/advice.h"
#include "core/sampling/estimators/count_laws.h"
#include "core/sampling/estimators/evidence.h"
#include "core/sampling/passes/outflow.h"
#include "core/sampling/passes/preparation.h"

#include <math.h>
#include <stdio.h>

/* Enough for one of each cluster. */
enum { PROVISIONAL_SAMPLES = MOST_CLUSTERS, FORKED_SAMPLES = 96 };

struct live {
    const struct live_request *request;
    const struct workload *workload;
    struct plan plan;
    struct evidence evidence;
    struct sample_pool pool;
    struct sampler *samplers[2];
    struct probes probes[2];
    size_t sampler_count, started; /* samples, counting each machine's */
    size_t prepared;               /* how many of the plan's checkpoints are known or can be started */

    struct metrics metrics, baseline_metrics;
    size_t goal_metric, baseline_goal_metric, speedup_metric, ratio_metric;
    struct estimate *estimates;
    struct interval *values;
    enum standing standing;
    size_t lagging_metric; /* the one that has not converged */
    struct answer answer;
    double start_seconds;
};

static size_t add_paired_metric(struct metrics *metrics, const char *name, bool headline)
{
    APPEND(metrics->items, metrics->count, (struct metric){.name = copy_text(name), .headline = headline});
    return metrics->count - 1;
}

static bool list_metrics(struct live *live, struct error *error)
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

static double precision_of(const struct live *live, size_t metric)
{
    return metric >= live->speedup_metric ? live->request->goal.ratio_precision : live->request->goal.precision;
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
        enum standing standing =
            precision > 0 ? estimate_standing(&live->plan, live->estimates[judged[i]], live->answer.samples, precision)
                          : STANDING_CONVERGED;
        if (standing != STANDING_CONVERGED && live->standing != STANDING_GO_ON) {
            live->standing = standing;
            live->lagging_metric = judged[i];
        }
    }
    /* A policy that learns makes rare, costly phases, which few samples miss. Its pass has forked this many anyway. */
    const struct sampler *sampler = live->request->sampler;
    bool has_more = sampler->forks && description_policy_level(sampler->sample.machine) &&
                    live->answer.samples < smaller(FORKED_SAMPLES, live->workload->checkpoint_count);
    if (live->answer.samples < live->request->fewest_samples || (has_more && live->standing == STANDING_CONVERGED))
        live->standing = STANDING_GO_ON;
}

static void tell(struct live *live, struct listener *listener)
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
        answer_check_warming(&live->answer, live->request->sampler, live->request->baseline,
                             live->estimates[live->answer.deciding_metric]);
    if (live->answer.final)
        answer_check_parts(&live->answer, &live->metrics, live->values);
    live->answer.seconds = monotonic_seconds() - live->start_seconds;
    tell_answer(listener, &live->answer);
}

static bool next_is_known(const struct live *live)
{
    bool known = true;
    for (size_t i = 0; i < live->sampler_count; i++)
        known &= live->samplers[i]->outcomes[live->plan.order[live->answer.samples]].counters &&
                 (live->answer.samples + 1 != FEWEST_SAMPLES || probes_known(&live->probes[i]));
    return known;
}

static size_t known_samples(const struct live_request *request)
{
    return sampler_known(request->sampler) + (request->baseline ? sampler_known(request->baseline) : 0);
}

/* The probes are not needed before the first interval, so they go just before its last sample. */
static bool fill_pool(struct live *live, struct error *error)
{
    size_t machines = live->sampler_count;
    for (;; live->started++) {
        size_t position = live->started / machines, machine = live->started % machines;
        if (position + 1 == FEWEST_SAMPLES && !probes_start(&live->probes[machine], &live->pool, error))
            return false;
        if (!sample_pool_has_room(&live->pool) || position == live->prepared)
            return true;
        if (!sampler_start(live->samplers[machine], live->plan.order[position], &live->pool, error))
            return false;
    }
}

/* An estimate takes time for every checkpoint, and one sample among hundreds hardly moves it. */
static bool is_worth_a_look(const struct live *live)
{
    enum { LOOKS_PER_DOUBLING = 64 };
    size_t samples = live->answer.samples, step = 1;
    while (2 * step * LOOKS_PER_DOUBLING <= samples)
        step *= 2;
    return samples % step == 0 || samples == live->workload->checkpoint_count;
}

/* As far as they are prepared. */
static bool draw_samples(struct live *live, struct listener *listener, struct error *error)
{
    bool sound = true;
    sample_pool_open(&live->pool, live->request->jobs);
    while (sound && live->standing == STANDING_GO_ON && live->answer.samples < live->prepared) {
        if (!next_is_known(live)) {
            sound = fill_pool(live, error) && sample_pool_wait(&live->pool, error);
            continue;
        }
        live->answer.samples++;
        if (is_worth_a_look(live))
            tell(live, listener);
    }
    sample_pool_close(&live->pool);
    return sound;
}

/* Starts again from the first sample. */
static void draw_from(struct live *live, struct sampler *const *samplers, bool provisional)
{
    for (size_t i = 0; i < live->sampler_count; i++) {
        probes_close(&live->probes[i]);
        probes_open(&live->probes[i], &live->plan, live->samplers[i] = samplers[i]);
    }
    live->answer.provisional = provisional;
    live->evidence.has_history = !provisional;
    live->answer.samples = live->started = 0;
    live->standing = STANDING_GO_ON;
}

static struct preparation preparation_of(const struct live *live, struct sampler *const *samplers, size_t samples)
{
    return (struct preparation){samplers,
                                live->sampler_count,
                                live->plan.order,
                                smaller(samples, live->workload->checkpoint_count),
                                .for_intervals = true,
                                .jobs = live->request->jobs};
}

/* While the history is played, a few samples without it give a first idea. */
static bool draw_provisionally(struct live *live, struct sampler *const *samplers, struct listener *listener,
                               struct error *error)
{
    struct preparation preparation = preparation_of(live, samplers, PROVISIONAL_SAMPLES);
    if (preparation_is_done(&preparation))
        return true;
    preparation.for_intervals = false;
    bool can_start = preparation_is_done(&preparation);
    struct sampler *substitutes[COUNT_OF(live->samplers)] = {0};
    for (size_t i = 0; i < live->sampler_count; i++)
        substitutes[i] = can_start ? samplers[i] : sampler_provisional(samplers[i]);
    draw_from(live, substitutes, true);
    live->prepared = preparation.checkpoint_count;
    return draw_samples(live, listener, error);
}

/* Samples that are forked cannot be drawn one by one, and too few cost another pass. So it asks for as many as are
 * usually needed, or as the other processors can simulate while the pass goes on. No result depends on that choice. */
static size_t samples_to_prepare(const struct live *live, struct sampler *const *samplers)
{
    enum { PAIRED = 224, GROWTH = 3, HISTORY_BYTES_PER_SAMPLE = 4 << 20 };
    size_t known = live->workload->checkpoint_count;
    for (size_t i = 0; i < live->sampler_count; i++)
        for (size_t j = 0; samplers[i]->forks && j < known; j++)
            known = sampler_must_fork(samplers[i], live->plan.order[j]) ? j : known;
    if (known > live->prepared && known >= FEWEST_SAMPLES)
        return known;
    uint64_t played_bytes = outflow_bytes(&samplers[0]->sample);
    played_bytes = played_bytes ? played_bytes : history_bytes(&live->workload->history);
    return larger(larger(GROWTH * live->prepared, live->request->fewest_samples),
                  larger(live->request->baseline ? PAIRED : FORKED_SAMPLES,
                         (live->request->jobs - 1) * played_bytes / HISTORY_BYTES_PER_SAMPLE));
}

static bool draw_all(struct live *live, struct listener *listener, struct error *error)
{
    struct sampler *const samplers[] = {live->request->sampler, live->request->baseline};
    if (!draw_provisionally(live, samplers, listener, error))
        return false;
    live->prepared = 0;
    do {
        struct preparation preparation = preparation_of(live, samplers, samples_to_prepare(live, samplers));
        preparation.listener = listener;
        if (!preparation_run(&preparation, error))
            return false;
        if (!live->prepared)
            draw_from(live, samplers, false);
        live->prepared = preparation.checkpoint_count;
        if (!draw_samples(live, listener, error))
            return false;
    } while (live->standing == STANDING_GO_ON && live->prepared < live->workload->checkpoint_count);
    return true;
}

static void conclude(struct live *live, bool interrupted, struct listener *listener)
{
    struct answer *answer = &live->answer;
    if (live->workload->whole)
        snprintf(answer->note, sizeof answer->note, "too short to sample, so it was simulated whole");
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
    tell(live, listener);
}

bool live_run(const struct live_request *request, struct listener *listener, struct error *error)
{
    const struct workload *workload = request->sampler->sample.workload;
    struct live live = {.request = request,
                        .workload = workload,
                        .sampler_count = request->baseline ? 2 : 1,
                        .start_seconds = monotonic_seconds() - request->setup_seconds};
    live.answer = (struct answer){
        .workload = request->workload_name,
        .machine = request->sampler->sample.machine,
        .baseline = request->baseline ? request->baseline->sample.machine : NULL,
        .method = workload->whole ? "full" : "live",
        .seed = request->seed,
        .origin = workload->origin,
        .checkpoints = workload_hash(workload),
        .instructions = workload->instructions,
        .confidence = request->goal.confidence,
        .metrics = &live.metrics,
    };
    bool drawn = list_metrics(&live, error);
    live.answer.values = live.values = allocate(live.metrics.count, sizeof *live.values);
    live.estimates = allocate(live.metrics.count, sizeof *live.estimates);
    plan_create(&live.plan, workload, request->estimator, request->seed);
    evidence_open(&live.evidence, &live.plan, false);

    size_t known_before = known_samples(request);
    drawn = drawn && draw_all(&live, listener, error);
    live.answer.simulated = known_samples(request) - known_before;
    if (live.answer.samples && (drawn || error->kind == ERROR_INTERRUPTED))
        conclude(&live, !drawn, listener);

    for (size_t i = 0; i < live.sampler_count; i++)
        probes_close(&live.probes[i]);
    evidence_close(&live.evidence);
    plan_free(&live.plan);
    free(live.estimates);
    free(live.values);
    metrics_free(&live.baseline_metrics);
    metrics_free(&live.metrics);
    return drawn;
}
