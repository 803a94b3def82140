/* Putting instructions through a machine with timing. */
#include "core/machine/internals.h"
#include "core/machine/metrics/activity.h"
#include "core/machine/modules/guard.h"

static void run_core(struct machine *machine, const struct livesim_batch *batch)
{
    const struct instance *core = &machine->instances[PART_CORE];
    machine->cycles = core->loaded.core.simulate(core->state, batch);
    machine->instructions += batch->count;
}

static struct costs costs_so_far(const struct machine *machine)
{
    const struct description *description = machine->description;
    struct costs costs = {{[COST_EXECUTIONS] = (double)machine->instructions,
                           [COST_CYCLES] = (double)machine->cycles,
                           [COST_FETCH_MISSES] = demand(machine->instances[description->fetch_level].next.requests),
                           [COST_DATA_MISSES] = demand(machine->instances[description->data_level].next.requests)}};
    const struct machine *first = machine->chip->cores[0];
    for (size_t i = FIRST_CACHE; i < first->description->part_count; i++)
        if (first->description->parts[i].next == PART_MEMORY)
            costs.of[COST_MEMORY_ACCESSES] += demand(first->instances[i].next.requests);
    return costs;
}

/* One instruction at a time, so that any core can be profiled and none pays for it otherwise. */
static void run_core_profiled(struct machine *machine, const struct trace *trace)
{
    struct costs before = costs_so_far(machine);
    const uint64_t *addresses = trace->addresses;
    for (const struct livesim_instruction *each = trace->instructions; each < trace->instructions + trace->count;
         each++) {
        run_core(machine, &(struct livesim_batch){.instructions = each, .count = 1, .addresses = addresses});
        addresses += each->loads + each->stores;
        struct costs after = costs_so_far(machine);
        pc_costs_charge(machine->pc_costs, each, &before, &after);
        before = after;
    }
}

void machine_simulate(struct machine *machine, struct trace *trace)
{
    guard_enter();
    if (!machine->takes_verdicts)
        branch_unit_predict(&machine->branch_unit, trace);
    guard_leave();
    machine_simulate_judged(machine, trace);
}

void machine_simulate_judged(struct machine *machine, const struct trace *trace)
{
    guard_enter();
    if (machine->pc_costs)
        run_core_profiled(machine, trace);
    else
        run_core(machine, &(struct livesim_batch){.instructions = trace->instructions,
                                                  .count = trace->count,
                                                  .addresses = trace->addresses});
    guard_leave();
    if (machine->description->power.module || machine->chip->description->audited)
        activity_add(&machine->activity, trace, machine->cycles);
}

void machine_take_verdicts(struct machine *machine)
{
    machine->takes_verdicts = true;
    machine->warming.predictors = false;
}

void machine_profile(struct machine *machine, struct pc_costs *pc_costs)
{
    for (size_t number = 0; number < machine->description->core_count; number++)
        machine->chip->cores[number]->pc_costs = pc_costs;
}

const struct description *machine_description(const struct machine *machine)
{
    return machine->chip->description;
}

struct machine *machine_core(struct machine *machine, unsigned number)
{
    return machine->chip->cores[number];
}

struct livesim_port *machine_port(struct machine *core, enum livesim_cause cause)
{
    return cause == LIVESIM_CAUSE_FETCH ? &core->fetch : &core->data;
}

uint64_t machine_cycle(const struct machine *core)
{
    return core->cycles + core->idle_cycles;
}

void machine_idle_until(struct machine *core, uint64_t cycle)
{
    core->idle_cycles += cycle - smaller(cycle, machine_cycle(core));
}

void machine_note_spinning(struct machine *core, uint64_t instructions)
{
    core->spun_instructions += instructions;
}

/* As with pages that a kernel hands out, the same addresses of two programs fall in different sets. */
void machine_set_program(struct machine *core, unsigned program)
{
    core->address_key = (uint64_t)program << 56 | (program * 0x9e5UL % 0x1000) << 12;
}

void machine_note_progress(struct machine *machine, uint64_t cycle, uint64_t instructions)
{
    struct chip *chip = machine->chip;
    chip->is_told = true;
    chip->elapsed_cycles = larger(chip->elapsed_cycles, cycle);
    chip->span += instructions;
}
