#include "studies/smarts/warmer.h"

#include "core/emulation/filter.h"

#include <string.h>

/* So many of a block's operands are copied at a time, whether or not it has them. */
enum { OPERANDS_AT_ONCE = 4 };
enum { USUAL_WAITING = 512, MOST_WAITING = USUAL_WAITING + LOG_WORDS };

struct site {
    uint64_t pc;
    uint8_t cause, bytes;
    bool stores;
};

struct block {
    uint64_t pc, end_pc;
    uint32_t count, operand_count;
    struct livesim_instruction last;
    const uint8_t *owners, *lengths; /* the place in the block of each operand's instruction; of each instruction */
    struct site fetch, operands[];
};

struct warmer {
    struct follower follower;
    struct execution *execution;
    struct filter filter;
    struct trace branches;
    /* A loop over each block's accesses would end at a place that the host cannot predict, so they wait in a row. */
    const struct site *sites[MOST_WAITING];
    uint64_t addresses[MOST_WAITING];
    struct livesim_request requests[MOST_WAITING];
};

static struct site site_of(const struct livesim_instruction *owner, unsigned operand)
{
    if (livesim_is_prefetch(owner))
        return (struct site){owner->pc, LIVESIM_CAUSE_PREFETCH, .bytes = 1};
    bool stores = operand >= owner->loads;
    return (struct site){owner->pc, stores ? LIVESIM_CAUSE_STORE : LIVESIM_CAUSE_LOAD, owner->access_bytes,
                         .stores = stores};
}

static const void *describe(struct follower *follower, const struct livesim_instruction *instructions, size_t count,
                            struct arena *arena)
{
    (void)follower;
    const struct livesim_instruction *last = &instructions[count - 1];
    size_t operands = 0;
    for (size_t i = 0; i < count; i++)
        operands += logged_operands(&instructions[i]);
    struct block *block = arena_allocate(
        arena, 1, sizeof *block + (operands + OPERANDS_AT_ONCE) * sizeof(struct site) + operands + count);
    uint8_t *owners = (uint8_t *)&block->operands[operands + OPERANDS_AT_ONCE], *lengths = owners + operands;
    *block = (struct block){.pc = instructions->pc,
                            .end_pc = last->pc + last->length_bytes,
                            .count = (uint32_t)count,
                            .last = *last,
                            .owners = owners,
                            .lengths = lengths,
                            .fetch = {instructions->pc, LIVESIM_CAUSE_FETCH, .bytes = 1}};
    for (size_t i = 0; i < count; i++) {
        lengths[i] = instructions[i].length_bytes;
        for (unsigned operand = 0; operand < logged_operands(&instructions[i]); operand++) {
            owners[block->operand_count] = (uint8_t)i;
            block->operands[block->operand_count++] = site_of(&instructions[i], operand);
        }
    }
    return block;
}

static void warm_caches(struct warmer *self, size_t waiting)
{
    struct machine *machine = self->execution->machine;
    uint64_t cycle = machine_cycle(machine);
    size_t count = 0;
    for (size_t i = 0; i < waiting; i++) {
        const struct site *site = self->sites[i];
        /* Fetches have passed the filter before they wait. */
        if (site->cause == LIVESIM_CAUSE_FETCH ||
            filter_passes(&self->filter, filtered_operand_of(site->bytes, site->stores), self->addresses[i]))
            self->requests[count++] = (struct livesim_request){.address = self->addresses[i],
                                                               .cycle = cycle,
                                                               .pc = site->pc,
                                                               .bytes = site->bytes,
                                                               .cause = site->cause,
                                                               .writes = site->stores,
                                                               .warming = true};
    }
    machine_warm_requests(machine, self->requests, count, 0);
}

static void warm_predictors(struct warmer *self, size_t branches)
{
    self->branches.count = branches;
    machine_warm_predictors(self->execution->machine, &self->branches);
}

/* These return how many accesses wait then. */
static size_t add_fetches(struct warmer *self, size_t waiting, const struct block *block, uint64_t end_pc)
{
    for (uint64_t pc = block->pc; pc < end_pc; pc = line_end(pc) + 1) {
        self->sites[waiting] = &block->fetch;
        self->addresses[waiting] = pc;
        waiting += filter_passes_fetch(&self->filter, pc);
    }
    return waiting;
}

