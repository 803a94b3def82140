/* When each line of guest memory was last used: the raw material of LiveCache. Translated code writes the stamps
 * inline, with two stores an access and no load, so their layout is public. */
#pragma once

#include "core/emulation/guest_memory.h"
#include "core/emulation/source.h"

enum {
    STAMP_BITS = 26,
    STAMP_GROUP_BITS = 4, /* one byte notes that any of 16 neighbouring lines has a stamp */
    STAMP_GROUPS = 1 << (GUEST_ADDRESS_BITS - LINE_BITS - STAMP_GROUP_BITS),
    STAMP_FETCHED = 1 << 30, /* code is hardly ever written, so fetches borrow the `written` stamp with this bit */
};

/* A stamp is the number of instructions that were left until the horizon, so it is never 0, which means unused. */
struct stamp {
    uint32_t read, written;
};

struct stamps {
    struct stamp *lines; /* by line number; the group bytes lie just below */
    uint64_t horizon;    /* an instruction count, beyond the place where the engine will stop */
};

/* False if there is not the address space. The stamps are left out of forked children. */
bool stamps_open(struct stamps *stamps);
void stamps_close(struct stamps *stamps);

/* Stamps interpreted instructions; `retired` is the count after the last of them. */
void stamps_note(struct stamps *stamps, const struct trace *trace, uint64_t retired);

/* A use packs a stamp (bits 36 and up), a line number (bits 3 to 34) and LIVESIM_LINE_ marks (bits 0 to 2). */
enum { USE_STAMP_SHIFT = 36, USE_LINE_SHIFT = 3 };

/* Turns the stamps of the addresses from `start` to `end`, both multiples of 8 KiB, into uses, and clears them.
 * Returns the end of the uses, and may write one more there. */
uint64_t *stamps_collect(struct stamps *stamps, uint64_t start, uint64_t end, uint64_t *uses);
