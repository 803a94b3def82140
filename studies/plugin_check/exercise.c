#include "studies/plugin_check/exercise.h"

#include "base/allocate.h"

/* A dispatcher calls one of the functions, each a loop with this many instructions in its body. */
enum { BODY = 24, DISPATCHER = 0x10000, CODE = 0x20000, FUNCTION_BYTES = 1088, DATA = 0x10000000 };
enum { STEP_CALL, STEP_BODY, STEP_LOOP = STEP_BODY + BODY, STEP_RETURN, STEP_JUMP };

static struct stored_instruction branch(uint64_t pc, enum livesim_branch_kind kind, uint64_t target, bool taken)
{
    return (struct stored_instruction){.pc = pc,
                                       .target = target,
                                       .sources = {1},
                                       .operation = LIVESIM_OPERATION_BRANCH,
                                       .length_bytes = 4,
                                       .branch = kind,
                                       .taken = taken};
}

/* What an instruction is follows from its address, and what it does this time from the iteration or by chance. */
static struct stored_instruction body(struct exercise *self, uint64_t pc, uint64_t *address)
{
    uint64_t traits = random_next(&(struct random){pc}), kind = traits % 10, manner = traits / 10 % 4;
    if (kind == 0)
        return branch(pc, LIVESIM_BRANCH_CONDITIONAL, pc + 8,
                      manner < 2 ? self->iteration % (manner + 2) == 0 : random_below(&self->random, 4 * manner) == 0);
    struct stored_instruction instruction = {.pc = pc,
                                             .sources = {1 + (traits >> 8) % 12},
                                             .destinations = {1 + (traits >> 16) % 12},
                                             .operation = kind == 1   ? LIVESIM_OPERATION_MULTIPLY
                                                          : kind == 2 ? LIVESIM_OPERATION_FLOAT_ADD
                                                                      : LIVESIM_OPERATION_INTEGER,
                                             .length_bytes = 4};
    if (kind < 7)
        return instruction;
    uint64_t array_bytes = 4096UL << 3 * ((traits >> 24) % 4);
    *address = DATA + (manner ? (traits >> 32) * 64 + self->visits[self->function] * 8 * manner * manner
                              : random_next(&self->random) / 8 * 8) %
                          array_bytes;
    instruction.operation = kind == 9 ? LIVESIM_OPERATION_STORE : LIVESIM_OPERATION_LOAD;
    instruction.loads = kind != 9;
    instruction.stores = kind == 9;
    instruction.access_bytes = 8;
    return instruction;
}

static struct stored_instruction step(struct exercise *self, uint64_t *address)
{
    uint64_t first = CODE + self->function * FUNCTION_BYTES, now = self->step++, pc = first + 4 * (now - STEP_BODY);
    struct stored_instruction instruction;
    switch (now) {
    case STEP_CALL: return branch(DISPATCHER, LIVESIM_BRANCH_INDIRECT_CALL, first, true);
    case STEP_LOOP:
        self->visits[self->function]++;
        self->iteration = (self->iteration + 1) % (3 + self->function % 13);
        self->step = self->iteration ? STEP_BODY : STEP_RETURN;
        return branch(pc, LIVESIM_BRANCH_CONDITIONAL, first, self->iteration);
    case STEP_RETURN: return branch(pc, LIVESIM_BRANCH_RETURN, DISPATCHER + 4, true);
    case STEP_JUMP:
        self->function = random_below(&self->random, 4) ? (self->function + 7) % EXERCISE_FUNCTIONS
                                                        : random_below(&self->random, EXERCISE_FUNCTIONS);
        self->step = STEP_CALL;
        return branch(DISPATCHER + 4, LIVESIM_BRANCH_JUMP, DISPATCHER, true);
    default:
        instruction = body(self, pc, address);
        instruction.taken &= self->step < STEP_LOOP;
        self->step += instruction.taken;
        return instruction;
    }
}

static bool next(struct source *source, uint64_t limit, struct trace *trace, struct error *error)
{
    struct exercise *self = (struct exercise *)source;
    struct stored_trace made = {.values = limit == 1 ? &self->iteration : NULL};
    (void)error;
    for (; made.count < smaller(limit, STORED_TRACE_INSTRUCTIONS); made.count++) {
        made.instructions[made.count] = step(self, &made.addresses[made.address_count]);
        made.address_count += operands_of(&made.instructions[made.count]);
    }
    block_finder_convert(&self->finder, &made, trace);
    return true;
}

struct exercise exercise_create(uint64_t seed)
{
    return (struct exercise){.source.next = next, .random = random_seeded(seed, RANDOM_TESTS)};
}
