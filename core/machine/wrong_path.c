#include "core/machine/wrong_path.h"

#include "core/machine/internals.h"

static uint64_t *last_target_of(const struct wrong_path *path, uint64_t pc)
{
    return &path->last_targets[(pc / 2 ^ pc >> 13) % LAST_OUTCOMES];
}

static uint64_t after(const struct livesim_instruction *instruction)
{
    return instruction->pc + instruction->length_bytes;
}

static uint64_t guess_target(struct wrong_path *path, enum guide guide, const struct target_predictor *predictor,
                             uint64_t pc)
{
    path->lookups[guide]++;
    return path->copies[guide].speculate ? predictor->functions.predict(path->copies[guide].copy, pc)
                                         : *last_target_of(path, pc);
}

/* Decode finds a branch that the BTB lacks, so the BTB changes only when the path gets there, and not where it goes. */
static void predict(struct wrong_path *path, struct livesim_instruction *branch)
{
    const struct branch_unit *unit = &path->machine->branch_unit;
    const struct predictor_copy *direction = &path->copies[GUIDE_DIRECTION];
    branch->taken = true;
    if (branch->branch == LIVESIM_BRANCH_CONDITIONAL) {
        path->lookups[GUIDE_DIRECTION]++;
        branch->taken = direction->speculate ? unit->direction.predict(direction->copy, branch->pc)
                                             : *last_target_of(path, branch->pc) == branch->target;
    } else if (branch->branch == LIVESIM_BRANCH_RETURN) {
        branch->target = guess_target(path, GUIDE_RAS, &unit->ras, branch->pc);
    } else if (branch->branch > LIVESIM_BRANCH_CALL) {
        branch->target = guess_target(path, GUIDE_INDIRECT, &unit->indirect, branch->pc);
    }
    for (const struct predictor_copy *each = path->copies; each < path->copies + GUIDES; each++)
        if (each->speculate)
            each->speculate(each->copy, branch);
}

static struct livesim_block *next_block(struct livesim_wrong_path *shared)
{
    struct wrong_path *path = (struct wrong_path *)shared;
    const struct code_block *code =
        path->pc && shared->block_count < MOST_WRONG_BLOCKS ? code_find(&path->code, path->pc) : NULL;
    if (!code)
        return NULL;
    struct livesim_instruction last = code->instructions[code->count - 1];
    if (last.branch)
        predict(path, &last);
    path->pc = last.operation == LIVESIM_OPERATION_SYSTEM ? 0 : last.taken ? last.target : after(&last);
    struct livesim_block *block = &path->blocks[shared->block_count++];
    const struct target_predictor *btb = &path->machine->branch_unit.btb;
    *block = (struct livesim_block){code->instructions, code->count, path->pc, .taken = last.taken,
                                    .is_unknown = last.taken && btb->functions.holds &&
                                                  !btb->functions.holds(btb->instance, last.pc)};
    return block;
}

static struct livesim_response send(struct livesim_wrong_path *shared, struct livesim_request request)
{
    struct wrong_path *path = (struct wrong_path *)shared;
    struct machine *machine = path->machine;
    bool fetches = request.cause == LIVESIM_CAUSE_FETCH;
    const struct instance *level =
        &machine->instances[fetches ? machine->description->fetch_level : machine->description->data_level];
    const uint64_t *sent = &level->next.requests[LIVESIM_CAUSE_PREFETCH];
    uint64_t before = *sent - level->level.prefetches - level->level.forwarded_prefetches;
    request.cause = LIVESIM_CAUSE_PREFETCH;
    request.core = (uint16_t)machine->number;
    request.wrong_path = true;
    struct livesim_response response = livesim_access(fetches ? &machine->fetch : &machine->data, &request);
    *(fetches ? &path->fetch_misses : &path->load_misses) +=
        *sent - level->level.prefetches - level->level.forwarded_prefetches - before;
    path->loads += !fetches;
    return response;
}

struct wrong_path *wrong_path_create(struct machine *machine)
{
    struct wrong_path *path = allocate(1, sizeof *path);
    const struct branch_unit *unit = &machine->branch_unit;
    const struct instance *btb = &machine->instances[PART_BTB],
                          *guides[GUIDES] = {&machine->instances[PART_BPRED], &machine->instances[PART_RAS],
                                             &machine->instances[PART_INDIRECT]};
    path->shared = (struct livesim_wrong_path){next_block, send, .blocks = path->blocks};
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

void wrong_path_destroy(struct wrong_path *path)
{
    if (!path)
        return;
    code_free(&path->code);
    free(path->last_targets);
    free(path);
}

void wrong_path_copy(struct wrong_path *path, enum guide guide)
{
    struct predictor_copy *each = &path->copies[guide];
    if (each->speculate && !each->is_taken)
        memcpy(each->copy, each->instance, each->bytes);
    each->is_taken = true;
}

/* A predictor that was right has been told of the branch already. */
static void begin(struct wrong_path *path, const struct livesim_instruction *branch, uint64_t guess)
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
        wrong_path_copy(path, guide);
    }
    path->pc = predicted.taken ? predicted.target : after(branch);
    path->shared.block_count = 0;
}

void wrong_path_note(struct wrong_path *path, const struct livesim_instruction *branch, uint64_t guess)
{
    if (branch->redirect)
        begin(path, branch, guess);
    for (size_t i = 0; i < GUIDES; i++)
        path->copies[i].is_taken = false;
    if (path->last_targets)
        *last_target_of(path, branch->pc) = branch->taken ? branch->target : 0;
}

void wrong_path_end(struct wrong_path *path)
{
    for (size_t i = 0; i < path->shared.block_count; i++)
        path->instructions += path->blocks[i].fetched;
    path->pc = path->shared.block_count = 0;
}

void wrong_path_warm(struct wrong_path *path)
{
    struct livesim_port *port = path->machine->warming.fetch;
    uint64_t walked = 0, line = 0;
    for (const struct livesim_block *block;
         port && walked < path->shared.usual_instructions && (block = next_block(&path->shared));
         walked += block->count)
        for (uint64_t at = block->instructions->pc; at < after(&block->instructions[block->count - 1]);
             at = line_end(at) + 1) {
            struct livesim_request request = {.address = at,
                                              .cycle = path->machine->cycles,
                                              .pc = at,
                                              .bytes = 1,
                                              .cause = LIVESIM_CAUSE_PREFETCH,
                                              .warming = true,
                                              .wrong_path = true};
            if (at / LINE_BYTES != line)
                port->access(port->instance, &request);
            line = at / LINE_BYTES;
        }
    wrong_path_end(path);
}
