/* Putting instructions through a machine with timing. */
#include "core/machine/internals.h"
#include "core/machine/metrics/activity.h"
#include "core/machine/modules/guard.h"

static void give_to_core(struct machine *machine, const struct livesim_batch *batch)
{
    const struct instance *core = &machine->instances[PART_CORE];
    machine->cycles = core->loaded.core.simulate(core->state, batch);
}

static void count_instructions(struct machine *machine, uint64_t count)
{
    machine->instructions += count;
    machine->chip->instructions[machine->number] += count;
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

/* An instruction on its way through a core that takes one micro-operation at a time. */
struct step {
    const struct livesim_uop *instruction, *uop;
    const struct livesim_run *run;
    const uint64_t *addresses;
};

/* Its stages are those of its first micro-operation until that issues, and then those of the last. */
static struct livesim_stages give_instruction(struct machine *machine, struct step *step)
{
    const struct livesim_uop *end = step->run->block->uops + step->run->block->uop_count;
    struct livesim_stages stages = {0}, later = {0};
    do {
        struct livesim_run run = step->uop + 1 == end ? *step->run : (struct livesim_run){0};
        run.block = &(struct livesim_block){step->uop, 1};
        give_to_core(machine, &(struct livesim_batch){&run, 1, step->addresses,
                                                      .stages = step->uop->continues ? &later : &stages});
        step->addresses += livesim_address_count(step->uop++);
    } while (step->uop < end && step->uop->continues);
    if (step->uop[-1].continues) {
        stages.executed = larger(stages.executed, later.executed);
        stages.retired = later.retired;
        stages.next_fetched = later.next_fetched;
    }
    count_instructions(machine, 1);
    return stages;
}

/* Moves on to the run's next instruction. */
static struct livesim_stages step_core(struct machine *machine, struct step *step)
{
    const struct livesim_level *level = &machine->instances[machine->description->fetch_level].level;
    const struct livesim_uop *instruction = step->instruction++;
    enum livesim_redirect redirect = instruction->branch ? step->run->redirect : LIVESIM_REDIRECT_NONE;
    struct costs before = machine->pc_costs ? machine_costs(machine) : (struct costs){0};
    struct livesim_stages stages = give_instruction(machine, step);
    if (machine->pc_costs) {
        struct costs after = machine_costs(machine);
        pc_costs_charge(machine->pc_costs, instruction->pc, redirect, &before, &after);
    }
    if (instruction->branch && level->prefetcher && level->prefetcher->branch) {
        struct livesim_instruction branch;
        branch_of(step->run, &branch);
        branch.redirect = redirect;
        level->prefetcher->branch(level->prefetcher_instance, &branch);
    }
    uint64_t cycle = machine->cycles;
    if (!stages.retired)
        stages = (struct livesim_stages){cycle, cycle, cycle, cycle, cycle, .next_fetched = cycle};
    if (machine->watcher)
        machine->watcher->on_instruction(machine->watcher, instruction, redirect, &stages,
                                         redirect ? machine->pipeline.speculation : NULL);
    return stages;
}

static struct step first_step(const struct livesim_run *run, const uint64_t *addresses)
{
    return (struct step){block_of(run)->instructions, run->block->uops, run, addresses};
}

static void note_activity(struct machine *machine, struct trace *trace)
{
    if (machine->description->power.module || machine->chip->description->audited)
        activity_add(&machine->activity, trace, machine->cycles);
    machine->activity.fetched =
        machine->activity.instructions + (machine->speculation ? machine->speculation->instructions : 0);
}

/* What the predictor makes of an instruction depends on when those before it were executed. */
static void simulate_followed(struct machine *machine, struct trace *trace)
{
    struct livesim_host *host = &machine->instances[PART_BPRED].host;
    struct step step = {0};
    if (machine->following.wanted & LIVESIM_FOLLOW_VALUES && trace->count && !trace->values)
        (host->fail)(
            host,
            "it follows the values of registers, and this target has none; a program has them, and so has a CBP trace");
    guard_enter();
    FOR_EACH_EXECUTED (each, trace) {
        struct livesim_run *run = &trace->runs[each.run - trace->runs];
        if (step.run != run)
            step = first_step(run, each.addresses);
        run->redirect = following_fetch_executed(&machine->following, &machine->branch_unit, &each, trace);
        struct livesim_stages stages = step_core(machine, &step);
        following_schedule(&machine->following, each.instruction, &stages);
        if (machine->branch_unit.speculation && each.instruction == block_last(block_of(run))) {
            code_learn(&machine->speculation->code, run, 1);
            speculation_end(machine->speculation);
        }
    }
    guard_leave();
    note_activity(machine, trace);
}

/* A core that takes one instruction at a time can be profiled whatever its plugin, and none pays for that otherwise. */
static void run_batch(struct machine *machine, const struct livesim_batch *batch, size_t instructions)
{
    if (!machine->pc_costs && !machine->watcher && !machine->chip->is_stepped) {
        give_to_core(machine, batch);
        count_instructions(machine, instructions);
        return;
    }
    struct step step = {.addresses = batch->addresses};
    for (const struct livesim_run *run = batch->runs; run < batch->runs + batch->run_count; run++)
        for (step = first_step(run, step.addresses); step.instruction <= block_last(block_of(run));)
            step_core(machine, &step);
}

/* The predictors must not have learnt what comes after a wrong path, so each misprediction ends a batch. */
static void simulate_with_wrong_paths(struct machine *machine, struct trace *trace)
{
    struct livesim_batch batch = {trace->runs, .addresses = trace->addresses};
    size_t instructions = 0, address_count = 0;
    guard_enter();
    FOR_EACH_RUN (run, trace) {
        branch_unit_judge_run(&machine->branch_unit, run);
        instructions += block_of(run)->count;
        address_count += block_of(run)->address_count;
        batch.run_count++;
        if (!run->redirect && run + 1 < run_end)
            continue;
        code_learn(&machine->speculation->code, batch.runs, batch.run_count);
        run_batch(machine, &batch, instructions);
        speculation_end(machine->speculation);
        batch = (struct livesim_batch){run + 1, .addresses = trace->addresses + address_count};
        instructions = 0;
    }
    guard_leave();
    note_activity(machine, trace);
}

void machine_time(struct machine *machine, struct trace *trace)
{
    unsigned followed = machine->following.wanted;
    bool strays = machine->branch_unit.speculation;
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

void machine_simulate_judged(struct machine *machine, struct trace *trace)
{
    guard_enter();
    run_batch(machine, &(struct livesim_batch){trace->runs, trace->run_count, .addresses = trace->addresses},
              trace->count);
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
    if (core->speculation)
        core->speculation->code.memory = memory;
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
