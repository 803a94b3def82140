/* A trace as the decoders of files make it, with a record for each instruction, and the way from there to blocks. */
#pragma once

#include "core/emulation/stored_instruction.h"

enum {
    STORED_TRACE_INSTRUCTIONS = 256,
    USUAL_STORED_ADDRESSES = 2 * STORED_TRACE_INSTRUCTIONS,
    STORED_TRACE_ADDRESSES = USUAL_STORED_ADDRESSES + MOST_OPERANDS,
};

/* The fields are those of struct trace. A prefetch has its address in `target`, and none in the list. */
struct stored_trace {
    size_t count, address_count;
    const uint64_t *values;
    unsigned processor;
    struct circumstances circumstances;
    struct stored_instruction instructions[STORED_TRACE_INSTRUCTIONS];
    uint64_t addresses[STORED_TRACE_ADDRESSES];
};

/* Whether a trace had better end with this, its `count`th instruction, than a little later in the middle of a block.
 * Each piece of a block would need a description of its own. */
static inline bool is_good_end(size_t count, const struct stored_instruction *last)
{
    return count > STORED_TRACE_INSTRUCTIONS * 3 / 4 && ends_block(last->operation, last->branch);
}

struct stored_source {
    /* As that of struct source. */
    bool (*next)(struct stored_source *source, uint64_t limit, struct stored_trace *trace, struct error *error);
    void (*close)(struct stored_source *source); /* of one that reads a trace's file */
};

/* It owns the blocks. A zeroed finder knows none. */
struct block_finder {
    struct block_table table;
    struct map by_pc;
};

/* Replaces `trace`. */
void block_finder_convert(struct block_finder *finder, const struct stored_trace *stored, struct trace *trace);
void block_finder_free(struct block_finder *finder);
