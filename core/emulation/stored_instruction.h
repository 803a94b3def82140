/* One execution of an instruction, as every stored format holds it. Each format has the pc and the word after it in a
 * way of its own, and the rest as a record of 15 bytes. All that is part of released files, so it stays as it is when
 * the plugin interface changes.
 *
 *   0-3  sources         8  operation      10  branch   12  loads    14  access_bytes
 *   4-7  destinations    9  length_bytes   11  taken    13  stores
 *
 * stored_instruction.c says how `details` holds the other fields of a description. */
#pragma once

#include "base/bytes.h"
#include "core/emulation/source.h"

enum { STORED_INSTRUCTION_BYTES = 15 };

struct stored_instruction {
    uint64_t pc;
    union {
        uint64_t target; /* of a branch or a prefetch */
        uint64_t details;
    };
    uint8_t sources[4], destinations[4];
    uint8_t operation, length_bytes, branch;
    bool taken;
    uint8_t loads, stores;
    uint8_t access_bytes; /* without memory operands, an enum livesim_hint */
    uint8_t marks;        /* for whoever holds it; no file has them */
};

/* `addresses` are its own. */
struct stored_instruction stored_instruction_of(const struct livesim_uop *instruction,
                                                const struct livesim_run *outcome, const uint64_t *addresses);
/* These two take it apart again. The outcome has no block. */
struct livesim_uop stored_description(const struct stored_instruction *stored);

static inline struct livesim_run stored_outcome(const struct stored_instruction *stored)
{
    bool has_quotient = stored->operation == LIVESIM_OPERATION_DIVIDE && stored->details - 1 <= 64;
    return (struct livesim_run){.target = stored->branch ? stored->target : 0,
                                .taken = stored->taken,
                                .has_quotient = has_quotient,
                                .quotient_bits = has_quotient ? (uint8_t)(stored->details - 1) : 0};
}

/* As a predictor sees it. */
static inline struct livesim_instruction shown_instruction(struct stored_instruction stored)
{
    struct livesim_instruction shown = {.pc = stored.pc,
                                        .target = stored.target,
                                        .operation = stored.operation,
                                        .length_bytes = stored.length_bytes,
                                        .branch = stored.branch,
                                        .taken = stored.taken,
                                        .loads = stored.loads,
                                        .stores = stored.stores,
                                        .access_bytes = stored.access_bytes};
    memcpy(shown.sources, stored.sources, sizeof shown.sources);
    memcpy(shown.destinations, stored.destinations, sizeof shown.destinations);
    return shown;
}

void stored_instruction_put(const struct stored_instruction *instruction, struct buffer *out);
/* False if the record is cut short, or its `taken` is neither 0 nor 1. */
bool stored_instruction_take(struct stored_instruction *instruction, struct reader *in);

/* Whether a core can take an instruction that was read from a file. */
bool instruction_is_sound(const struct stored_instruction *instruction);

/* `loads` and `stores` count up to 255. An instruction that has only one kind may have more of it, and then has the
 * number of these *further operands* in `details`. */
enum { MOST_LISTED_OPERANDS = UINT8_MAX, FURTHER_SHIFT = 6, FURTHER_MASK = 0x3ff };

static inline unsigned further_operands(const struct stored_instruction *instruction)
{
    if (__builtin_expect(instruction->loads + instruction->stores != MOST_LISTED_OPERANDS, true))
        return 0;
    return instruction->branch || (instruction->loads && instruction->stores)
               ? 0
               : instruction->details >> FURTHER_SHIFT & FURTHER_MASK;
}

static inline unsigned operands_of(const struct stored_instruction *instruction)
{
    return instruction->loads + instruction->stores + further_operands(instruction);
}

static inline bool operands_fit(size_t loads, size_t stores)
{
    return loads && stores ? (loads | stores) <= MOST_LISTED_OPERANDS : loads + stores <= MOST_OPERANDS;
}

/* They must fit. */
void set_operands(struct stored_instruction *instruction, size_t loads, size_t stores);
