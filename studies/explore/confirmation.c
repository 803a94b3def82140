#include "studies/explore/confirmation.h"

#include "studies/compare/mean.h"
#include "studies/explore/evaluation.h"

/* Keeps what the latest final answer says of the space's quantities. */
struct note_taker {
    struct listener listener;
    struct listener *next; /* which is told of activities */
    const struct words *names;
    struct interval *intervals;
    size_t samples;
};

static void pass_on(struct listener *listener, const struct activity *activity)
{
    struct listener *next = ((struct note_taker *)listener)->next;
    next->on_activity(next, activity);
}

static void take_notes(struct listener *listener, const struct answer *answer)
{
    struct note_taker *taker = (struct note_taker *)listener;
    taker->samples = answer->samples;
    for (size_t i = 0; answer->final && i <= taker->names->count; i++)
        taker->intervals[i] =
            answer
                ->values[metrics_index(answer->metrics, i < taker->names->count ? taker->names->items[i] : "speedup")];
}

/* The differences decide, so they are held to half the width. A metric that the base lacks has no ratio to it. */
static bool run_live(struct exploration *exploration, struct candidate *candidate, size_t workload, size_t objective,
                     struct listener *listener, struct error *error)
{
    const struct exploration_request *request = exploration->request;
    const char *metric = exploration->space->quantities.items[objective];
    struct metrics of_base;
    metrics_list(&exploration->base.machine, &of_base);
    metric = metrics_index(&of_base, metric) < of_base.count ? metric : "cpi";
    metrics_free(&of_base);
    struct live_request live = {.workload_name = request->workloads[workload].name,
                                .sampler = candidate_sampler(exploration, candidate, workload),
                                .baseline = candidate_sampler(exploration, &exploration->base, workload),
                                .goal = {metric, request->precision, request->precision / 2, request->confidence},
                                .fewest_samples = exploration->venues[workload].confirmation,
                                .seed = request->seed,
                                .jobs = request->jobs,
                                .keeps_effort = true};
    bool sound = live_run(&live, listener, error);
    sampler_save(live.sampler);
    sampler_save(live.baseline);
    return sound;
}

bool confirmation_tell(struct exploration *exploration, struct candidate *candidate, struct listener *listener,
                       struct error *error)
{
    struct mean mean;
    bool sound = true;
    mean_open(&mean, listener);
    for (size_t workload = 0; sound && workload < exploration->request->workload_count; workload++) {
        mean.weight = exploration->request->workloads[workload].weight;
        sound = run_live(exploration, candidate, workload, 0, &mean.listener, error);
    }
    if (sound)
        mean_tell(&mean);
    mean_close(&mean);
    return sound;
}

bool confirm(struct exploration *exploration, struct candidates list, struct error *error)
{
    const struct space *space = exploration->space;
    size_t workloads = exploration->request->workload_count, quantities = space->quantities.count;
    struct note_taker taker = {{pass_on, take_notes}, exploration->request->listener, .names = &space->quantities};
    bool sound = true;
    for (size_t workload = 0; sound && workload < workloads; workload++)
        sound = evaluation_sample(exploration, list, workload, LEVEL_CONFIRMED, error);
    for (size_t i = 0; sound && i < list.count; i++) {
        struct candidate *each = list.items[i];
        exploration_tell(exploration, STAGE_CONFIRMING, i, 2 * list.count);
        taker.intervals = each->intervals = reallocate(each->intervals, quantities + 1, sizeof *each->intervals);
        for (size_t step = 0; sound && step < workloads * space->objective_count; step++) {
            size_t *samples = &exploration->venues[step % workloads].confirmation;
            sound = run_live(exploration, each, step % workloads, step / workloads, &taker.listener, error);
            *samples = larger(*samples, taker.samples);
        }
    }
    for (size_t i = 0; sound && i < list.count; i++) {
        struct candidate *each = list.items[i];
        exploration_tell(exploration, STAGE_CONFIRMING, list.count + i, 2 * list.count);
        taker.intervals = each->intervals;
        sound = confirmation_tell(exploration, each, &taker.listener, error);
        double *logarithms = each->logarithms[LEVEL_CONFIRMED] =
            reallocate(each->logarithms[LEVEL_CONFIRMED], quantities, sizeof *logarithms);
        for (size_t j = 0; sound && j < quantities; j++)
            logarithms[j] = safe_logarithm(each->intervals[j].value);
    }
    return sound;
}
