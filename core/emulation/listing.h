/* The code of a recording: each instruction that ran, as it was decoded, with its bytes. It is a row of entries in
 * order of address, and may come from anyone. An entry has the pc and the target in 8 bytes each, the record of
 * stored_instruction.h, an unused byte, the instruction's own bytes in 15, and its instruction set in 1. */
#pragma once

#include "core/emulation/guest_memory.h"
#include "core/emulation/stored_instruction.h"

enum isa { ISA_RISCV, ISA_X86_64, ISA_AARCH64, ISAS };

struct listed {
    struct livesim_uop instruction;
    uint64_t target; /* of a direct branch */
    bool repeats;    /* it is a string instruction; no entry has this */
    uint8_t bytes[15];
    uint8_t isa;
};

enum { LISTED_BYTES = 48 };

/* Entries can be added in any order, and are then sorted once. */
void listing_add(struct buffer *entries, const struct listed *listed);
void listing_sort(struct buffer *entries);

/* Memory that has no bytes to locate, only instructions to look up. It borrows the entries, and must not be moved. */
struct listing {
    struct guest_memory memory;
    struct reader entries;
};

/* Returns its memory, or NULL if there are no entries. */
struct guest_memory *listing_open(struct listing *listing, struct reader entries);
