#include "studies/fit/fit.h"

#include "base/host.h"
#include "studies/batch.h"
#include "studies/explore/evaluation.h"

#include <math.h>
#include <string.h>

/* A parameter moves only for a gain above this in the mean error, so that it keeps its value where the data has no
 * opinion. */
static const double least_gain = 5e-4;

/* The place of the base machine's value on an axis, or else the middle. One of the values has to be valid. */
static bool find_start(const struct exploration *exploration, const struct axis *axis, uint16_t *place,
                       struct error *error)
{
    const struct exploration_request *request = exploration->request;
    bool any = false, found = false;
    *place = (uint16_t)((axis->values.count - 1) / 2);
    for (size_t i = 0; !found && i < axis->values.count; i++) {
        struct words setting = {0};
        struct description machine = {0};
        words_print(&setting, "%s=%s", axis->key, axis->values.items[i]);
        bool valid = request->build(request->context, &setting, &machine, error);
        found = valid && hash_equal(description_hash(&machine), description_hash(&exploration->base.machine));
        *place = found ? (uint16_t)i : *place;
        any |= valid;
        description_free(&machine);
        words_free(&setting);
    }
    return any && interrupt_check(error);
}

bool fit_begin(struct exploration *exploration, struct fit *fit, struct error *error)
{
    const struct grid *grid = &exploration->space->grid;
    uint16_t coordinates[MOST_PARAMETERS] = {0};
    for (size_t axis = 0; axis < grid->axis_count; axis++)
        if (!find_start(exploration, &grid->axes[axis], &coordinates[axis], error))
            return false;
    struct candidate *start = fit->best = fit->start = exploration_meet(exploration, coordinates);
    if (!exploration_build(exploration, start, error))
        return false;
    return candidate_is_open(start) ||
           reject(error, "the search starts from the machine's own values, or the middle ones, and those %s%s",
                  start->fault ? "are not valid: " : "break ", start->fault ? start->fault : start->breach->text);
}

static double error_of(const struct candidate *candidate)
{
    return candidate->logarithms[LEVEL_FIRST_ROUND][0];
}

/* Moves to the best of these, if that gains enough. Returns false only for an error. */
static bool try_designs(struct exploration *exploration, struct fit *fit, struct candidates proposed, bool *differs,
                        struct error *error)
{
    struct candidates open = {0};
    bool sound = true;
    for (size_t i = 0; sound && i < proposed.count; i++) {
        struct candidate *each = proposed.items[i];
        bool is_new = !each->logarithms[LEVEL_FIRST_ROUND];
        sound = each->breach || exploration_build(exploration, each, error);
        if (!candidate_is_open(each) || (is_new && (fit->is_exhausted = fit->designs == exploration->space->budget)))
            continue;
        fit->designs += is_new;
        candidates_add(&open, each);
    }
    sound = sound && evaluate(exploration, open, LEVEL_FIRST_ROUND, false, error);
    double before = sound ? error_of(fit->best) : 0;
    for (size_t i = 0; sound && i < open.count; i++) {
        *differs |= error_of(open.items[i]) != before;
        if (error_of(open.items[i]) < fmin(error_of(fit->best), before - least_gain))
            fit->best = open.items[i];
    }
    exploration_tell(exploration, STAGE_SCREENING, fit->designs, 0);
    free(open.items);
    return sound;
}

static void propose(struct exploration *exploration, const struct candidate *from, const size_t axes[2],
                    const long steps[2], struct candidates *list)
{
    uint16_t coordinates[MOST_PARAMETERS];
    memcpy(coordinates, from->coordinates, sizeof coordinates);
    for (size_t i = 0; i < 2; i++) {
        size_t place = (size_t)(coordinates[axes[i]] + steps[i]);
        if (place >= exploration->space->grid.axes[axes[i]].values.count)
            return;
        coordinates[axes[i]] = (uint16_t)place;
    }
    candidates_add(list, exploration_meet(exploration, coordinates));
}

/* Steps of 1, 2, 4 and so on each way, which cross a plateau, until none of them gains. */
static bool search_axis(struct exploration *exploration, struct fit *fit, size_t axis, struct error *error)
{
    bool sound = true, differs = false;
    for (const struct candidate *from = NULL; sound && from != fit->best;) {
        struct candidates list = {0};
        from = fit->best;
        for (long step = 1; step<(long)exploration->space->grid.axes[axis].values.count; step *= step> 0 ? -1 : -2)
            propose(exploration, from, (size_t[]){axis, axis}, (long[]){step, 0}, &list);
        sound = try_designs(exploration, fit, list, &differs, error);
        free(list.items);
    }
    fit->is_idle[axis] &= !differs && !fit->is_exhausted;
    return sound;
}

