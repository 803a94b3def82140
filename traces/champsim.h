/* ChampSim's two kinds of record, and their decoders. A file is an array of one kind, with no header. In the arrays of
 * a record, 0 marks an unused place.
 *
 * An instruction with more memory operands than a record has places takes several records with one address. All but
 * the last have `taken` without `is_branch`, which ChampSim ignores, and their places for loads or for stores full. */
#pragma once

#include "traces/stretch.h"

/* A branch's kind follows from which of these it reads and writes. */
enum { CHAMPSIM_STACK_POINTER = 6, CHAMPSIM_FLAGS = 25, CHAMPSIM_INSTRUCTION_POINTER = 26 };

struct champsim_record {
    uint64_t pc;
    uint8_t is_branch, taken;
    uint8_t destinations[2], sources[4];
    uint64_t stores[2], loads[4];
};

struct cloudsuite_record {
    uint64_t pc;
    uint8_t is_branch, taken;
    uint8_t destinations[4], sources[4], padding[6];
    uint64_t stores[4], loads[4];
    uint8_t address_spaces[2], last_padding[6];
};

_Static_assert(sizeof(struct champsim_record) == 64 && sizeof(struct cloudsuite_record) == 96, "as in the files");

stretch_decoder champsim_decode, cloudsuite_decode;
