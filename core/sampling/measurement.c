#include "core/sampling/measurement.h"

#include "core/checkpoint/livecache.h"

bool measurement_preload(const struct measurement *measurement, struct error *error)
{
    struct arena arena = {0};
    struct recent_lines recent;
    if (!measurement->lines.at)
        return true;
    bool decoded = livecache_decode(measurement->lines, SIZE_MAX, &arena, &recent);
    if (decoded && measurement->source->timed && machine_description(measurement->machine)->directory) {
        decoded = sharers_decode(measurement->sharers, &arena, &recent);
        interleaving_place_touches((struct interleaving *)measurement->source, &recent);
    }
    if (decoded)
        machine_preload(measurement->machine, recent);
    arena_free(&arena);
    return decoded || fail(error, "the checkpoint is damaged: its LiveCache is cut short");
}

bool measurement_lead_in(struct measurement *measurement, enum speed before, uint64_t warmed, struct error *error)
{
    if (measurement->unprefetched) {
        machine_attach_prefetchers(measurement->machine, false);
        if (!schedule_run(measurement->machine, measurement->source, before, measurement->unprefetched, error))
            return false;
        machine_attach_prefetchers(measurement->machine, true);
        measurement->lead -= measurement->unprefetched;
    }
    measurement->warmed = smaller(warmed, measurement->lead);
    return schedule_lead_in(measurement->machine, measurement->source, measurement->lead, before, warmed, error);
}

static bool warm_after_history(struct measurement *measurement, struct error *error)
{
    return measurement_preload(measurement, error) && measurement_lead_in(measurement, SPEED_WARM, UINT64_MAX, error);
}

static bool warm_from_livecache(struct measurement *measurement, struct error *error)
{
    return measurement_preload(measurement, error) &&
           measurement_lead_in(measurement, SPEED_WARM_CACHES, measurement->warming.amount, error);
}

const struct warming_policy warming_history = {"history", warm_after_history, .uses_livecache = true};
const struct warming_policy warming_livecache = {"livecache", warm_from_livecache, .uses_livecache = true,
                                                 .counts_lead = true};