/* Two latencies on one path can make up for each other, and then neither gains by moving alone. */
static bool search_pairs(struct exploration *exploration, struct fit *fit, struct error *error)
{
    const struct candidate *from = fit->best;
    size_t count = exploration->space->grid.axis_count;
    bool sound = true, differs = false;
    for (size_t first = 0; sound && from == fit->best && first < count; first++) {
        struct candidates list = {0};
        for (size_t second = 0; second < count; second++)
            if (second != first && !fit->is_idle[first] && !fit->is_idle[second])
                propose(exploration, from, (size_t[]){first, second}, (long[]){1, -1}, &list);
        sound = try_designs(exploration, fit, list, &differs, error);
        free(list.items);
    }
    return sound;
}

/* Coordinate descent. The start is a description that someone has thought about, so the search stays near it. */
bool fit_search(struct exploration *exploration, struct fit *fit, struct error *error)
{
    size_t count = exploration->space->grid.axis_count;
    bool differs = false, sound = try_designs(exploration, fit, (struct candidates){&fit->start, 1}, &differs, error);
    memset(fit->is_idle, true, count);
    for (const struct candidate *from = NULL; sound && from != fit->best;) {
        from = fit->best;
        for (size_t axis = 0; sound && axis < count; axis++)
            sound = search_axis(exploration, fit, axis, error);
        sound = sound && (from != fit->best || search_pairs(exploration, fit, error));
    }
    return sound;
}

struct cycles_taker {
    struct listener listener;
    struct fitted_row row; /* with the cycles in `after` */
};

static void take_cycles(struct listener *listener, const struct answer *answer)
{
    if (answer->final)
        ((struct cycles_taker *)listener)->row =
            (struct fitted_row){.after = answer->values[METRIC_CYCLES], .instructions = answer->instructions};
}

/* Its pieces of work are the workloads on the best machine, and then on the base if that is another. */
struct judging {
    struct exploration *exploration;
    struct candidate *machines[2];
    const struct run_request *runs;
};

static bool measure(const void *context, size_t index, struct buffer *answer, struct error *error)
{
    const struct judging *judging = context;
    const struct exploration_request *request = judging->exploration->request;
    struct candidate *candidate = judging->machines[index / request->workload_count];
    size_t workload = index % request->workload_count;
    struct cycles_taker taker = {.listener.on_answer = take_cycles};
    bool sound;
    if (judging->runs) {
        sound = full_run(&(struct full_request){request->workloads[workload].name, judging->runs[workload],
                                                &candidate->machine, .seed = request->seed},
                         &taker.listener, error);
    } else {
        struct sampler *sampler = candidate_sampler(judging->exploration, candidate, workload);
        sound = live_run(&(struct live_request){request->workloads[workload].name, sampler,
                                                .goal = {"cpi", request->precision, 0, request->confidence},
                                                .seed = request->seed, .jobs = request->jobs},
                         &taker.listener, error);
        sampler_save(sampler);
    }
    buffer_put_bytes(answer, &taker.row, sizeof taker.row);
    return sound;
}

bool fit_judge(struct exploration *exploration, struct fit *fit, const struct run_request *runs, struct error *error)
{
    const struct exploration_request *request = exploration->request;
    const struct judging judging = {exploration, {fit->best, &exploration->base}, runs};
    bool sound = true,
         moved = !hash_equal(description_hash(&fit->best->machine), description_hash(&exploration->base.machine));
    size_t workloads = request->workload_count, count = (1 + moved) * workloads;
    struct buffer *answers =
        !runs ? allocate(count, sizeof *answers)
              : batch_run(
                    &(struct batch){
                        count, request->jobs, measure, &judging, {"a simulation"}, request->listener, STAGE_CONFIRMING},
                    error);
    for (size_t i = 0; !runs && sound && i < count; i++) {
        exploration_tell(exploration, STAGE_CONFIRMING, i, count);
        sound = measure(&judging, i, &answers[i], error);
    }
    sound &= answers != NULL;
    fit->rows = allocate(workloads, sizeof *fit->rows);
    for (size_t i = 0; sound && i < workloads; i++) {
        fit->rows[i] = *(struct fitted_row *)answers[i].data;
        fit->rows[i].before = ((struct fitted_row *)answers[moved * workloads + i].data)->after;
    }
    batch_free(answers, count);
    return sound;
}
