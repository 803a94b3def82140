#include "core/emulation/linux/sharing.h"

/* For a table whose pages others are about to have, lest it make a different page with the frame of one of those. */
static void renew_asid(struct process *process, struct page_table *table)
{
    table->new_asid = (FIRST_RENEWED_ASID + process->renewed_asids++ % ASIDS) << GUEST_ADDRESS_BITS;
}

static uint64_t flags_of(const struct mapping *mapping)
{
    return (mapping->shared ? PAGE_IS_SHARED : 0) | (mapping->source ? PAGE_IS_OF_FILE : 0);
}

/* Its pages stay where the caches have them. Those that it may have written are not taken for a file's. */
static void make_first_table(struct task_memory *memory)
{
    struct address_space *space = &memory->space;
    address_space_translate(space, page_table_create(space->asids.data));
    for (const struct mapping *mapping = memory->mappings.items;
         mapping < memory->mappings.items + memory->mappings.count; mapping++)
        for (uint64_t start = mapping->start, end; start < mapping->end; start = end) {
            const struct region *region = address_space_region(space, start);
            end = region ? smaller(region->end, mapping->end) : mapping->end;
            if (region && (mapping->shared || !(region->access & ACCESS_WRITE)))
                page_table_set(space->asids.pages, start, end, space->asids.data | flags_of(mapping));
        }
}

void sharing_begin(struct process *process, struct address_space *space, bool is_forked)
{
    struct address_space *own = space_of(process);
    bool is_alone = !own->asids.pages && !is_forked && memory_of(process)->users == 1;
    if (is_alone || process->shares_no_pages)
        return;
    if (!own->asids.pages)
        make_first_table(memory_of(process));
    address_space_translate(space, is_forked ? page_table_copy(own->asids.pages, space->asids.data)
                                             : page_table_create(space->asids.data));
    if (!is_forked)
        return;
    renew_asid(process, own->asids.pages);
    address_space_disown(own, 0, GUEST_SPACE_BYTES);
}

/* Files are numbered as they come, since a source depends on the host. 0 if there are too many. */
static uint64_t asid_of_file(struct process *process, uint64_t source)
{
    uint64_t place = 0;
    while (place < process->mapped_file_count && process->mapped_files[place] != source)
        place++;
    if (place == MOST_MAPPED_FILES)
        return 0;
    if (place == process->mapped_file_count)
        APPEND(process->mapped_files, process->mapped_file_count, source);
    return (FIRST_FILE_ASID + place) << GUEST_ADDRESS_BITS;
}

/* Gives the memory in hand those pages of a table from `from` on that are not private. */
static void borrow(struct process *process, struct page_table *lender, uint64_t from, uint64_t to, uint64_t bytes)
{
    struct address_space *space = space_of(process);
    for (uint64_t start = from, end; start < from + bytes; start = end) {
        uint64_t entry = page_table_entry(lender, start);
        end = page_table_run_end(lender, start, from + bytes);
        if (!(entry & PAGE_FLAGS))
            continue;
        address_space_set_frames(space, start - from + to, end - start, entry + from - to);
        if (asid_part(page_table_translate(lender, start)) == lender->new_asid)
            renew_asid(process, lender);
    }
}

static bool have_one_content(const struct mapping *a, const struct mapping *b)
{
    return a->shared == b->shared && (a->shared ? a->object == b->object : a->source && a->source == b->source);
}

void sharing_map(struct process *process, const struct mapping *mapping)
{
    struct address_space *space = space_of(process);
    if (!space->asids.pages || !flags_of(mapping))
        return;
    uint64_t bytes = mapping->end - mapping->start, file = mapping->source ? asid_of_file(process, mapping->source) : 0,
             step =
                 file ? file + mapping->offset % (GUEST_SPACE_BYTES - bytes) / PAGE_BYTES * PAGE_BYTES - mapping->start
                      : space->asids.pages->new_asid;
    address_space_set_frames(space, mapping->start, bytes, step | flags_of(mapping));
    /* What was mapped while there was one process has frames of that one. */
    for (size_t i = 0; i < process->memory_count; i++) {
        const struct task_memory *memory = process->memories[i];
        for (size_t j = 0; memory->space.asids.pages && j < memory->mappings.count; j++) {
            const struct mapping *other = &memory->mappings.items[j];
            uint64_t first = larger(mapping->offset, other->offset),
                     last = smaller(mapping->offset + bytes, other->offset + other->end - other->start);
            if (first < last && have_one_content(mapping, other))
                borrow(process, memory->space.asids.pages, other->start + first - other->offset,
                       mapping->start + first - mapping->offset, last - first);
        }
    }
}

void sharing_move(struct process *process, uint64_t from, uint64_t to, uint64_t bytes)
{
    if (space_of(process)->asids.pages)
        borrow(process, space_of(process)->asids.pages, from, to, bytes);
}

static bool must_copy(const struct process *process, const struct page_table *own, uint64_t page)
{
    uint64_t entry = page_table_entry(own, page);
    if (entry & PAGE_FLAGS || entry == own->new_asid)
        return (entry & PAGE_FLAGS) == PAGE_IS_OF_FILE;
    for (size_t i = 0; i < process->memory_count; i++) {
        const struct page_table *other = process->memories[i]->space.asids.pages;
        if (other && other != own && page_table_entry(other, page) == entry)
            return true;
    }
    return false;
}

void sharing_write(struct process *process, uint64_t start, uint64_t bytes)
{
    struct address_space *space = space_of(process);
    const struct page_table *table = space->asids.pages;
    for (uint64_t page = page_of(start); table && bytes && page < start + bytes; page += PAGE_BYTES) {
        if (must_copy(process, table, page))
            address_space_set_frames(space, page, PAGE_BYTES, table->new_asid);
        space->memory.own_pages[page >> PAGE_BITS] = true;
    }
}
