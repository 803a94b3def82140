/* The filter that warming puts before the caches: a direct-mapped cache for code, and another for data. One with no
 * more sets than a cache drops only what would have hit in that cache's most recent line of a set, and so changes
 * nothing there (Puzak's trace stripping). All zeros is an empty filter. */
#pragma once

#include "core/emulation/guest_memory.h"

/* These are the sets of a usual first level. Four times as many would shorten a history by a third, but the few
 * accesses that they misplace are enough to send a policy that learns on another course. */
enum { FILTER_LINES = 64 };

/* An entry is the last address of its line; in the filter of data, less one while the line is clean. */
struct filter {
    uint64_t code[FILTER_LINES], data[FILTER_LINES];
};

/* An operand as the filter sees it. */
struct filtered_operand {
    uint32_t last_offset; /* its bytes, less one */
    uint32_t only_reads;  /* 1 if a clean line will do */
};

static inline struct filtered_operand filtered_operand_of(unsigned bytes, bool writes)
{
    return (struct filtered_operand){bytes ? bytes - 1 : 0, !writes};
}

/* An access passes unless the filter has every line that it touches, and has them written if it writes. */
__attribute__((always_inline)) static inline bool filter_passes(struct filter *filter, struct filtered_operand operand,
                                                                uint64_t address)
{
    uint64_t last = line_end(address + operand.last_offset);
    /* The entry of the first line is that of the last only if they are one. */
    if (__builtin_expect((filter->data[address / LINE_BYTES % FILTER_LINES] | operand.only_reads) == last, true))
        return false;
    bool passes = false;
    for (uint64_t line = line_end(address);; line += LINE_BYTES) {
        uint64_t *entry = &filter->data[line / LINE_BYTES % FILTER_LINES];
        bool lacks = (*entry | operand.only_reads) != line;
        *entry = lacks ? line - operand.only_reads : *entry;
        passes |= lacks;
        if (__builtin_expect(line == last, true))
            return passes;
    }
}

static inline uint64_t filter_lacks_code(const struct filter *filter, uint64_t address)
{
    return filter->code[address / LINE_BYTES % FILTER_LINES] ^ line_end(address);
}

/* For one line. */
static inline bool filter_passes_fetch(struct filter *filter, uint64_t address)
{
    bool passes = filter_lacks_code(filter, address);
    filter->code[address / LINE_BYTES % FILTER_LINES] = line_end(address);
    return passes;
}

/* False if no fetch of a block can pass. It changes nothing. */
static inline bool filter_may_pass_block(const struct filter *filter, uint64_t pc, uint64_t end_pc)
{
    return filter_lacks_code(filter, pc) | filter_lacks_code(filter, end_pc - 1) | (end_pc - pc > LINE_BYTES);
}
