/* The description of a block of code, which is made once and shared by all its runs. A table finds blocks by their
 * content, so code that is decoded again, or by another engine, has the same block. */
#pragma once

#include "base/allocate.h"
#include "base/map.h"

#include <livesim/memory.h>
#include <livesim/stream.h>

enum { MOST_BLOCK_INSTRUCTIONS = 96 };

/* Of an instruction, and of a micro-operation. One that both loads and stores may have that many of each. */
enum { MOST_OPERANDS = 1024, MOST_UOP_OPERANDS = UINT8_MAX };

/* What a block asks of the caches, in the order in which a core does. A fetch stands before each instruction that may
 * end in a new line. Every other access has an address in the trace. */
struct block_access {
    uint64_t pc;
    uint8_t cause; /* enum livesim_cause */
    uint8_t bytes;
    uint8_t place; /* of its instruction */
    bool is_of_code;
};

/* The places in a block's tally. Each operation has one before these. */
enum {
    TALLY_LOADS = LIVESIM_OPERATIONS, /* instructions that read memory */
    TALLY_STORES,
    TALLY_OPERANDS, /* registers read */
    TALLY_RESULTS,
    TALLY_FLOAT_OPERANDS,
    TALLY_FLOAT_RESULTS,
    TALLY_ROOM = (TALLY_FLOAT_RESULTS + 8) / 8 * 8,
};

struct code_block {
    struct livesim_block shown; /* first, so that a run leads here */
    uint16_t tally[TALLY_ROOM];
    uint32_t count, address_count;
    uint64_t pc, end_pc;
    struct livesim_instruction branch;      /* that ends it, without an outcome; or zeros */
    const struct livesim_uop *instructions; /* each whole, even if a core is shown several micro-operations */
    const struct block_access *accesses, *accesses_end;
    struct block_table *table;
    void *note; /* for the one follower of its guest */
};

static inline struct code_block *block_of(const struct livesim_run *run)
{
    return (struct code_block *)run->block;
}

static inline const struct livesim_uop *block_last(const struct code_block *block)
{
    return &block->instructions[block->count - 1];
}

/* Gives the branch that ends a run as predictors see it, or zeros. It is made in place, since the host would stall on a
 * wide copy of what has only just been written. */
static inline void branch_of(const struct livesim_run *run, struct livesim_instruction *branch)
{
    *branch = block_of(run)->branch;
    branch->target = run->target;
    branch->taken = run->taken;
}

static inline bool branch_is_direct(unsigned kind)
{
    return kind <= LIVESIM_BRANCH_CALL;
}

/* Whether no instruction may follow it in a block of a trace. */
static inline bool ends_block(unsigned operation, unsigned branch)
{
    return branch || operation == LIVESIM_OPERATION_SYSTEM || operation == LIVESIM_OPERATION_DIVIDE;
}

/* It owns its blocks. A zeroed table is an empty one. */
struct block_table {
    struct map by_content;
    struct arena arena, older_arena;
    size_t bytes;
};

/* `target` is that of a last instruction which is a direct branch. In a trace, each must start where the one before it
 * ends. */
struct code_block *block_find(struct block_table *table, const struct livesim_uop *instructions, size_t count,
                              uint64_t target);
/* The first so many instructions of a block, for a run that is cut short. */
struct code_block *block_prefix(struct code_block *block, size_t count);
/* The same block with another last instruction. */
struct code_block *block_variant(struct code_block *block, const struct livesim_uop *last);

/* Zeroed memory that lasts as long as the blocks that are found now. */
void *block_table_allocate(struct block_table *table, size_t bytes);
/* Bounds the memory of a program that keeps making new code. If it returns true, the table has begun afresh, and its
 * owner must forget the blocks that it has found. Those last until the next time, for the traces that still wait. */
bool block_table_renew(struct block_table *table);
void block_table_free(struct block_table *table);