/* A block is fetched before its operands. */
static inline size_t add_block(struct warmer *self, size_t waiting, const struct block *block, uint64_t end_pc,
                               const uint64_t *addresses, size_t operands)
{
    if (filter_may_pass_block(&self->filter, block->pc, end_pc))
        waiting = add_fetches(self, waiting, block, end_pc);
    size_t copied = 0;
    do {
        for (size_t i = 0; i < OPERANDS_AT_ONCE; i++)
            self->sites[waiting + copied + i] = &block->operands[copied + i];
        memcpy(&self->addresses[waiting + copied], &addresses[copied], OPERANDS_AT_ONCE * sizeof *addresses);
    } while ((copied += OPERANDS_AT_ONCE) < operands);
    return waiting + operands;
}

static size_t add_part_of_block(struct warmer *self, size_t waiting, const struct block *block,
                                const uint64_t *addresses, uint64_t instructions)
{
    uint64_t end_pc = block->pc, operands = 0;
    for (size_t i = 0; i < instructions; i++)
        end_pc += block->lengths[i];
    while (operands < block->operand_count && block->owners[operands] < instructions)
        operands++;
    return add_block(self, waiting, block, end_pc, addresses, operands);
}

static const struct block *block_of(uint64_t word)
{
    return (const struct block *)word; // NOLINT(performance-no-int-to-ptr)
}

static void on_log(struct follower *follower, const uint64_t *log, uint64_t instructions, uint64_t next_pc)
{
    struct warmer *self = (struct warmer *)follower;
    size_t waiting = 0, branches = 0;
    while (instructions > 0) {
        const struct block *block = block_of(*log++);
        if (block->count > instructions) {
            waiting = add_part_of_block(self, waiting, block, log, instructions);
            break;
        }
        const uint64_t *addresses = log;
        log += block->operand_count;
        instructions -= block->count;
        uint64_t following = instructions ? block_of(*log)->pc : next_pc;
        waiting = add_block(self, waiting, block, block->end_pc, addresses, block->operand_count);

        struct livesim_instruction *branch = &self->branches.instructions[branches];
        bool is_conditional = block->last.branch == LIVESIM_BRANCH_CONDITIONAL;
        *branch = block->last;
        branch->taken = !is_conditional | (following != block->end_pc);
        branch->target = is_conditional ? block->last.target : following;
        branches += block->last.branch != LIVESIM_BRANCH_NONE;
        if (branches == TRACE_INSTRUCTIONS || waiting >= USUAL_WAITING) {
            warm_predictors(self, branches);
            warm_caches(self, waiting);
            waiting = branches = 0;
        }
    }
    warm_predictors(self, branches);
    warm_caches(self, waiting);
}

static void on_trace(struct follower *follower, const struct trace *trace)
{
    struct warmer *self = (struct warmer *)follower;
    memcpy(self->branches.instructions, trace->instructions, trace->count * sizeof *trace->instructions);
    warm_predictors(self, trace->count);
    machine_warm_caches(self->execution->machine, trace);
    memset(&self->filter, 0, sizeof self->filter);
}

static bool ignores_filtered(const struct part *level)
{
    uint64_t way_bytes = part_value(level, LIVESIM_ROLE_SIZE) / larger(part_value(level, LIVESIM_ROLE_WAYS), 1);
    return level->module->self_contained && part_value(level, LIVESIM_ROLE_LINE) == LINE_BYTES &&
           way_bytes % ((uint64_t)FILTER_LINES * LINE_BYTES) == 0;
}

struct warmer *warmer_create(struct execution *execution)
{
    const struct description *machine = execution->description;
    if (execution->run->program->is_trace || execution->guest->engine == ENGINE_INTERPRETER ||
        !description_keeps_latest(machine) || description_predicts_in_samples(machine) ||
        description_needs_timing(machine) || machine->fetch_level == machine->data_level ||
        !ignores_filtered(&machine->parts[machine->fetch_level]) ||
        !ignores_filtered(&machine->parts[machine->data_level]))
        return NULL;
    struct warmer *self = allocate(1, sizeof *self);
    self->follower = (struct follower){.describe = describe, .on_log = on_log, .on_trace = on_trace};
    self->execution = execution;
    guest_follow(execution->guest, &self->follower);
    return self;
}

bool warmer_advance(struct warmer *warmer, uint64_t instructions, struct error *error)
{
    /* The filter knows nothing of what has been simulated since the last. */
    memset(&warmer->filter, 0, sizeof warmer->filter);
    return execution_advance(warmer->execution, instructions, error);
}
