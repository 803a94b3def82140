#include "core/sampling/sample.h"

#include "core/checkpoint/live_state.h"
#include "core/checkpoint/livecache.h"
#include "core/machine/metrics.h"
#include "core/sampling/schedule.h"

static bool preload(struct machine *machine, int store, struct span span, struct error *error)
{
    struct view view;
    struct arena arena = {0};
    size_t count;
    if (!view_open(&view, store, span, error))
        return false;
    const uint64_t *lines = livecache_decode(view.content, &arena, &count);
    if (lines)
        machine_preload(machine, lines, count);
    arena_free(&arena);
    view_close(&view);
    return lines || fail(error, "the checkpoint is damaged: its LiveCache is cut short");
}

static bool run_window(const struct sample *sample, struct machine *machine, struct replay *replay, double *counters,
                       struct error *error)
{
    const struct checkpoint *checkpoint = &sample->workload->checkpoints[sample->checkpoint];
    struct source *source = replay_source(replay);
    bool cold = sample->warming.policy == WARMING_COLD;
    return (cold || preload(machine, sample->workload->store, checkpoint->livecache, error)) &&
           schedule_lead_in(machine, source, checkpoint->lead_instructions, cold ? 0 : checkpoint->lead_instructions,
                            error) &&
           schedule_measure(machine, source, checkpoint->place.instructions, counters, counter_count(sample->machine),
                            error) &&
           replay_finish(replay, error);
}

bool sample_simulate(const struct sample *sample, double *counters, struct error *error)
{
    struct view state;
    if (!view_open(&state, sample->workload->store, sample->workload->checkpoints[sample->checkpoint].live_state,
                   error))
        return false;
    struct replay *replay = replay_create(state.content, error);
    struct machine *machine = replay ? machine_create(sample->machine, error) : NULL;
    bool simulated = machine && run_window(sample, machine, replay, counters, error);
    machine_destroy(machine);
    replay_destroy(replay);
    view_close(&state);
    return simulated;
}
