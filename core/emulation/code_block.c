#include "core/emulation/code_block.h"

#include "base/hash.h"
#include "core/emulation/stored_instruction.h"

#include <string.h>

_Static_assert(sizeof(struct livesim_uop) == 48, "it is hashed, so it must have no padding");

_Static_assert(MOST_BLOCK_INSTRUCTIONS *(MOST_OPERANDS / MOST_UOP_OPERANDS + 1) <= LIVESIM_MOST_BLOCK_UOPS,
               "as promised");

static enum livesim_form form_of(const struct livesim_uop *uop)
{
    unsigned operation = uop->operation, operands = uop->loads + uop->stores;
    if (uop->sources[3] || uop->destinations[1] || livesim_is_vector(uop) || uop->states_read || uop->states_written ||
        uop->prefetch || uop->loads_first || operands > 1 || (uop->branch && operation != LIVESIM_OPERATION_BRANCH))
        return LIVESIM_FORM_OTHER;
    unsigned result = uop->destinations[0];
    enum livesim_form simple = operands ? LIVESIM_FORM_OTHER : LIVESIM_FORM_SIMPLE;
    bool is_short = !operands && !uop->sources[2];
    switch (operation) {
    case LIVESIM_OPERATION_INTEGER:
        return is_short && result && result < LIVESIM_FIRST_FLOAT_REGISTER ? LIVESIM_FORM_INTEGER : simple;
    case LIVESIM_OPERATION_BRANCH: return is_short && !result && uop->branch ? LIVESIM_FORM_BRANCH : simple;
    case LIVESIM_OPERATION_MULTIPLY: return simple;
    case LIVESIM_OPERATION_FLOAT_ADD:
    case LIVESIM_OPERATION_FLOAT_MULTIPLY: return !operands && result ? LIVESIM_FORM_FLOAT : LIVESIM_FORM_OTHER;
    case LIVESIM_OPERATION_LOAD:
        return uop->loads && result && !uop->sources[2] ? LIVESIM_FORM_LOAD : LIVESIM_FORM_OTHER;
    case LIVESIM_OPERATION_STORE: return uop->stores && !result ? LIVESIM_FORM_STORE : LIVESIM_FORM_OTHER;
    default: return LIVESIM_FORM_OTHER;
    }
}

static unsigned part_count_of(const struct livesim_uop *whole)
{
    return (unsigned)(larger(larger(whole->loads, whole->stores), 1) + MOST_UOP_OPERANDS - 1) / MOST_UOP_OPERANDS;
}

static uint16_t share_of_part(unsigned total, unsigned number, unsigned count)
{
    return (uint16_t)(total * (number + 1) / count - total * number / count);
}

/* The destination goes before the mask, which is the last source of a vector instruction if it is v0. A load that has
 * four sources has it among them already. */
static void keep_destination(struct livesim_uop *part)
{
    size_t place = strnlen((const char *)part->sources, sizeof part->sources);
    if (place == sizeof part->sources || !part->destinations[0] || memchr(part->sources, part->destinations[0], place))
        return;
    if (place && part->sources[place - 1] == LIVESIM_FIRST_VECTOR_REGISTER &&
        part->vector.source_registers[place - 1] == 1)
        part->sources[place--] = LIVESIM_FIRST_VECTOR_REGISTER;
    part->sources[place] = part->destinations[0];
    part->vector.source_registers[place] = part->vector.destination_registers;
}

static struct livesim_uop part_of(const struct livesim_uop *whole, unsigned number, unsigned count)
{
    struct livesim_uop part = *whole;
    part.loads = share_of_part(whole->loads, number, count);
    part.stores = share_of_part(whole->stores, number, count);
    part.vector.length = share_of_part(whole->vector.length, number, count);
    part.continues = number > 0;
    if (number)
        keep_destination(&part);
    return part;
}

static const struct livesim_uop *split_wide_accesses(struct block_table *table, const struct livesim_uop *instructions,
                                                     size_t count, size_t uop_count)
{
    struct livesim_uop *uops = block_table_allocate(table, uop_count * sizeof *uops), *next = uops;
    for (const struct livesim_uop *each = instructions; each < instructions + count; each++)
        for (unsigned number = 0; number < part_count_of(each); number++)
            *next++ = part_of(each, number, part_count_of(each));
    return uops;
}

static const struct block_access *list_accesses(struct block_table *table, const struct livesim_uop *instructions,
                                                size_t count, size_t access_count)
{
    struct block_access *accesses = block_table_allocate(table, access_count * sizeof *accesses), *next = accesses;
    for (size_t place = 0; place < count; place++) {
        const struct livesim_uop *each = &instructions[place];
        if (each->may_end_in_new_line)
            *next++ = (struct block_access){each->pc, LIVESIM_CAUSE_FETCH, each->length_bytes, (uint8_t)place, true};
        for (unsigned i = 0; i < each->loads + each->stores; i++)
            *next++ = (struct block_access){each->pc, i < each->loads ? LIVESIM_CAUSE_LOAD : LIVESIM_CAUSE_STORE,
                                            each->access_bytes, (uint8_t)place, false};
        if (each->prefetch)
            *next++ = (struct block_access){each->pc, LIVESIM_CAUSE_PREFETCH, 1, (uint8_t)place,
                                            each->prefetch == LIVESIM_PREFETCH_CODE};
    }
    return accesses;
}

