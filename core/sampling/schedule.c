#include "core/sampling/schedule.h"

#include "core/machine/laws.h"
#include "core/machine/read_ahead.h"
#include "core/sampling/interleaving.h"

/* Threads need longer than a pipeline: to form the queues at their locks that the timing leads to, or clear them. */
enum { LEAD_PER_THREAD_WARMING = 4 };
enum { SHORTEST_READ_AHEAD = 100000 };

bool schedule_run(struct machine *machine, struct source *source, enum speed speed, uint64_t instructions,
                  struct error *error)
{
    if (speed == SPEED_DETAIL && source->timed)
        return interleaving_simulate((struct interleaving *)source, instructions, error);
    if (speed == SPEED_DETAIL && source->has_own_processor && instructions >= SHORTEST_READ_AHEAD &&
        machine_can_read_ahead(machine))
        return machine_simulate_reading_ahead(machine, source, instructions, error);
    if (speed == SPEED_SKIP && source->skip)
        return source->skip(source, instructions, error);
    uint64_t longest = speed >= SPEED_WARM ? machine_longest_trace(machine) : UINT64_MAX;
    for (struct trace trace; instructions > 0; instructions -= trace.count) {
        if (!source->next(source, smaller(instructions, longest), &trace, error))
            return false;
        if (!trace.count)
            break;
        struct machine *core = machine_core(machine, trace.processor);
        if (speed == SPEED_WARM)
            machine_warm_predictors(core, &trace);
        if (speed == SPEED_WARM || speed == SPEED_WARM_CACHES)
            machine_warm_caches(core, &trace);
        if (speed == SPEED_DETAIL)
            machine_simulate(core, &trace);
    }
    return true;
}

bool schedule_lead_in(struct machine *machine, struct source *source, uint64_t lead, enum speed before, uint64_t warmed,
                      struct error *error)
{
    uint64_t detailed =
        smaller(lead, larger(PIPELINE_WARMING_INSTRUCTIONS, source->timed ? lead / LEAD_PER_THREAD_WARMING : 0));
    warmed = larger(smaller(warmed, lead), detailed);
    if (description_needs_timing(machine_description(machine)))
        detailed = warmed;
    return schedule_run(machine, source, before, lead - warmed, error) &&
           schedule_run(machine, source, SPEED_WARM, warmed - detailed, error) &&
           schedule_run(machine, source, SPEED_DETAIL, detailed, error);
}

bool schedule_measure(struct machine *machine, struct source *source, uint64_t instructions, double *counters,
                      size_t counter_count, struct error *error)
{
    double *before = allocate(counter_count, sizeof *before);
    machine_read_counters(machine, before);
    laws_begin(machine);
    bool ran = schedule_run(machine, source, SPEED_DETAIL, instructions, error);
    machine_read_counters(machine, counters);
    for (size_t i = 0; i < counter_count; i++)
        counters[i] -= before[i];
    free(before);
    return ran && laws_check(machine, counters, error);
}
