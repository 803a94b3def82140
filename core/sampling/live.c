#include "core/sampling/live.h"

#include "core/base/allocate.h"
#include "core/base/host.h"
#include "core/sampling/estimator.h"
#include "core/sampling/pool.h"

#include <math.h>
#include <stdio.h>

struct live {
    const struct live_request *request;
    struct plan plan;
    struct pool pool;
    struct outcome *outcomes; /* by checkpoint */
    struct observation *observations;
    size_t started;
    struct metrics metrics;
    struct interval *values;
    struct answer answer;
    double start_seconds;
};

static void estimate(struct live *live, size_t index)
{
    const struct metric *metric = &live->metrics.items[index];
    const struct workload *workload = live->request->workload;
    for (size_t i = 0; i < live->answer.samples; i++) {
        const double *counters = live->outcomes[live->plan.order[i]].counters;
        live->observations[live->plan.order[i]] = (struct observation){
            metric_scale(metric, workload->instructions) * counters[metric->numerator] / counters[COUNTER_INSTRUCTIONS],
            counters[metric->denominator] / counters[COUNTER_INSTRUCTIONS]};
    }
    if (workload->whole)
        live->values[index] = (struct interval){metric_value(metric, live->outcomes[0].counters), NAN, NAN};
    else
        live->values[index] =
            estimate_ratio(&live->plan, live->observations, live->answer.samples, live->request->goal.confidence);
}

static void tell(struct live *live, struct listener *listener)
{
    /* While it moves, only the metrics that are being watched are worked out. */
    for (size_t i = 0; i < live->metrics.count; i++)
        if (live->answer.final || i == 0 || i == live->answer.deciding_metric)
            estimate(live, i);
    live->answer.converged =
        live->request->workload->whole ||
        relative_half_width(live->values[live->answer.deciding_metric]) <= live->request->goal.precision;
    live->answer.seconds = monotonic_seconds() - live->start_seconds;
    listener->on_answer(listener, &live->answer);
}

static bool is_over(const struct live *live)
{
    return live->answer.converged || live->answer.samples == live->request->workload->checkpoint_count;
}

static bool draw_samples(struct live *live, struct listener *listener, struct error *error)
{
    const struct live_request *request = live->request;
    struct sample sample = {.workload = request->workload, .machine = request->machine, .warming = request->warming};
    while (!is_over(live)) {
        while (pool_has_room(&live->pool) && live->started < request->workload->checkpoint_count) {
            sample.checkpoint = live->plan.order[live->started++];
            if (!pool_start(&live->pool, &sample, &live->outcomes[sample.checkpoint], error))
                return false;
        }
        if (!pool_wait(&live->pool, NULL, NULL, error))
            return false;
        while (!is_over(live) && live->outcomes[live->plan.order[live->answer.samples]].counters) {
            live->answer.samples++;
            tell(live, listener);
        }
    }
    return true;
}

static void write_note(struct live *live, bool interrupted)
{
    struct answer *answer = &live->answer;
    double reached = relative_half_width(live->values[answer->deciding_metric]), wanted = live->request->goal.precision;
    if (live->request->workload->whole)
        snprintf(answer->note, sizeof answer->note, "too short to sample, so it was simulated whole");
    else if (interrupted)
        snprintf(answer->note, sizeof answer->note, "interrupted: this is the estimate so far");
    else if (!answer->converged)
        snprintf(
            answer->note, sizeof answer->note,
            "all %zu checkpoints give ±%.3g%% and not ±%.3g%%; set up with --checkpoints %.0f, or ask for a wider --ci",
            answer->samples, 100 * reached, 100 * wanted, ceil((double)answer->samples * pow(reached / wanted, 2)));
}

bool live_run(const struct live_request *request, struct listener *listener, struct error *error)
{
    const struct workload *workload = request->workload;
    struct live live = {
        .request = request,
        .outcomes = allocate(workload->checkpoint_count, sizeof *live.outcomes),
        .observations = allocate(workload->checkpoint_count, sizeof *live.observations),
        .start_seconds = monotonic_seconds(),
    };
    metrics_list(request->machine, &live.metrics);
    live.values = allocate(live.metrics.count, sizeof *live.values);
    live.answer = (struct answer){.workload = request->workload_name,
                                  .machine = request->machine,
                                  .method = workload->whole ? "full" : "live",
                                  .seed = request->seed,
                                  .instructions = workload->instructions,
                                  .confidence = request->goal.confidence,
                                  .metrics = &live.metrics,
                                  .values = live.values};
    plan_create(&live.plan, workload, request->seed);
    pool_open(&live.pool, request->jobs);
    bool drawn = metrics_find(&live.metrics, request->goal.metric, &live.answer.deciding_metric, error) &&
                 draw_samples(&live, listener, error);
    pool_close(&live.pool);
    if (live.answer.samples && (drawn || error->kind == ERROR_INTERRUPTED)) {
        live.answer.final = true;
        write_note(&live, !drawn);
        tell(&live, listener);
    }
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        free(live.outcomes[i].counters);
    free(live.outcomes);
    free(live.observations);
    free(live.values);
    metrics_free(&live.metrics);
    plan_free(&live.plan);
    return drawn;
}
