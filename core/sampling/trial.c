#include "core/sampling/trial.h"

#include "core/checkpoint/livecache.h"
#include "core/machine/metrics.h"
#include "core/sampling/schedule.h"

bool trial_preload(const struct trial *trial, struct error *error)
{
    struct arena arena = {0};
    struct recent_lines recent;
    if (!trial->lines.at)
        return true;
    bool decoded = livecache_decode(trial->lines, &arena, &recent);
    if (decoded && trial->source->timed && machine_description(trial->machine)->directory) {
        decoded = sharers_decode(trial->sharers, &arena, &recent);
        interleaving_place_touches((struct interleaving *)trial->source, &recent);
    }
    if (decoded)
        machine_preload(trial->machine, recent);
    arena_free(&arena);
    return decoded || fail(error, "the checkpoint is damaged: its LiveCache is cut short");
}

static bool measure(struct trial *trial, uint64_t instructions, struct error *error)
{
    return schedule_measure(trial->machine, trial->source, instructions, trial->counters,
                            counter_count(machine_description(trial->machine)), error);
}

static bool lead_in(struct trial *trial, enum speed before, uint64_t warmed, struct error *error)
{
    trial->warmed = smaller(warmed, trial->lead);
    return schedule_lead_in(trial->machine, trial->source, trial->lead, before, warmed, error);
}

static bool warm_by_priming(struct trial *trial, struct error *error)
{
    uint64_t primed = trial->window * trial->warming.amount / 100;
    bool sound = lead_in(trial, SPEED_SKIP, 0, error) && measure(trial, primed, error);
    trial->window -= trial->warmed = primed;
    return sound;
}

/* The window stays where it is, since the weights are for that place. So once the trend has gone the rest of the lead
 * passes without timing; and if it has not gone by the window, up to half of that is given up too. */
static bool warm_until_steady(struct trial *trial, struct error *error)
{
    enum { SLICES_PER_WINDOW = 16 };
    uint64_t slice = larger(trial->window / SLICES_PER_WINDOW, 1), spent = 0;
    uint64_t most = trial->lead + (trial->spares_window ? 0 : trial->window / 2);
    double *cpi = NULL;
    size_t count = 0;
    bool sound = trial_preload(trial, error);
    for (; sound && spent + slice <= most && has_trend(cpi, count); spent += slice) {
        sound = measure(trial, slice, error);
        APPEND(cpi, count, trial->counters[COUNTER_CYCLES] / (double)slice);
    }
    free(cpi);
    trial->window -= spent - smaller(spent, trial->lead);
    trial->lead -= smaller(spent, trial->lead);
    sound = sound && lead_in(trial, SPEED_WARM, UINT64_MAX, error);
    trial->warmed = spent;
    return sound;
}

static bool warm_in_detail(struct trial *trial, struct error *error)
{
    trial->warmed = smaller(trial->warming.amount, trial->lead);
    return schedule_run(trial->machine, trial->source, SPEED_SKIP, trial->lead - trial->warmed, error) &&
           schedule_run(trial->machine, trial->source, SPEED_DETAIL, trial->warmed, error);
}

bool trial_warm(struct trial *trial, struct error *error)
{
    switch (trial->warming.policy) {
    case WARMING_HISTORY: return trial_preload(trial, error) && lead_in(trial, SPEED_WARM, UINT64_MAX, error);
    case WARMING_LIVECACHE:
        return trial_preload(trial, error) && lead_in(trial, SPEED_WARM_CACHES, trial->warming.amount, error);
    case WARMING_PRIME: return warm_by_priming(trial, error);
    case WARMING_TREND: return warm_until_steady(trial, error);
    case WARMING_DETAILED: return warm_in_detail(trial, error);
    case WARMING_CONTINUOUS:
    case WARMING_STRUCTURES: return lead_in(trial, SPEED_WARM, UINT64_MAX, error);
    default: return lead_in(trial, SPEED_SKIP, trial->warming.amount, error);
    }
}
