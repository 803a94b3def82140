#include "core/machine/code.h"

#include "core/emulation/listing.h"
#include "core/emulation/riscv/decode.h"

static bool is_last(const struct livesim_uop *instruction, size_t count)
{
    return instruction->branch || instruction->operation == LIVESIM_OPERATION_SYSTEM || count == LONGEST_WRONG_BLOCK;
}

static const struct code_block *keep(struct code *code, const struct livesim_uop *instructions, size_t count,
                                     uint64_t target)
{
    struct code_block *block = block_find(&code->table, instructions, count, target);
    map_put(&code->blocks, instructions->pc, block);
    return block;
}

static bool describe(struct guest_memory *memory, uint64_t pc, struct listed *listed)
{
    struct decoded decoded;
    if (memory->look_up)
        return memory->look_up(memory, pc, listed);
    if (decode_from(memory, pc, &decoded) != STOP_NONE)
        return false;
    *listed = (struct listed){decode_describe(&decoded, pc), .target = decode_target(&decoded, pc)};
    return true;
}

const struct code_block *code_find(struct code *code, uint64_t pc)
{
    const struct code_block *block = map_get(&code->blocks, pc);
    if (block || !code->memory)
        return block;
    struct livesim_uop instructions[LONGEST_WRONG_BLOCK];
    struct listed listed = {0};
    size_t count = 0;
    for (; !is_last(&listed.instruction, count) && describe(code->memory, pc, &listed);
         pc += listed.instruction.length_bytes)
        instructions[count++] = listed.instruction;
    return count ? keep(code, instructions, count, listed.target) : NULL;
}

void code_learn(struct code *code, const struct livesim_run *runs, size_t count)
{
    for (const struct livesim_run *run = runs; !code->memory && run < runs + count; run++)
        for (const struct livesim_uop *each = block_of(run)->instructions; each <= block_last(block_of(run)); each++) {
            if (!code->seen_count)
                code->is_known = map_get(&code->blocks, each->pc);
            if (!code->is_known)
                code->seen[code->seen_count] = *each;
            if (!is_last(each, ++code->seen_count))
                continue;
            if (!code->is_known)
                keep(code, code->seen, code->seen_count, run->target);
            code->seen_count = 0;
        }
}

void code_free(struct code *code)
{
    map_free(&code->blocks);
    block_table_free(&code->table);
}