static void add_to_tally(uint16_t *tally, const struct livesim_uop *instruction)
{
    tally[instruction->operation]++;
    tally[TALLY_LOADS] += instruction->loads > 0;
    tally[TALLY_STORES] += instruction->stores > 0;
    for (size_t i = 0; i < sizeof instruction->sources; i++) {
        tally[TALLY_OPERANDS] += instruction->sources[i] != 0;
        tally[TALLY_RESULTS] += instruction->destinations[i] != 0;
        tally[TALLY_FLOAT_OPERANDS] += instruction->sources[i] >= LIVESIM_FIRST_FLOAT_REGISTER;
        tally[TALLY_FLOAT_RESULTS] += instruction->destinations[i] >= LIVESIM_FIRST_FLOAT_REGISTER;
    }
}

/* Sums up the first so many instructions. Returns how many accesses they make. */
static size_t sum_up(struct code_block *block, const struct livesim_uop *instructions, size_t count)
{
    const struct livesim_uop *last = &instructions[count - 1];
    size_t fetches = 0;
    for (const struct livesim_uop *each = instructions; each <= last; each++) {
        add_to_tally(block->tally, each);
        block->shown.uop_count += part_count_of(each);
        block->address_count += livesim_address_count(each);
        fetches += each->may_end_in_new_line;
    }
    block->instructions = instructions;
    block->count = (uint32_t)count;
    block->pc = instructions->pc;
    block->end_pc = last->pc + last->length_bytes;
    return fetches + block->address_count;
}

static uint64_t last_line_of(const struct livesim_uop *instruction)
{
    return (instruction->pc + instruction->length_bytes - 1) / LIVESIM_LINE_BYTES;
}

static struct code_block *describe(struct block_table *table, const struct livesim_uop *given, size_t count,
                                   uint64_t target)
{
    struct code_block *block = block_table_allocate(table, sizeof *block + count * sizeof *given);
    struct livesim_uop *instructions = memcpy(block + 1, given, count * sizeof *given);
    for (size_t i = 0; i < count; i++) {
        instructions[i].form = form_of(&instructions[i]);
        instructions[i].may_end_in_new_line = !i || last_line_of(&given[i]) != last_line_of(&given[i - 1]);
    }
    size_t access_count = sum_up(block, instructions, count), uop_count = block->shown.uop_count;
    block->shown.uops = uop_count == count ? instructions : split_wide_accesses(table, instructions, count, uop_count);
    block->accesses = list_accesses(table, instructions, count, access_count);
    block->accesses_end = block->accesses + access_count;
    block->table = table;
    if (block_last(block)->branch)
        block->branch = shown_instruction(
            stored_instruction_of(block_last(block), &(struct livesim_run){.target = target}, (uint64_t[]){0}));
    return block;
}

/* Keys have 64 bits, which are too many to collide. */
struct code_block *block_find(struct block_table *table, const struct livesim_uop *instructions, size_t count,
                              uint64_t target)
{
    unsigned branch = instructions[count - 1].branch;
    target = branch && branch_is_direct(branch) ? target : 0;
    uint64_t key = hash_bytes(instructions, count * sizeof *instructions).low + target * 0x9e3779b97f4a7c15;
    struct code_block *block = map_get(&table->by_content, key);
    if (!block)
        map_put(&table->by_content, key, block = describe(table, instructions, count, target));
    return block;
}

/* It shares the arrays of the whole block. */
struct code_block *block_prefix(struct code_block *block, size_t count)
{
    struct block_table *table = block->table;
    uint64_t key = (uintptr_t)block + count;
    _Static_assert(MOST_BLOCK_INSTRUCTIONS < sizeof *block, "the keys of two blocks' prefixes do not meet");
    struct code_block *prefix = count == block->count ? block : map_get(&table->by_content, key);
    if (prefix)
        return prefix;
    prefix = block_table_allocate(table, sizeof *prefix);
    *prefix = (struct code_block){.shown.uops = block->shown.uops, .accesses = block->accesses, .table = table};
    prefix->accesses_end = block->accesses + sum_up(prefix, block->instructions, count);
    map_put(&table->by_content, key, prefix);
    return prefix;
}

struct code_block *block_variant(struct code_block *block, const struct livesim_uop *last)
{
    uint64_t key = hash_bytes(last, sizeof *last).low + (uintptr_t)block;
    struct code_block *variant = map_get(&block->table->by_content, key);
    if (variant)
        return variant;
    struct livesim_uop instructions[MOST_BLOCK_INSTRUCTIONS];
    memcpy(instructions, block->instructions, block->count * sizeof *instructions);
    instructions[block->count - 1] = *last;
    map_put(&block->table->by_content, key, variant = describe(block->table, instructions, block->count, 0));
    return variant;
}

void *block_table_allocate(struct block_table *table, size_t bytes)
{
    table->bytes += bytes;
    return arena_allocate(&table->arena, 1, bytes);
}

bool block_table_renew(struct block_table *table)
{
    /* That is more than the traces of a thread that reads ahead can need, even with the widest accesses. */
    enum { MOST_BYTES = 256 << 20 };
    if (table->bytes < MOST_BYTES)
        return false;
    map_free(&table->by_content);
    arena_free(&table->older_arena);
    *table = (struct block_table){.older_arena = table->arena};
    return true;
}

void block_table_free(struct block_table *table)
{
    map_free(&table->by_content);
    arena_free(&table->arena);
    arena_free(&table->older_arena);
}
