#include "studies/live/preview.h"

#include "base/host.h"
#include "core/sampling/sample_pool.h"

#include <math.h>

/* The samples are evenly spread over the run's weight, and come in the order in which their checkpoints do. */
static size_t choose_checkpoint(const struct workload *workload, size_t number)
{
    double left = ((double)number + 0.5) / PREVIEW_SAMPLES * (double)workload->instructions;
    size_t checkpoint = 0;
    while (checkpoint + 1 < workload->checkpoint_count && (left -= workload->checkpoints[checkpoint].place.weight) > 0)
        checkpoint++;
    return checkpoint;
}

static size_t percent_covered(const struct preview *preview)
{
    return 100 * preview->answer.samples / PREVIEW_SAMPLES;
}

static void tell(struct preview *preview, struct listener *listener)
{
    struct metrics metrics;
    metrics_list(preview->answer.machine, &metrics);
    size_t metric = preview->answer.goal_metric = preview->answer.deciding_metric =
        metrics_index(&metrics, preview->metric);
    struct interval *values = allocate(metrics.count, sizeof *values);
    for (size_t i = 0; i < metrics.count; i++)
        values[i] = (struct interval){
            i == metric || i == METRIC_CPI ? metric_value(&metrics.items[i], preview->counters) : NAN, NAN, NAN};
    preview->answer.seconds = monotonic_seconds() - preview->start_seconds;
    struct answer told = preview->answer;
    told.provisional = true;
    if (percent_covered(preview) < 100)
        answer_add_note(&told, "from the first %zu%% of the run", percent_covered(preview));
    told.metrics = &metrics;
    told.values = values;
    tell_answer(listener, &told);
    free(values);
    metrics_free(&metrics);
}

void preview_add(struct preview *preview, const struct workload *workload, const double *counters,
                 struct listener *listener)
{
    struct answer *answer = &preview->answer;
    size_t count = counter_count(answer->machine);
    double *means = preview->counters = preview->counters ? preview->counters : allocate(count, sizeof *means),
           scale = (double)workload->instructions / counters[COUNTER_INSTRUCTIONS];
    answer->method = "live";
    answer->origin = workload->origin;
    answer->instructions = workload->instructions;
    answer->simulated = ++answer->samples;
    preview->is_of_whole = workload->whole;
    for (size_t i = 0; i < count; i++)
        means[i] += (scale * counters[i] - means[i]) / (double)answer->samples;
    tell(preview, listener);
}

static bool take_sample(struct preview *preview, const struct sample *sample, struct listener *listener,
                        struct error *error)
{
    struct outcome outcome = {0};
    struct sample_pool pool;
    sample_pool_open(&pool, 1);
    pool.remote_pool = NULL;
    bool sound = sample_pool_start(&pool, sample, &outcome, error) && sample_pool_wait(&pool, error);
    sample_pool_close(&pool);
    if (sound)
        preview_add(preview, sample->workload, outcome.counters, listener);
    free(outcome.counters);
    return sound;
}

/* One sample at a time, since set-up is using the other processors. */
bool preview_advance(struct preview *preview, const struct workload *workload, size_t ready, struct listener *listener,
                     struct error *error)
{
    const struct answer *answer = &preview->answer;
    for (size_t next;
         answer->samples < PREVIEW_SAMPLES && (next = choose_checkpoint(workload, answer->samples)) < ready;) {
        if (!take_sample(preview,
                         &(struct sample){workload, next, answer->machine, .warming = LIVECACHE_WARMING,
                                          .effort.has_short_lead = !description_is_self_contained(answer->machine)},
                         listener, error))
            return false;
    }
    return true;
}

void preview_close(struct preview *preview, bool interrupted, struct listener *listener)
{
    if (interrupted && preview->answer.samples) {
        answer_add_note(&preview->answer, "interrupted: this estimate %smay be far out",
                        preview->is_of_whole ? "" : "has not had its history, and ");
        if (percent_covered(preview) < 100)
            answer_add_note(&preview->answer, "its samples are all from the first %zu%% of the run",
                            percent_covered(preview));
        answer_tell_counters(&preview->answer, preview->counters, listener);
    }
    free(preview->counters);
}
