#include "core/emulation/asids.h"

static void add_to_instructions(struct asids asids, struct livesim_instruction *instructions, size_t count)
{
    for (struct livesim_instruction *each = instructions; each < instructions + count; each++) {
        each->pc |= asids.code;
        if (each->branch || livesim_is_prefetch(each))
            each->target = livesim_hint_of(each) == LIVESIM_HINT_PREFETCH ? data_address(asids, each->target)
                                                                          : each->target | asids.code;
    }
}

void asids_add_to_trace(struct asids asids, struct trace *trace)
{
    if (asids_are_plain(asids))
        return;
    trace->address_space = address_space_number(asids);
    add_to_instructions(asids, trace->instructions, trace->count);
    for (size_t i = 0; i < trace->address_count; i++)
        trace->addresses[i] = data_address(asids, trace->addresses[i]);
}

struct logged_block {
    const void *inner_word;
    uint64_t instructions, operands;
};

static const void *describe(struct follower *follower, const struct livesim_instruction *instructions, size_t count,
                            struct arena *arena)
{
    struct asid_follower *self = (struct asid_follower *)follower;
    struct logged_block *block = arena_allocate(arena, 1, sizeof *block);
    struct livesim_instruction *copy = memcpy(allocate(count, sizeof *copy), instructions, count * sizeof *copy);
    add_to_instructions(self->asids, copy, count);
    *block = (struct logged_block){self->inner->describe(self->inner, copy, count, arena), count, 0};
    for (size_t i = 0; i < count; i++)
        block->operands += logged_operands(&copy[i]);
    free(copy);
    return block;
}

static void on_log(struct follower *follower, const uint64_t *log, uint64_t instructions, uint64_t next_pc)
{
    struct asid_follower *self = (struct asid_follower *)follower;
    uint64_t *word = self->log;
    for (uint64_t passed = 0; passed < instructions;) {
        const struct logged_block *block = (const struct logged_block *)*log++; // NOLINT(performance-no-int-to-ptr)
        *word++ = (uintptr_t)block->inner_word;
        for (uint64_t i = 0; i < block->operands; i++)
            *word++ = data_address(self->asids, *log++);
        passed += block->instructions;
    }
    self->inner->on_log(self->inner, self->log, instructions, next_pc | self->asids.code);
}

static void on_trace(struct follower *follower, const struct trace *trace)
{
    struct asid_follower *self = (struct asid_follower *)follower;
    struct trace copy;
    copy.count = trace->count;
    copy.address_count = trace->address_count;
    copy.values = trace->values;
    memcpy(copy.instructions, trace->instructions, trace->count * sizeof *copy.instructions);
    memcpy(copy.addresses, trace->addresses, trace->address_count * sizeof *copy.addresses);
    asids_add_to_trace(self->asids, &copy);
    self->inner->on_trace(self->inner, &copy);
}

struct asid_follower *asid_follower_create(struct follower *inner, struct asids asids)
{
    struct asid_follower *self = allocate(1, sizeof *self);
    self->follower = (struct follower){.describe = describe, .on_log = on_log, .on_trace = on_trace};
    self->inner = inner;
    self->asids = asids;
    return self;
}
