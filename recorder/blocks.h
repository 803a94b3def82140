/* The blocks that QEMU has translated, each decoded once, and the listing of their instructions. */
#pragma once

#include "base/allocate.h"
#include "base/map.h"
#include "recorder/decoders/decoder.h"
#include "recorder/protocol.h"

enum { COPIED_AT_ONCE = 8 };

/* The `marks` of an instruction until it is packed. */
enum { MARK_REPEATS = 1, MARK_UNKNOWN = 2, MARK_START = 4, MARK_STOP = 8 };

/* Its instructions have no memory operands yet, and have their marks. There is room for a multiple of COPIED_AT_ONCE.
 */
struct code_run {
    uint64_t virtual_pc; /* its instructions' addresses also tell address spaces apart */
    uint64_t last_successor;
    size_t count;
    bool in_kernel, has_marks;
    struct stored_instruction instructions[];
};

/* Zero it, and then set the first fields. It owns the rest. */
struct blocks {
    const struct decoder *decoder;
    enum isa isa;
    bool is_system;
    struct addresses starts, stops; /* to be marked */

    struct code_run **by_number; /* from 1 */
    size_t count;
    struct map by_content, pages, listed;
    struct buffer listing;
    struct arena arena;
};

/* Takes the content of a FRAME_BLOCK; false if that makes no sense. */
bool blocks_add(struct blocks *blocks, struct reader frame);
/* Puts the listing in order. */
struct reader blocks_listing(struct blocks *blocks);
void blocks_free(struct blocks *blocks);

enum { SPACE_SHIFT = 48, SPACES = 256 };

/* An address of code, without what tells its address space from others. */
static inline uint64_t virtual_pc_of(uint64_t pc)
{
    return (int64_t)pc < 0 ? pc : pc % (1UL << SPACE_SHIFT);
}
