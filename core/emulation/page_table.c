#include "core/emulation/page_table.h"

#include "base/allocate.h"

#include <string.h>

enum { CHUNK_BYTES = 1 << CHUNK_BITS };

static uint64_t chunk_end(uint64_t address)
{
    return (address | (CHUNK_BYTES - 1)) + 1;
}

struct page_table *page_table_create(uint64_t asid)
{
    struct page_table *table = allocate(1, sizeof *table);
    table->users = 1;
    table->new_asid = asid;
    page_table_set(table, 0, 1UL << GUEST_ADDRESS_BITS, asid);
    return table;
}

struct page_table *page_table_copy(const struct page_table *original, uint64_t new_asid)
{
    struct page_table *table = memcpy(reallocate(NULL, 1, sizeof *table), original, sizeof *table);
    table->users = 1;
    table->new_asid = new_asid;
    for (struct page_chunk *chunk = table->chunks; chunk < table->chunks + CHUNKS; chunk++)
        if (chunk->entries)
            chunk->entries = memcpy(reallocate(NULL, CHUNK_PAGES, sizeof *chunk->entries), chunk->entries,
                                    CHUNK_PAGES * sizeof *chunk->entries);
    return table;
}

void page_table_hold(struct page_table *table)
{
    if (table)
        table->users++;
}

void page_table_release(struct page_table *table)
{
    if (!table || --table->users)
        return;
    for (size_t i = 0; i < CHUNKS; i++)
        free(table->chunks[i].entries);
    free(table);
}

static void split(struct page_chunk *chunk)
{
    chunk->entries = reallocate(NULL, CHUNK_PAGES, sizeof *chunk->entries);
    for (size_t i = 0; i < CHUNK_PAGES; i++)
        chunk->entries[i] = chunk->common_entry;
}

void page_table_set(struct page_table *table, uint64_t start, uint64_t end, uint64_t entry)
{
    for (uint64_t next; start < end; start = next) {
        struct page_chunk *chunk = &table->chunks[start >> CHUNK_BITS];
        next = smaller(end, chunk_end(start));
        if (next - start == CHUNK_BYTES) {
            free(chunk->entries);
            *chunk = (struct page_chunk){.common_entry = entry};
        }
        if (!chunk->entries && chunk->common_entry != entry)
            split(chunk);
        for (uint64_t page = start; chunk->entries && page < next; page += PAGE_BYTES)
            chunk->entries[(page >> PAGE_BITS) % CHUNK_PAGES] = entry;
    }
}

uint64_t page_table_run_end(const struct page_table *table, uint64_t start, uint64_t limit)
{
    uint64_t entry = page_table_entry(table, start), end = start;
    while (end < limit && page_table_entry(table, end) == entry)
        end = table->chunks[end >> CHUNK_BITS].entries ? end + PAGE_BYTES : chunk_end(end);
    return smaller(end, limit);
}
