/* The program's code in straight-line blocks, for wrong paths. Where the machine can read the program's memory, they
 * are decoded from that. Otherwise they are those that it has seen run. A block is never read a second time. */
#pragma once

#include "core/emulation/guest_memory.h"
#include "core/emulation/source.h"

enum { LONGEST_WRONG_BLOCK = 32 };

/* A zeroed one knows nothing. It borrows the memory. */
struct code {
    struct guest_memory *memory; /* or NULL */
    struct block_table table;
    struct map blocks; /* by their first address */
    /* Of the block that is running. */
    struct livesim_uop seen[LONGEST_WRONG_BLOCK];
    size_t seen_count;
    bool is_known;
};

/* NULL where there is no code that it knows. */
const struct code_block *code_find(struct code *code, uint64_t pc);
/* For every run in turn. */
void code_learn(struct code *code, const struct livesim_run *runs, size_t count);
void code_free(struct code *code);
