/* Which page each virtual page of an address space is to the simulated machine, once a guest has a second process. The
 * machine knows a page by its frame: an ASID and an address. Processes share a page exactly when they have its frame.
 *
 * A private page has its virtual address, and the ASID under which it was made or last copied. A page of a file has
 * the ASID of the file, and its offset. */
#pragma once

#include "core/emulation/guest_memory.h"

/* An entry is the step from a page's address to its frame, with these in its low bits. */
enum {
    PAGE_IS_SHARED = 1,  /* MAP_SHARED, so it is never copied */
    PAGE_IS_OF_FILE = 2, /* the file keeps it, so a private mapping copies it even if no other process has it */
    PAGE_FLAGS = PAGE_IS_SHARED | PAGE_IS_OF_FILE,
};

enum { CHUNK_PAGES = 1 << (CHUNK_BITS - PAGE_BITS) };

struct page_table {
    uint64_t users;
    uint64_t new_asid; /* for the next private page; no other table has a page with it */
    struct page_chunk {
        uint64_t *entries; /* NULL while all its pages have this one: */
        uint64_t common_entry;
    } chunks[CHUNKS];
};

/* All pages have this ASID, or the frames of the original. The table has one user. */
struct page_table *page_table_create(uint64_t asid);
struct page_table *page_table_copy(const struct page_table *original, uint64_t new_asid);
/* These take NULL too. A table goes with its last user. */
void page_table_hold(struct page_table *table);
void page_table_release(struct page_table *table);

/* Of whole pages. */
void page_table_set(struct page_table *table, uint64_t start, uint64_t end, uint64_t entry);
/* The first page from `start` on that has another entry, or else `limit`. */
uint64_t page_table_run_end(const struct page_table *table, uint64_t start, uint64_t limit);

/* These take any address, as a prefetch may have. */
static inline uint64_t page_table_entry(const struct page_table *table, uint64_t address)
{
    const struct page_chunk *chunk = &table->chunks[(address >> CHUNK_BITS) % CHUNKS];
    return chunk->entries ? chunk->entries[(address >> PAGE_BITS) % CHUNK_PAGES] : chunk->common_entry;
}

static inline uint64_t page_table_translate(const struct page_table *table, uint64_t address)
{
    return address + (page_table_entry(table, address) & ~(uint64_t)PAGE_FLAGS);
}
