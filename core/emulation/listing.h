/* The code of a recording: each instruction that ran, as it was decoded, with its bytes. It is a row of these entries
 * in order of address, and may come from anyone. */
#pragma once

#include "base/bytes.h"
#include "core/emulation/guest_memory.h"

#include <livesim/instruction.h>

enum isa { ISA_RISCV, ISA_X86_64, ISA_AARCH64, ISAS };

struct listed {
    struct livesim_instruction instruction;
    uint8_t bytes[15];
    uint8_t isa;
};

_Static_assert(sizeof(struct listed) == 48, "recordings and libraries hold these as they are");

/* Memory that has no bytes to locate, only instructions to look up. It borrows the entries, and must not be moved. */
struct listing {
    struct guest_memory memory;
    struct reader entries;
};

/* Returns its memory, or NULL if there are no entries. */
struct guest_memory *listing_open(struct listing *listing, struct reader entries);

/* Whether a core can take it. `taken` must have been checked as a byte. */
bool instruction_is_sound(const struct livesim_instruction *instruction);
