/* A stretch of a trace file, decoded ahead of its use: what the decoder of each format fills. A decoder leaves 0 for
 * a branch's length or target that its records do not give. */
#pragma once

#include "base/bytes.h"
#include "core/emulation/guest_memory.h"
#include "core/emulation/stored_trace.h"

enum {
    STRETCH_INSTRUCTIONS = 4096,
    MOST_RECORD_ADDRESSES = 8,
    JOINED_ADDRESSES = 1 << 14, /* once a stretch has so many, an instruction of several records closes it */
    MOST_RECORD_BYTES = 1024,   /* with what its decoder reads of the next */
    MOST_INSTRUCTION_BYTES = 15,
};

struct stretch {
    struct stretch_end {
        size_t count, address_count, branch_count;
        size_t held_loads, held_stores; /* of an instruction whose last record is still to come */
        bool is_closed;
    } end; /* zeroed, the stretch is empty */
    struct stored_instruction instructions[STRETCH_INSTRUCTIONS];
    uint64_t values[STRETCH_INSTRUCTIONS]; /* of a format that has them */
    uint64_t addresses[STRETCH_INSTRUCTIONS * MOST_RECORD_ADDRESSES + JOINED_ADDRESSES + MOST_OPERANDS];
    uint16_t addresses_before[STRETCH_INSTRUCTIONS + 1]; /* each instruction, and the end */
    uint16_t branches[STRETCH_INSTRUCTIONS];             /* their places among the instructions */
};

static inline bool stretch_is_full(const struct stretch_end *end)
{
    return end->count == STRETCH_INSTRUCTIONS || end->is_closed;
}

/* Counts in the instruction that has been put at the end. Decoders keep `end` in registers while they work. */
static inline void stretch_extend(struct stretch *stretch, struct stretch_end *end, size_t address_count,
                                  bool is_branch)
{
    stretch->branches[end->branch_count] = (uint16_t)end->count;
    end->branch_count += is_branch;
    end->address_count += address_count;
    stretch->addresses_before[++end->count] = (uint16_t)end->address_count;
}

/* Adds records until the stretch is full or `in` runs short. `last` says that no bytes follow those of `in`.
 * Returns NULL, or what is wrong with the record at which it stopped. */
typedef const char *stretch_decoder(struct stretch *stretch, struct reader *in, bool last);

#define RECORD_CUT_SHORT "the file ends in the middle of it"
#define RECORD_AT_ZERO "its instruction address is 0"

/* For an instruction of unknown length. It stops at the end of the line, so as not to make up a fetch of the next. */
static inline uint8_t guess_length_bytes(uint64_t pc)
{
    enum { USUAL_BYTES = 4 };
    uint64_t room = LINE_BYTES - pc % LINE_BYTES;
    return (uint8_t)(room < USUAL_BYTES ? room : USUAL_BYTES);
}
