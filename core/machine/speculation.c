#include "core/machine/speculation.h"

#include "core/machine/internals.h"

static uint64_t *last_target_of(const struct speculation *path, uint64_t pc)
{
    return &path->last_targets[(pc / 2 ^ pc >> 13) % LAST_OUTCOMES];
}

static uint64_t after(const struct livesim_instruction *instruction)
{
    return instruction->pc + instruction->length_bytes;
}

static uint64_t guess_target(struct speculation *path, enum guide guide, const struct target_predictor *predictor,
                             uint64_t pc)
{
    path->lookups[guide]++;
    return path->copies[guide].speculate ? predictor->functions.predict(path->copies[guide].copy, pc)
                                         : *last_target_of(path, pc);
}

static bool predict(struct livesim_speculation *shared, struct livesim_run *run)
{
    struct speculation *path = (struct speculation *)shared;
    const struct branch_unit *unit = &path->machine->branch_unit;
    const struct predictor_copy *direction = &path->copies[GUIDE_DIRECTION];
    struct livesim_instruction branch = block_of(run)->branch;
    branch.taken = true;
    if (branch.branch == LIVESIM_BRANCH_CONDITIONAL) {
        path->lookups[GUIDE_DIRECTION]++;
        branch.taken = direction->speculate ? unit->direction.predict(direction->copy, branch.pc)
                                            : *last_target_of(path, branch.pc) == branch.target;
    } else if (branch.branch == LIVESIM_BRANCH_RETURN) {
        branch.target = guess_target(path, GUIDE_RAS, &unit->ras, branch.pc);
    } else if (!branch_is_direct(branch.branch)) {
        branch.target = guess_target(path, GUIDE_INDIRECT, &unit->indirect, branch.pc);
    }
    for (const struct predictor_copy *each = path->copies; each < path->copies + GUIDES; each++)
        if (each->speculate)
            each->speculate(each->copy, &branch);
    run->taken = branch.taken;
    run->target = branch.target;
    return !branch.taken || !unit->btb.functions.holds || unit->btb.functions.holds(unit->btb.instance, branch.pc);
}

static const struct livesim_block *code_at(struct livesim_speculation *shared, uint64_t pc)
{
    return (const struct livesim_block *)code_find(&((struct speculation *)shared)->code, pc);
}

static struct livesim_response send(struct livesim_speculation *shared, struct livesim_request request)
{
    struct speculation *path = (struct speculation *)shared;
    struct machine *machine = path->machine;
    bool fetches = request.cause == LIVESIM_CAUSE_FETCH;
    const struct instance *level =
        &machine->instances[fetches ? machine->description->fetch_level : machine->description->data_level];
    const uint64_t *sent = &level->next.requests[LIVESIM_CAUSE_PREFETCH];
    uint64_t before = *sent - level->level.prefetches - level->level.forwarded_prefetches;
    request.cause = LIVESIM_CAUSE_PREFETCH;
    request.core = (uint16_t)machine->number;
    request.wrong_path = true;
    if (request.warming) {
        const struct livesim_port *port = fetches ? machine->warming.fetch : machine->warming.data;
        return port ? port->access(port->instance, &request) : (struct livesim_response){.cycle = request.cycle};
    }
    struct livesim_response response = livesim_access(fetches ? &machine->fetch : &machine->data, &request);
    *(fetches ? &path->fetch_misses : &path->load_misses) +=
        *sent - level->level.prefetches - level->level.forwarded_prefetches - before;
    path->loads += !fetches;
    return response;
}

struct speculation *speculation_create(struct machine *machine)
{
    struct speculation *path = allocate(1, sizeof *path);
    const struct branch_unit *unit = &machine->branch_unit;
    const struct instance *btb = &machine->instances[PART_BTB],
                          *guides[GUIDES] = {&machine->instances[PART_BPRED], &machine->instances[PART_RAS],
                                             &machine->instances[PART_INDIRECT]};
    path->shared = (struct livesim_speculation){.code = code_at, .predict = predict, .access = send};
    path->machine = machine;
    for (size_t i = 0; i < GUIDES; i++) {
        struct predictor_copy *each = &path->copies[i];
        *each = (struct predictor_copy){.speculate = i == GUIDE_DIRECTION ? unit->direction.speculate
                                                     : btb->loaded.plugin.predicts_all_targets
                                                         ? NULL
                                                         : guides[i]->loaded.target.speculate,
                                        .instance = guides[i]->state,
                                        .bytes = guides[i]->loaded.plugin.instance_bytes};
        if (each->speculate)
            each->copy = arena_allocate(&machine->arena, 1, each->bytes);
        else if (!path->last_targets)
            path->last_targets = allocate(LAST_OUTCOMES, sizeof *path->last_targets);
    }
    return path;
}

void speculation_destroy(struct speculation *path)
{
    if (!path)
        return;
    code_free(&path->code);
    free(path->last_targets);
    free(path);
}

void speculation_copy(struct speculation *path, enum guide guide)
{
    struct predictor_copy *each = &path->copies[guide];
    if (each->speculate && !each->is_taken)
        memcpy(each->copy, each->instance, each->bytes);
    each->is_taken = true;
}

/* A predictor that was right has been told of the branch already. */
static void begin(struct speculation *path, const struct livesim_instruction *branch, uint64_t guess)
{
    struct livesim_instruction predicted = *branch;
    if (branch->branch > LIVESIM_BRANCH_CALL)
        predicted.target = guess ? guess : after(branch);
    else
        predicted.taken = !branch->taken;
    for (enum guide guide = 0; guide < GUIDES; guide++) {
        const struct predictor_copy *each = &path->copies[guide];
        if (each->is_taken && each->speculate)
            each->speculate(each->copy, &predicted);
        speculation_copy(path, guide);
    }
    path->shared.pc = predicted.taken ? predicted.target : after(branch);
    path->shared.run_count = 0;
}

void speculation_note(struct speculation *path, const struct livesim_instruction *branch, uint64_t guess)
{
    if (branch->redirect)
        begin(path, branch, guess);
    for (size_t i = 0; i < GUIDES; i++)
        path->copies[i].is_taken = false;
    if (path->last_targets)
        *last_target_of(path, branch->pc) = branch->taken ? branch->target : 0;
}

void speculation_end(struct speculation *path)
{
    for (size_t i = 0; i < path->shared.run_count; i++)
        path->instructions += path->shared.runs[i].fetched;
    path->shared.pc = path->shared.run_count = 0;
}

void speculation_warm(struct speculation *path)
{
    const struct machine *machine = path->machine;
    if (machine->warming.fetch && machine->pipeline.frontend->warm)
        machine->pipeline.frontend->warm(machine->pipeline.frontend_instance, machine->cycles);
    speculation_end(path);
}
