/* Putting instructions through a machine with timing. */
#include "core/machine/internals.h"
#include "core/machine/metrics/activity.h"
#include "core/machine/modules/guard.h"
#include "core/machine/wide_access.h"

static void give_to_core(struct machine *machine, const struct livesim_batch *batch)
{
    const struct instance *core = &machine->instances[PART_CORE];
    machine->cycles = core->loaded.core.simulate(core->state, batch);
}

/* Its stages are those of the first part until that issues, and then those of the last. */
__attribute__((noinline)) static void give_last_in_parts(struct machine *machine, const struct livesim_batch *batch)
{
    const struct livesim_instruction *whole = &batch->instructions[batch->count - 1];
    const uint64_t *addresses = batch->addresses;
    for (const struct livesim_instruction *each = batch->instructions; each < whole; each++)
        addresses += each->loads + each->stores;
    if (batch->count > 1)
        give_to_core(machine, &(struct livesim_batch){batch->instructions, batch->count - 1, batch->addresses, NULL});
    for (unsigned number = 0; number < part_count_of(whole); number++) {
        struct livesim_instruction part = part_of(whole, number);
        struct livesim_stages later = {0}, *first = batch->stages;
        give_to_core(machine, &(struct livesim_batch){&part, 1, addresses, first && number ? &later : first});
        addresses += part.loads + part.stores;
        if (first && number) {
            first->executed = larger(first->executed, later.executed);
            first->retired = later.retired;
            first->next_fetched = later.next_fetched;
        }
    }
}

static void run_core(struct machine *machine, const struct livesim_batch *batch)
{
    if (batch->count && further_operands(&batch->instructions[batch->count - 1]))
        give_last_in_parts(machine, batch);
    else
        give_to_core(machine, batch);
    machine->instructions += batch->count;
    machine->chip->instructions[machine->number] += batch->count;
}

struct costs machine_costs(const struct machine *machine)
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

static struct livesim_stages step_core(struct machine *machine, const struct livesim_instruction *instruction,
                                       const uint64_t *addresses)
{
    const struct livesim_level *level = &machine->instances[machine->description->fetch_level].level;
    struct livesim_stages stages = {0};
    struct costs before = machine->pc_costs ? machine_costs(machine) : (struct costs){0};
    run_core(machine, &(struct livesim_batch){instruction, 1, addresses, &stages});
    if (machine->pc_costs) {
        struct costs after = machine_costs(machine);
        pc_costs_charge(machine->pc_costs, instruction, &before, &after);
    }
    if (instruction->branch && level->prefetcher && level->prefetcher->branch)
        level->prefetcher->branch(level->prefetcher_instance, instruction);
    uint64_t cycle = machine->cycles;
    if (!stages.retired)
        stages = (struct livesim_stages){cycle, cycle, cycle, cycle, cycle, .next_fetched = cycle};
    const struct livesim_wrong_path *path = instruction->redirect ? machine->pipeline.wrong_path : NULL;
    if (machine->watcher)
        machine->watcher->on_instruction(machine->watcher, instruction, &stages, path ? path->blocks : NULL,
                                         path ? path->block_count : 0);
    return stages;
}

static void note_activity(struct machine *machine, const struct trace *trace)
{
    if (machine->description->power.module || machine->chip->description->audited)
        activity_add(&machine->activity, trace, machine->cycles);
    machine->activity.fetched =
        machine->activity.instructions + (machine->wrong_path ? machine->wrong_path->instructions : 0);
}

/* What the predictor makes of an instruction depends on when those before it were executed. */
static void simulate_followed(struct machine *machine, struct trace *trace)
{
    struct livesim_host *host = &machine->instances[PART_BPRED].host;
    const uint64_t *addresses = trace->addresses;
    if (machine->following.wanted & LIVESIM_FOLLOW_VALUES && trace->count && !trace->values)
        (host->fail)(
            host,
            "it follows the values of registers, and this target has none; a program has them, and so has a CBP trace");
    guard_enter();
    for (size_t i = 0; i < trace->count; i++) {
        struct livesim_instruction *each = &trace->instructions[i];
        following_fetch(&machine->following, &machine->branch_unit, each, addresses,
                        trace->values ? &trace->values[i] : NULL);
        struct livesim_stages stages = step_core(machine, each, addresses);
        following_schedule(&machine->following, each, &stages);
        addresses += each->loads + each->stores;
        if (machine->branch_unit.wrong_path)
            code_learn(&machine->wrong_path->code, each, 1);
        if (machine->branch_unit.wrong_path && each->redirect)
            wrong_path_end(machine->wrong_path);
    }
    guard_leave();
    note_activity(machine, trace);
}

