/* What the packer and the unpacker must predict alike. Any change here is a new version of the format. */
#pragma once

#include "core/emulation/stored_instruction.h"

/* Each has one more section than the one before. */
enum { PACKING_VERSION = 1, PACKING_VERSION_WITH_VALUES, PACKING_VERSION_WITH_RUNS };

enum section { SECTION_SITES, SECTION_TURNS, SECTION_TAGS, SECTION_RESIDUES, SECTION_VALUES, SECTION_RUNS, SECTIONS };

static inline size_t section_count(uint64_t version)
{
    return SECTION_VALUES + version - PACKING_VERSION;
}

enum { RUN_IN_KERNEL = 1, RUN_WAKES = 2, RUN_PROCESSOR_SHIFT = 2 };

enum { TURN_BACK, TURN_NEW, TURN_NUMBERED };

/* Number 0 in a table of these comes before the first instruction, so the format's site 0 is number 1. */
struct site {
    struct stored_instruction instruction;
    uint32_t successor, former_successor;
    uint32_t first_operand;
    uint64_t value; /* its latest result */
};

static inline uint64_t leads_to(const struct stored_instruction *instruction)
{
    return instruction->taken ? instruction->target : instruction->pc + instruction->length_bytes;
}

static inline uint64_t target_origin(const struct stored_instruction *instruction)
{
    return instruction->branch ? instruction->pc : 0;
}

static inline void site_turn(struct site *site, uint32_t successor)
{
    site->former_successor = site->successor;
    site->successor = successor;
}

/* One memory operand of one site. Its neighbour is the latest address of any instruction with the same first source,
 * which is usually the base register, and so points into the same stack frame or structure. All start at 0. */
struct operand {
    uint64_t address, stride, from_neighbour;
};

enum guess { GUESS_STRIDE, GUESS_NEIGHBOUR, GUESS_SAME, GUESSES };
enum { TAG_GUESS_SHIFT = 4 };

static inline uint64_t operand_guess(const struct operand *operand, uint64_t neighbour, enum guess guess)
{
    uint64_t own = operand->address + (guess == GUESS_STRIDE ? operand->stride : 0);
    return guess == GUESS_NEIGHBOUR ? neighbour + operand->from_neighbour : own;
}

static inline void operand_learn(struct operand *operand, uint64_t *neighbour, uint64_t address)
{
    *operand = (struct operand){address, operand->address ? address - operand->address : 0, address - *neighbour};
    *neighbour = address;
}
