/* When each line of guest memory was last used: the raw material of LiveCache. Translated code writes the stamps
 * inline, with two stores an access and no load, so their layout is public. */
#pragma once

#include "base/allocate.h"
#include "base/map.h"
#include "core/emulation/asids.h"

#include <livesim/memory.h>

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

enum { STAMP_SLOTS = 64, STAMP_PIECE_BITS = 16, STAMP_PIECE_BYTES = 1 << STAMP_PIECE_BITS };

static inline unsigned stamp_slot(uint64_t thread_id)
{
    return thread_id % STAMP_SLOTS;
}

struct stamps {
    struct stamp *lines; /* the table in use, by line number; its group bytes lie just below */
    struct stamp *tables[STAMP_SLOTS];
    /* A table has virtual addresses, of one address space at a time, whose page table is held. It must be collected
     * before another gets it, and so must a part of it before that has other frames. */
    struct asids owners[STAMP_SLOTS];
    void (*on_handover)(struct stamps *stamps, unsigned slot, uint64_t start, uint64_t end);
    bool by_thread;         /* each thread has a table, unless there are too many; otherwise each address space has */
    bool has_asids;         /* so the lines of uses are packed by pieces */
    uint64_t horizon;       /* an instruction count, beyond the place where the engine will stop */
    const bool *chunk_used; /* a process's; without one, addresses may have any 64 bits, and are packed by pieces */
    struct map pieces;
    uint64_t *piece_addresses;
    struct arena piece_memory;
};

/* False if there is not the address space. The stamps are left out of forked children. */
bool stamps_open(struct stamps *stamps);
void stamps_close(struct stamps *stamps);

void stamps_select(struct stamps *stamps, unsigned slot);

static inline unsigned stamps_slot_for(const struct stamps *stamps, uint64_t thread_id, struct asids asids)
{
    return stamp_slot(stamps->by_thread ? thread_id : asids.data >> GUEST_ADDRESS_BITS);
}

/* Selects it for an address space. */
void stamps_select_for(struct stamps *stamps, unsigned slot, struct asids asids);
/* Hands a table over to a slot that has none. */
void stamps_move_table(struct stamps *stamps, unsigned from, unsigned to);

/* To be called before pages of an address space get other frames. */
void stamps_leave_frames(struct stamps *stamps, struct asids asids, uint64_t start, uint64_t end);

/* Stamps interpreted instructions; `retired` is the count after the last of them. */
void stamps_note(struct stamps *stamps, const struct trace *trace, uint64_t retired);

/* A place in the 38 bits of a table for any address. */
uint64_t stamps_pack(struct stamps *stamps, uint64_t address);

/* The address that the line of a use stands for. */
static inline uint64_t stamps_address(const struct stamps *stamps, uint64_t line)
{
    return stamps->chunk_used && !stamps->has_asids
               ? line
               : stamps->piece_addresses[line >> STAMP_PIECE_BITS] + line % STAMP_PIECE_BYTES;
}

/* A use packs, from the top, a stamp, a line number, a pause and two marks. The pause is the grade of the time from the
 * line's last write to its last read, or 0 if it was not written. */
enum { USE_DATA = 1, USE_FETCHED = 2, USE_PAUSE_SHIFT = 2, USE_LINE_SHIFT = 6, USE_STAMP_SHIFT = 38, USE_PAUSES = 16 };

/* As LIVESIM_LINE_ marks. */
static inline unsigned use_marks(uint64_t use)
{
    return (use & USE_DATA) * LIVESIM_LINE_DATA | ((use >> USE_PAUSE_SHIFT) % USE_PAUSES != 0) * LIVESIM_LINE_WRITTEN |
           (use & USE_FETCHED) / USE_FETCHED * LIVESIM_LINE_FETCHED;
}

/* Grades go up by half an octave, from 1 for `unit`, a power of two. Anything less has grade 0. */
static inline uint32_t grade_of(uint32_t amount, uint32_t unit)
{
    const union {
        float real;
        int32_t bits;
    } own = {(float)(int32_t)amount}, first = {(float)unit};
    int32_t grade = (own.bits >> 22) - (first.bits >> 22) + 1;
    return grade > 0 ? (uint32_t)grade : 0;
}

/* The middle of a grade. */
static inline uint64_t amount_of(uint32_t grade, uint32_t unit)
{
    return grade ? ((uint64_t)unit / 4 * (grade % 2 ? 5 : 7)) << (grade - 1) / 2 : 0;
}

enum { PAUSE_UNIT = 1 << 19 };

/* Turns the stamps of the table in use into uses, and clears them: a process's from `start` up to `end` at least, and
 * all of a trace's. Returns the end of the uses, and may write one more there. */
uint64_t *stamps_collect(struct stamps *stamps, uint64_t start, uint64_t end, uint64_t *uses);
/* Gives such uses their ASIDs, and packs them. Returns their new end. */
uint64_t *stamps_pack_uses(struct stamps *stamps, struct asids asids, uint64_t *uses, uint64_t *end);
