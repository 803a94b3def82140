/* When a resource is busy, as a bit for each slot of time. Requests come in program order and not in order of time, so
 * a single "busy until" would make an early request wait behind a late one. The calendar keeps the slots near those in
 * use and forgets the rest. A zeroed one is free. */
#pragma once

#include <livesim/plugin.h>

enum { CALENDAR_WORDS = 256 };

struct calendar {
    struct calendar_word {
        uint64_t number, busy;
    } words[CALENDAR_WORDS];
};

/* Bit 0 is this slot, and the higher ones run to the end of its word. */
static inline uint64_t calendar_from(const struct calendar *calendar, uint64_t slot)
{
    const struct calendar_word *word = &calendar->words[slot / 64 % CALENDAR_WORDS];
    return word->number == slot / 64 ? word->busy >> slot % 64 : 0;
}

/* The first of `length` free slots in a row, from `start` on. */
static inline uint64_t calendar_find(const struct calendar *calendar, uint64_t start, uint64_t length)
{
    for (uint64_t slot = start; slot < start + length;) {
        uint64_t busy = calendar_from(calendar, slot);
        if (busy & 1)
            start = slot += ~busy ? (uint64_t)__builtin_ctzll(~busy) : 64;
        else
            slot += busy ? (uint64_t)__builtin_ctzll(busy) : 64 - slot % 64;
    }
    return start;
}

static inline void calendar_mark(struct calendar *calendar, uint64_t start, uint64_t length)
{
    for (uint64_t slot = start, end = start + length; slot < end; slot = (slot | 63) + 1) {
        struct calendar_word *word = &calendar->words[slot / 64 % CALENDAR_WORDS];
        uint64_t bits = (end - slot < 64 ? (1UL << (end - slot)) - 1 : UINT64_MAX) << slot % 64;
        *word = (struct calendar_word){slot / 64, (word->number == slot / 64 ? word->busy : 0) | bits};
    }
}
