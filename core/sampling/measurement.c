#include "core/sampling/measurement.h"

#include "core/checkpoint/livecache.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/schedule.h"

bool measurement_preload(const struct measurement *measurement, struct error *error)
{
    struct arena arena = {0};
    struct recent_lines recent;
    if (!measurement->lines.at)
        return true;
    bool decoded = livecache_decode(measurement->lines, &arena, &recent);
    if (decoded && measurement->source->timed && machine_description(measurement->machine)->directory) {
        decoded = sharers_decode(measurement->sharers, &arena, &recent);
        interleaving_place_touches((struct interleaving *)measurement->source, &recent);
    }
    if (decoded)
        machine_preload(measurement->machine, recent);
    arena_free(&arena);
    return decoded || fail(error, "the checkpoint is damaged: its LiveCache is cut short");
}

static bool measure(struct measurement *measurement, uint64_t instructions, struct error *error)
{
    return schedule_measure(measurement->machine, measurement->source, instructions, measurement->counters,
                            counter_count(machine_description(measurement->machine)), error);
}

static bool lead_in(struct measurement *measurement, enum speed before, uint64_t warmed, struct error *error)
{
    measurement->warmed = smaller(warmed, measurement->lead);
    return schedule_lead_in(measurement->machine, measurement->source, measurement->lead, before, warmed, error);
}

static bool warm_by_priming(struct measurement *measurement, struct error *error)
{
    uint64_t primed = measurement->window * measurement->warming.amount / 100;
    bool sound = lead_in(measurement, SPEED_SKIP, 0, error) && measure(measurement, primed, error);
    measurement->window -= measurement->warmed = primed;
    return sound;
}

/* The window stays where it is, since the weights are for that place. So once the trend has gone the rest of the lead
 * passes without timing; and if it has not gone by the window, up to half of that is given up too. */
static bool warm_until_steady(struct measurement *measurement, struct error *error)
{
    enum { SLICES_PER_WINDOW = 16 };
    uint64_t slice = larger(measurement->window / SLICES_PER_WINDOW, 1), spent = 0;
    uint64_t most = measurement->lead + (measurement->spares_window ? 0 : measurement->window / 2);
    double *cpi = NULL;
    size_t count = 0;
    bool sound = measurement_preload(measurement, error);
    for (; sound && spent + slice <= most && has_trend(cpi, count); spent += slice) {
        sound = measure(measurement, slice, error);
        APPEND(cpi, count, measurement->counters[COUNTER_CYCLES] / (double)slice);
    }
    free(cpi);
    measurement->window -= spent - smaller(spent, measurement->lead);
    measurement->lead -= smaller(spent, measurement->lead);
    sound = sound && lead_in(measurement, SPEED_WARM, UINT64_MAX, error);
    measurement->warmed = spent;
    return sound;
}

static bool warm_in_detail(struct measurement *measurement, struct error *error)
{
    measurement->warmed = smaller(measurement->warming.amount, measurement->lead);
    return schedule_run(measurement->machine, measurement->source, SPEED_SKIP, measurement->lead - measurement->warmed,
                        error) &&
           schedule_run(measurement->machine, measurement->source, SPEED_DETAIL, measurement->warmed, error);
}

bool measurement_warm(struct measurement *measurement, struct error *error)
{
    switch (measurement->warming.policy) {
    case WARMING_HISTORY:
        return measurement_preload(measurement, error) && lead_in(measurement, SPEED_WARM, UINT64_MAX, error);
    case WARMING_LIVECACHE:
        return measurement_preload(measurement, error) &&
               lead_in(measurement, SPEED_WARM_CACHES, measurement->warming.amount, error);
    case WARMING_PRIME: return warm_by_priming(measurement, error);
    case WARMING_TREND: return warm_until_steady(measurement, error);
    case WARMING_DETAILED: return warm_in_detail(measurement, error);
    case WARMING_CONTINUOUS:
    case WARMING_STRUCTURES: return lead_in(measurement, SPEED_WARM, UINT64_MAX, error);
    default: return lead_in(measurement, SPEED_SKIP, measurement->warming.amount, error);
    }
}
