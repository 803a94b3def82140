/* Guest memory as an engine sees it: granules that are found one at a time. A running program's granules are pages,
 * and a checkpoint's are cache lines. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The values are Linux's PROT_ bits. */
enum access { ACCESS_READ = 1, ACCESS_WRITE = 2, ACCESS_EXECUTE = 4 };

enum { GUEST_ADDRESS_BITS = 38, LINE_BITS = 6, LINE_BYTES = 1 << LINE_BITS };

/* The last address of the line that has this one. */
static inline uint64_t line_end(uint64_t address)
{
    return address | (LINE_BYTES - 1);
}

enum { PAGE_BITS = 12, PAGE_BYTES = 1 << PAGE_BITS };

enum { CHUNK_BITS = 26, CHUNKS = 1 << (GUEST_ADDRESS_BITS - CHUNK_BITS) };

enum { MOST_WATCHED = 64 };

/* Instructions before which an engine stops. */
struct addresses {
    uint64_t count, items[MOST_WATCHED];
};

struct listed;

struct guest_memory {
    /* The host's copy of the granule that starts at `address`, or NULL if the guest may not access it so. */
    uint8_t *(*locate)(struct guest_memory *memory, uint64_t address, enum access access);
    unsigned granule_bits;
    const struct addresses *watched; /* or NULL; engines must forget their code when it changes */
    /* By page number, with a spare byte at each end; or NULL. A store to a page that has 0 here stops an engine with
     * STOP_FIRST_STORE. Engines must forget their code when it is first given, and their memory when a byte is cleared.
     */
    uint8_t *own_pages;
    /* A recording has this in place of the others, as listing.h says. */
    bool (*look_up)(struct guest_memory *memory, uint64_t pc, struct listed *found);
};
