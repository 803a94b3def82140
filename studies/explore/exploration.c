#include "studies/explore/exploration.h"

#include "base/host.h"

#include <string.h>

static bool find_metrics(const struct exploration *exploration, struct candidate *candidate, struct error *error)
{
    const struct words *names = &exploration->space->quantities;
    struct metrics metrics;
    bool found = true;
    metrics_list(&candidate->machine, &metrics);
    candidate->metrics = allocate(names->count, sizeof *candidate->metrics);
    for (size_t i = 0; found && i < names->count; i++) {
        size_t index = METRIC_CYCLES;
        if (!(found = i == exploration->speedup || metrics_find(&metrics, names->items[i], &index, error)))
            break;
        candidate->metrics[i] = metrics.items[index];
        candidate->metrics[i].name = NULL;
        candidate->metrics[i].scale /= i == exploration->speedup ? candidate->machine.frequency_hertz : 1;
    }
    metrics_free(&metrics);
    return found;
}

bool exploration_open(struct exploration *exploration, const struct exploration_request *request, struct error *error)
{
    const struct space *space = request->space;
    struct candidate *base = &exploration->base;
    *exploration = (struct exploration){.request = request, .space = space, .speedup = SIZE_MAX};
    for (size_t i = 0; i < space->quantities.count; i++)
        if (strcmp(space->quantities.items[i], "speedup") == 0)
            exploration->speedup = i;
    if (!request->build(request->context, &base->settings, &base->machine, error))
        return false;
    /* It may lack a metric that the designs have. All that it is asked for is its time. */
    base->metrics = allocate(space->quantities.count, sizeof *base->metrics);
    for (size_t i = 0; i < space->quantities.count; i++)
        base->metrics[i] =
            (struct metric){.numerator = COUNTER_CYCLES, .scale = 1 / base->machine.frequency_hertz, .total = true};
    return true;
}

static void free_candidate(const struct exploration *exploration, struct candidate *candidate)
{
    for (size_t i = 0; candidate->samplers && i < exploration->request->workload_count; i++)
        sampler_close(&candidate->samplers[i]);
    for (size_t level = 0; level < LEVELS; level++)
        free(candidate->logarithms[level]);
    free(candidate->samplers);
    free(candidate->intervals);
    free(candidate->metrics);
    free(candidate->fault);
    description_free(&candidate->machine);
    words_free(&candidate->settings);
}

void exploration_close(struct exploration *exploration)
{
    if (!exploration->request)
        return;
    for (size_t i = 0; i < exploration->met.count; i++) {
        free_candidate(exploration, exploration->met.items[i]);
        free(exploration->met.items[i]);
    }
    free_candidate(exploration, &exploration->base);
    for (size_t i = 0; exploration->venues && i < exploration->request->workload_count; i++) {
        struct venue *venue = &exploration->venues[i];
        for (size_t j = 0; j < venue->profile_count; j++)
            flow_profile_free(&venue->profiles[j]);
        free(venue->profiles);
        plan_free(&venue->plan);
    }
    free(exploration->venues);
    free(exploration->met.items);
    map_free(&exploration->by_coordinates);
}

void candidates_add(struct candidates *list, struct candidate *candidate)
{
    APPEND(list->items, list->count, candidate);
}

struct candidate *exploration_meet(struct exploration *exploration, const uint16_t *coordinates)
{
    const struct space *space = exploration->space;
    uint64_t key = hash_bytes(coordinates, space->grid.axis_count * sizeof *coordinates).low;
    struct candidate *candidate = map_get(&exploration->by_coordinates, key);
    if (candidate)
        return candidate;
    candidate = allocate(1, sizeof *candidate);
    for (size_t i = 0; i < space->grid.axis_count; i++) {
        const struct axis *axis = &space->grid.axes[i];
        candidate->coordinates[i] = coordinates[i];
        words_print(&candidate->settings, "%s=%s", axis->key, axis->values.items[coordinates[i]]);
    }
    for (const struct constraint *each = space->constraints; each < space->constraints + space->constraint_count;
         each++)
        if (!candidate->breach && each->axis != NO_AXIS && !constraint_admits(space, each, coordinates))
            candidate->breach = each;
    map_put(&exploration->by_coordinates, key, candidate);
    candidates_add(&exploration->met, candidate);
    return candidate;
}

bool exploration_build(struct exploration *exploration, struct candidate *candidate, struct error *error)
{
    const struct exploration_request *request = exploration->request;
    const struct space *space = exploration->space;
    if (candidate->is_built)
        return true;
    candidate->is_built = true;
    if (!request->build(request->context, &candidate->settings, &candidate->machine, error) ||
        !find_metrics(exploration, candidate, error)) {
        candidate->fault = copy_text(error->message);
        return error->kind == ERROR_BAD_INPUT && interrupt_check(error);
    }
    for (const struct constraint *each = space->constraints; each < space->constraints + space->constraint_count;
         each++) {
        const struct metric *metric = &candidate->metrics[each->quantity];
        if (!candidate->breach && each->axis == NO_AXIS && metric_is_constant(metric) &&
            !constraint_holds(each, metric->scale, each->limit))
            candidate->breach = each;
    }
    return true;
}

size_t exploration_samples(const struct exploration *exploration)
{
    size_t samples = exploration->profiled_windows;
    for (size_t i = 0; i <= exploration->met.count; i++) {
        const struct candidate *each = i < exploration->met.count ? exploration->met.items[i] : &exploration->base;
        for (size_t j = 0; each->samplers && j < exploration->request->workload_count; j++)
            samples += sampler_simulated(&each->samplers[j]);
    }
    return samples;
}

void exploration_tell(const struct exploration *exploration, enum stage stage, size_t done, size_t total)
{
    struct listener *listener = exploration->request->listener;
    tell_activity(listener, stage, done, total);
}
