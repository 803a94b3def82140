/* An instruction source: whatever can say which instructions a program runs next. A running guest is one, and so is
 * a checkpoint's live state. Timing knows nothing else of where instructions come from. */
#pragma once

#include "base/error.h"

#include <livesim/instruction.h>
#include <string.h>

/* `loads` and `stores` count up to 255. An instruction that has only one kind may have more of it, and then has the
 * number of these *further operands* in `target`. It is the last of its trace, so a loop that only steps over addresses
 * need not know of them. */
enum { MOST_LISTED_OPERANDS = UINT8_MAX, MOST_OPERANDS = 1024, FURTHER_SHIFT = 6, FURTHER_MASK = 0x3ff };

/* The part that is usually in use stays in the host's first cache beside the simulated machine's hot state. */
enum {
    TRACE_INSTRUCTIONS = 256,
    USUAL_TRACE_ADDRESSES = 2 * TRACE_INSTRUCTIONS,
    TRACE_ADDRESSES = USUAL_TRACE_ADDRESSES + MOST_OPERANDS,
};

struct trace {
    size_t count, address_count;
    /* Each one's first result, until the source is asked again; or NULL. A program has them in a trace of one. */
    const uint64_t *values;
    unsigned address_space; /* of its process, for the TLBs; 0 for the first, and where that is not known */
    struct livesim_instruction instructions[TRACE_INSTRUCTIONS];
    uint64_t addresses[TRACE_ADDRESSES];
};

/* GCC would test the two counts apart. */
static inline bool accesses_memory(const struct livesim_instruction *instruction)
{
    _Static_assert(offsetof(struct livesim_instruction, stores) == offsetof(struct livesim_instruction, loads) + 1, "");
    uint16_t both;
    memcpy(&both, (const char *)instruction + offsetof(struct livesim_instruction, loads), sizeof both);
    return both;
}

static inline unsigned further_operands(const struct livesim_instruction *instruction)
{
    if (__builtin_expect(instruction->loads + instruction->stores != MOST_LISTED_OPERANDS, true))
        return 0;
    return instruction->branch || (instruction->loads && instruction->stores)
               ? 0
               : instruction->target >> FURTHER_SHIFT & FURTHER_MASK;
}

/* How many addresses it has in a trace. */
static inline unsigned operands_of(const struct livesim_instruction *instruction)
{
    return instruction->loads + instruction->stores + further_operands(instruction);
}

static inline bool operand_is_stored(const struct livesim_instruction *instruction, unsigned operand)
{
    return (operand >= instruction->loads) & (instruction->stores != 0);
}

static inline bool operands_fit(size_t loads, size_t stores)
{
    return loads && stores ? (loads | stores) <= MOST_LISTED_OPERANDS : loads + stores <= MOST_OPERANDS;
}

/* They must fit. */
static inline void set_operands(struct livesim_instruction *instruction, size_t loads, size_t stores)
{
    instruction->loads = (uint8_t)(loads < MOST_LISTED_OPERANDS ? loads : MOST_LISTED_OPERANDS);
    instruction->stores = (uint8_t)(stores < MOST_LISTED_OPERANDS ? stores : MOST_LISTED_OPERANDS);
    if ((loads | stores) >= MOST_LISTED_OPERANDS && !instruction->branch)
        instruction->target = (instruction->target & ~((uint64_t)FURTHER_MASK << FURTHER_SHIFT)) |
                              (loads + stores - instruction->loads - instruction->stores) << FURTHER_SHIFT;
}

/* What a recording by QEMU says of the instructions that it gave last. */
struct circumstances {
    bool is_recorded, in_kernel;
    bool wakes;             /* their processor was asleep until now */
    float idle_nanoseconds; /* each one's share of the time in which the whole system was halted */
};

struct source {
    /* Replaces `trace` with up to `limit` instructions. It is left empty only at the end of the program. */
    bool (*next)(struct source *source, uint64_t limit, struct trace *trace, struct error *error);
    /* Optional: passes over so many faster than taking them would. */
    bool (*skip)(struct source *source, uint64_t instructions, struct error *error);
    void (*close)(struct source *source); /* of one that reads a trace's file */
    unsigned core;                        /* on which those ran; a recording may name more than a machine has */
    bool timed;                           /* it is the start of an interleaving, where timing decides what comes next */
    bool has_own_processor;               /* of the host, on which a second thread may read it */
    struct circumstances circumstances;
};

/* For a source that hands on another's instructions. */
static inline void source_speak_for(struct source *source, const struct source *inner)
{
    source->core = inner->core;
    source->circumstances = inner->circumstances;
}
