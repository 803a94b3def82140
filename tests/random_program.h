/* Seeded random RV64GC programs, as assembly text, so that their encodings come from the GNU assembler and not from
 * the table under test. Such a program writes a record for each instruction that it tries. */
#pragma once

#include "base/words.h"

struct record {
    uint64_t result;
    uint32_t fflags, step;
};

struct random_program {
    struct buffer source;
    struct words steps; /* the instruction of each */
};

void random_program_create(struct random_program *program, uint64_t seed, unsigned steps);
