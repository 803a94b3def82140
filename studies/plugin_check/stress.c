#include "studies/plugin_check/stress.h"

#include "base/allocate.h"

enum { CODE = 0x10000, SCATTERED = 1 };

enum step_kind {
    STEP_ARITHMETIC,
    STEP_LOAD,
    STEP_STORE,
    STEP_PREFETCH,
    STEP_BRANCH,
    STEP_FENCE,
    STEP_ATOMIC,
    STEP_KINDS
};

#define PICK(random, ...) \
    ((const uint64_t[]){__VA_ARGS__}[random_below(random, COUNT_OF(((const uint64_t[]){__VA_ARGS__})))])

static void choose_addresses(struct stress_step *step, struct random *random, bool is_steady)
{
    step->base = (1 + random_below(random, 64)) << 40;
    step->base += PICK(random, 0, 0, 0, 8, 60);
    step->stride = is_steady ? PICK(random, 0, 8, 64, 192, 4160) : PICK(random, 0, 8, 64, 4160, 1 << 16, SCATTERED);
    step->span = is_steady ? 1UL << 39 : PICK(random, 1 << 12, 1 << 18, 1 << 24, 1UL << 32);
}

static void choose_kind(struct stored_instruction *instruction, struct random *random, enum step_kind kind)
{
    static const uint8_t operations[STEP_KINDS] = {
        [STEP_LOAD] = LIVESIM_OPERATION_LOAD,     [STEP_STORE] = LIVESIM_OPERATION_STORE,
        [STEP_BRANCH] = LIVESIM_OPERATION_BRANCH, [STEP_FENCE] = LIVESIM_OPERATION_FENCE,
        [STEP_ATOMIC] = LIVESIM_OPERATION_ATOMIC,
    };
    instruction->operation = operations[kind];
    instruction->loads = kind == STEP_LOAD || kind == STEP_ATOMIC;
    instruction->stores = kind == STEP_STORE || kind == STEP_ATOMIC;
    if (kind == STEP_ARITHMETIC)
        instruction->operation = (uint8_t)random_below(random, LIVESIM_OPERATION_FLOAT_DIVIDE + 1);
    else if (kind == STEP_BRANCH)
        instruction->branch = LIVESIM_BRANCH_CONDITIONAL;
    else if (kind == STEP_FENCE)
        instruction->access_bytes = (uint8_t)(LIVESIM_HINT_PARTIAL_FENCE + random_below(random, LIVESIM_ORDER_ALL + 1));
    else
        instruction->access_bytes = kind == STEP_PREFETCH ? LIVESIM_HINT_PREFETCH : 8;
    if (kind != STEP_ARITHMETIC && !instruction->loads)
        instruction->destinations[0] = 0;
}

static unsigned furthest_behind(struct machine *machine)
{
    unsigned chosen = 0;
    for (unsigned core = 1; core < machine_description(machine)->core_count; core++)
        if (machine_cycle(machine_core(machine, core)) < machine_cycle(machine_core(machine, chosen)))
            chosen = core;
    return chosen;
}

static bool next(struct source *source, uint64_t limit, struct trace *trace, struct error *error)
{
    struct stress *self = (struct stress *)source;
    struct stored_trace made = {.values = limit == 1 ? &self->random.state : NULL,
                                .processor = furthest_behind(self->machine)};
    struct stress_place *place = &self->places[made.processor];
    (void)error;
    for (; made.count < smaller(limit, STORED_TRACE_INSTRUCTIONS); made.count++) {
        const struct stress_step *step = &self->steps[place->step];
        struct stored_instruction *instruction = &made.instructions[made.count];
        uint64_t offset =
                     step->stride == SCATTERED ? random_next(&self->random) & -8UL : step->stride * place->iteration,
                 address = step->base + offset % step->span;
        *instruction = step->instruction;
        instruction->taken |= instruction->branch && step->stride == SCATTERED && offset & 8;
        instruction->target = instruction->access_bytes == LIVESIM_HINT_PREFETCH ? address : instruction->target;
        for (unsigned i = 0; i < instruction->loads + instruction->stores; i++)
            made.addresses[made.address_count++] = address;
        place->step = (place->step + 1) % self->step_count;
        place->iteration += !place->step;
    }
    block_finder_convert(&self->finder, &made, trace);
    return true;
}

void stress_open(struct stress *stress, struct machine *machine, uint64_t seed, bool is_steady)
{
    *stress = (struct stress){.source.next = next, .machine = machine, .random = random_seeded(seed, RANDOM_TESTS)};
    struct random *random = &stress->random;
    /* One kind of step makes up most of a loop, or all of it. */
    enum step_kind usual =
        (enum step_kind)PICK(random, STEP_ARITHMETIC, STEP_LOAD, STEP_LOAD, STEP_STORE, STEP_PREFETCH);
    uint64_t others_percent = PICK(random, 0, 10, 70), registers = PICK(random, 0, 0, 3, 24),
             spacing = PICK(random, 4, 4, 4, 62, 4096), length = 1 + random_below(random, STRESS_LONGEST_BODY);
    for (uint64_t i = 0; i <= length; i++) {
        struct stress_step *step = &stress->steps[stress->step_count++];
        struct stored_instruction *instruction = &step->instruction;
        *instruction = (struct stored_instruction){.pc = CODE + i * spacing, .length_bytes = 4};
        instruction->sources[0] = (uint8_t)random_below(random, registers + 1);
        instruction->destinations[0] = (uint8_t)(1 + random_below(random, registers + 1));
        bool is_other = random_below(random, 100) < others_percent;
        choose_kind(instruction, random,
                    i == length ? STEP_BRANCH
                    : is_other  ? (enum step_kind)random_below(random, STEP_KINDS)
                                : usual);
        choose_addresses(step, random, is_steady);
        instruction->taken = i == length;
        instruction->target = !instruction->branch ? 0 : i == length ? CODE : instruction->pc + spacing;
    }
}
