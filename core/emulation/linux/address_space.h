/* A guest's virtual memory: one host reservation, whose page protections follow the guest's mappings as far as the
 * size of the host's pages allows. Addresses and sizes given to the mapping functions are whole pages within the space.
 */
#pragma once

#include "base/error.h"
#include "core/emulation/asids.h"

#include <stddef.h>

#define GUEST_SPACE_BYTES (1UL << GUEST_ADDRESS_BITS)
#define LOWEST_GUEST_ADDRESS 0x10000UL

/* Beside the access of a new mapping: little of it may ever be used. */
enum { MAPPED_SPARSELY = 8 };

static inline uint64_t page_of(uint64_t address)
{
    return address & -(uint64_t)PAGE_BYTES;
}

struct region {
    uint64_t start, end;
    unsigned access;
};

static inline bool is_constant(unsigned access)
{
    return (access & (ACCESS_READ | ACCESS_WRITE)) == ACCESS_READ;
}

struct address_space;

/* What all the address spaces of a guest report to. */
struct space_watch {
    bool chunk_used[CHUNKS];   /* whether anything there was ever accessible */
    uint64_t constant_changes; /* rises when any memory that can only be read may have changed */

    /* Optional: told of contents that change other than by the guest's own stores, after they have. */
    void (*on_change)(void *observer, uint64_t start, uint64_t bytes);
    /* Optional too: told of contents that are about to be used, of pages that have become zeros, and of a fork. */
    void (*on_use)(void *observer, const struct address_space *space, uint64_t start, uint64_t bytes);
    void (*on_clearing)(void *observer, const struct address_space *space, uint64_t start, uint64_t bytes);
    void (*on_copy)(void *observer, const struct address_space *copy, const struct address_space *original);
    void *observer;
    /* Optional: told of pages that are about to have other frames. */
    void (*on_new_frames)(const struct address_space *space, uint64_t start, uint64_t bytes);
};

struct address_space {
    struct guest_memory memory;
    uint8_t *base;
    struct region *regions; /* in order, and merged where they can be */
    size_t region_count;
    uint64_t huge_limit_bytes;
    struct asids asids;
    struct space_watch *watch;

    /* For whoever keeps shortcuts or translations, to act on and clear. */
    bool access_lost, code_lost;
};

bool address_space_open(struct address_space *space, struct space_watch *watch, struct error *error);
void address_space_close(struct address_space *space);

/* These return false if the host has no room. The first replaces what was there with zeros. */
bool address_space_map(struct address_space *space, uint64_t start, uint64_t bytes, unsigned access);
bool address_space_unmap(struct address_space *space, uint64_t start, uint64_t bytes);
bool address_space_protect(struct address_space *space, uint64_t start, uint64_t bytes, unsigned access);
/* Lets the host read pages that are closed to the guest, as translated code then could too. */
bool address_space_expose(const struct address_space *space, uint64_t start, uint64_t bytes);
/* Gives an empty space all the mappings and contents of another. */
bool address_space_copy(struct address_space *copy, const struct address_space *original);
/* Moves contents to a mapping that is already there. The old place must then be unmapped. */
bool address_space_move(struct address_space *space, uint64_t from, uint64_t to, uint64_t bytes);
void address_space_zero(struct address_space *space, uint64_t start, uint64_t bytes);
void address_space_changed(struct address_space *space, uint64_t start, uint64_t bytes);

/* Gives a space that has none its page table, and takes that over. Pages that it maps or clears from now on are new. */
void address_space_translate(struct address_space *space, struct page_table *table);
/* These two are for a space with a page table. After the second, the next store to each page stops the engine. */
void address_space_set_frames(struct address_space *space, uint64_t start, uint64_t bytes, uint64_t entry);
void address_space_disown(struct address_space *space, uint64_t start, uint64_t bytes);

/* These take any address and size. */
const struct region *address_space_region(const struct address_space *space, uint64_t address);
bool address_space_is_free(const struct address_space *space, uint64_t start, uint64_t bytes);
/* Writes to mapped memory whatever its protection. */
void address_space_force(struct address_space *space, uint64_t start, const void *from, uint64_t bytes);
/* Whether all of a range is mapped and allows `access`. */
bool address_space_allows(const struct address_space *space, uint64_t start, uint64_t bytes, unsigned access);
/* The host's view of such a range, or else NULL. */
uint8_t *address_space_range(const struct address_space *space, uint64_t start, uint64_t bytes, unsigned access);

/* The highest free place that ends at or below `limit`; 0 if there is none. */
uint64_t address_space_find_free(const struct address_space *space, uint64_t bytes, uint64_t limit);
