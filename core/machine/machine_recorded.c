/* Putting a recording through a machine: its processors keep pace, its idle time passes, and its kernel is counted. */
#include "core/machine/internals.h"

/* A recording says in which order things happened, but not who waited for whom. So cores stay within this of the one
 * that is furthest on, which is long enough to even out their turns. */
enum { MOST_LAG_CYCLES = 8192 };

static void keep_pace(struct machine *core, bool wakes)
{
    const struct chip *chip = core->chip;
    machine_idle_until(core, wakes ? chip->latest_cycle
                                   : chip->elapsed_cycles - smaller(chip->elapsed_cycles, MOST_LAG_CYCLES));
}

static void simulate_kernel(struct machine *core, struct trace *trace)
{
    struct costs before = machine_costs(core);
    machine_time(core, trace);
    struct costs after = machine_costs(core);
    FOR_EACH_RUN (run, trace)
        after.of[COST_MISPREDICTIONS] += run->redirect != LIVESIM_REDIRECT_NONE;
    for (size_t i = 0; i < COSTS; i++)
        core->kernel_costs.of[i] += after.of[i] - before.of[i];
}

static void simulate_recorded(struct machine *core, struct trace *trace)
{
    struct circumstances circumstances = trace->circumstances;
    struct chip *chip = core->chip;
    if (chip->description->core_count > 1)
        keep_pace(core, circumstances.wakes);
    (circumstances.in_kernel ? simulate_kernel : machine_time)(core, trace);
    chip->halted_nanoseconds += (double)trace->count * circumstances.idle_nanoseconds;
    chip->latest_cycle = machine_cycle(core);
    if (chip->description->timed)
        machine_note_progress(core, chip->latest_cycle, trace->count);
}

void machine_simulate(struct machine *core, struct trace *trace)
{
    (trace->circumstances.is_recorded ? simulate_recorded : machine_time)(core, trace);
}