/* A core that takes one instruction at a time can be profiled whatever its plugin, and none pays for that otherwise. */
static void run_batch(struct machine *machine, const struct livesim_instruction *instructions, size_t count,
                      const uint64_t *addresses)
{
    if (!machine->pc_costs && !machine->watcher && !machine->chip->is_stepped)
        run_core(machine, &(struct livesim_batch){instructions, count, addresses, NULL});
    else
        for (const struct livesim_instruction *each = instructions; each < instructions + count; each++) {
            step_core(machine, each, addresses);
            addresses += each->loads + each->stores;
        }
}

/* The predictors must not have learnt what comes after a wrong path, so each misprediction ends a batch. */
static void simulate_with_wrong_paths(struct machine *machine, struct trace *trace)
{
    const uint64_t *addresses = trace->addresses;
    size_t first = 0, operands = 0;
    guard_enter();
    for (size_t end = 1; end <= trace->count; end++) {
        struct livesim_instruction *last = &trace->instructions[end - 1];
        operands += last->loads + last->stores;
        if (last->branch)
            branch_unit_judge(&machine->branch_unit, last);
        if (!last->redirect && end < trace->count)
            continue;
        code_learn(&machine->wrong_path->code, trace->instructions + first, end - first);
        run_batch(machine, trace->instructions + first, end - first, addresses);
        wrong_path_end(machine->wrong_path);
        addresses += operands;
        operands = 0;
        first = end;
    }
    guard_leave();
    note_activity(machine, trace);
}

void machine_simulate(struct machine *machine, struct trace *trace)
{
    unsigned followed = machine->following.wanted;
    bool strays = machine->branch_unit.wrong_path;
    machine_enter_address_space(machine, trace->address_space);
    if (followed & (LIVESIM_FOLLOW_VALUES | (LIVESIM_FOLLOW_STAGES & ~LIVESIM_FOLLOW_FETCH)) || (followed && strays)) {
        simulate_followed(machine, trace);
    } else if (strays) {
        simulate_with_wrong_paths(machine, trace);
    } else {
        if (!machine->takes_verdicts)
            machine_predict(machine, trace);
        machine_simulate_judged(machine, trace);
    }
}

void machine_simulate_judged(struct machine *machine, const struct trace *trace)
{
    guard_enter();
    run_batch(machine, trace->instructions, trace->count, trace->addresses);
    guard_leave();
    note_activity(machine, trace);
}

uint64_t machine_longest_trace(const struct machine *machine)
{
    uint64_t longest = UINT64_MAX;
    for (size_t number = 0; number < machine->chip->description->core_count; number++)
        longest = machine->chip->cores[number]->following.wanted & LIVESIM_FOLLOW_VALUES ? 1 : longest;
    return longest;
}

void machine_take_verdicts(struct machine *machine)
{
    for (size_t number = 0; number < machine->description->core_count; number++) {
        machine->chip->cores[number]->takes_verdicts = true;
        machine->chip->cores[number]->warming.predictors = false;
    }
}

void machine_profile(struct machine *machine, struct pc_costs *pc_costs)
{
    for (size_t number = 0; number < machine->description->core_count; number++)
        machine->chip->cores[number]->pc_costs = pc_costs;
}

void machine_watch(struct machine *machine, struct stage_watcher *watcher)
{
    if ((machine->watcher = watcher))
        watcher->code = machine->code;
}

void machine_show_own_code(struct machine *core, struct guest_memory *memory)
{
    core->code = memory;
    if (core->wrong_path)
        core->wrong_path->code.memory = memory;
}

void machine_show_code(struct machine *machine, struct guest_memory *memory)
{
    for (size_t number = 0; number < machine->description->core_count; number++)
        machine_show_own_code(machine->chip->cores[number], memory);
}

const struct description *machine_description(const struct machine *machine)
{
    return machine->chip->description;
}

struct machine *machine_core(struct machine *machine, unsigned number)
{
    return machine->chip->cores[number ? number % machine->chip->description->core_count : 0];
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
