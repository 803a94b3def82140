#include "core/emulation/linux/address_space.h"

#include "base/allocate.h"
#include "base/resources.h"
#include "core/emulation/riscv/x86/translator.h"

#include <fcntl.h>
#include <linux/mman.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { UNMAPPED = ~0U };

static const uint64_t reserved_bytes = GUEST_SPACE_BYTES + 2UL * GUEST_GUARD_BYTES,
                      own_pages_bytes = GUEST_SPACE_BYTES / PAGE_BYTES + 2UL * PAGE_BYTES;

static uint8_t *locate(struct guest_memory *memory, uint64_t address, enum access access)
{
    struct address_space *space = (struct address_space *)memory;
    const struct region *region = address_space_region(space, address);
    return region && region->access & access ? space->base + address : NULL;
}

bool address_space_open(struct address_space *space, struct space_watch *watch, struct error *error)
{
    uint8_t *reservation = reserve_pages(reserved_bytes, PROT_NONE);
    if (!reservation)
        return fail(error,
                    "cannot reserve 256 GiB of address space for the guest; it takes no memory, so lift the "
                    "limit on virtual memory (ulimit -v), or use a kernel with at least 47 bits of virtual addresses");
    *space = (struct address_space){
        .memory = {.locate = locate, .granule_bits = PAGE_BITS},
        .base = reservation + GUEST_GUARD_BYTES,
        .huge_limit_bytes = host_available_bytes() / 2,
        .watch = watch,
    };
    return true;
}

void address_space_close(struct address_space *space)
{
    if (space->base)
        munmap(space->base - GUEST_GUARD_BYTES, reserved_bytes);
    if (space->memory.own_pages)
        munmap(space->memory.own_pages - PAGE_BYTES, own_pages_bytes);
    page_table_release(space->asids.pages);
    free(space->regions);
}

void address_space_translate(struct address_space *space, struct page_table *table)
{
    uint8_t *own_pages = reserve_pages(own_pages_bytes, PROT_READ | PROT_WRITE);
    if (!own_pages)
        out_of_memory();
    madvise(own_pages, own_pages_bytes, MADV_NOHUGEPAGE);
    space->memory.own_pages = own_pages + PAGE_BYTES;
    space->asids.pages = table;
    space->access_lost = space->code_lost = true;
}

void address_space_disown(struct address_space *space, uint64_t start, uint64_t bytes)
{
    if (bytes == GUEST_SPACE_BYTES)
        madvise(space->memory.own_pages - PAGE_BYTES, own_pages_bytes, MADV_DONTNEED);
    else
        memset(space->memory.own_pages + start / PAGE_BYTES, false, bytes / PAGE_BYTES);
    space->access_lost = true;
}

void address_space_set_frames(struct address_space *space, uint64_t start, uint64_t bytes, uint64_t entry)
{
    if (space->watch->on_new_frames)
        space->watch->on_new_frames(space, start, bytes);
    page_table_set(space->asids.pages, start, start + bytes, entry);
    if ((entry & PAGE_FLAGS) == PAGE_IS_OF_FILE)
        address_space_disown(space, start, bytes);
}

/* No other process has them. */
static void renew_frames(struct address_space *space, uint64_t start, uint64_t bytes)
{
    if (space->asids.pages)
        address_space_set_frames(space, start, bytes, space->asids.pages->new_asid);
}

/* The first region that ends after `address`. */
static size_t region_index(const struct address_space *space, uint64_t address)
{
    return FIRST_WHERE(i, space->region_count, space->regions[i].end > address);
}

const struct region *address_space_region(const struct address_space *space, uint64_t address)
{
    size_t index = region_index(space, address);
    return index < space->region_count && space->regions[index].start <= address ? &space->regions[index] : NULL;
}

static bool within_space(uint64_t start, uint64_t bytes)
{
    return start <= GUEST_SPACE_BYTES && bytes <= GUEST_SPACE_BYTES - start;
}

bool address_space_is_free(const struct address_space *space, uint64_t start, uint64_t bytes)
{
    size_t index = region_index(space, start);
    return within_space(start, bytes) && (index == space->region_count || space->regions[index].start >= start + bytes);
}

bool address_space_allows(const struct address_space *space, uint64_t start, uint64_t bytes, unsigned access)
{
    if (!within_space(start, bytes))
        return false;
    for (uint64_t address = start; address < start + bytes;) {
        const struct region *region = address_space_region(space, address);
        if (!region || (region->access & access) != access)
            return false;
        address = region->end;
    }
    return true;
}

uint8_t *address_space_range(const struct address_space *space, uint64_t start, uint64_t bytes, unsigned access)
{
    if (!address_space_allows(space, start, bytes, access))
        return NULL;
    if (space->watch->on_use && bytes)
        space->watch->on_use(space->watch->observer, space, start, bytes);
    return space->base + start;
}

uint64_t address_space_find_free(const struct address_space *space, uint64_t bytes, uint64_t limit)
{
    for (size_t i = space->region_count; i-- > 0 && limit >= bytes;) {
        if (space->regions[i].end <= limit - bytes)
            break;
        limit = smaller(limit, space->regions[i].start);
    }
    return limit >= LOWEST_GUEST_ADDRESS && limit - LOWEST_GUEST_ADDRESS >= bytes ? limit - bytes : 0;
}

static void append_region(struct region *regions, size_t *count, struct region region)
{
    struct region *last = *count ? &regions[*count - 1] : NULL;
    if (region.start >= region.end || region.access == UNMAPPED)
        return;
    if (last && last->end == region.start && last->access == region.access)
        last->end = region.end;
    else
        regions[(*count)++] = region;
}

static void set_region(struct address_space *space, struct region changed)
{
    struct region *old = space->regions, *regions = allocate(space->region_count + 2, sizeof *regions);
    size_t count = 0;
    for (size_t i = 0; i < space->region_count; i++) {
        append_region(regions, &count,
                      (struct region){old[i].start, smaller(old[i].end, changed.start), old[i].access});
        if (old[i].start < changed.end && old[i].end > changed.start) {
            space->access_lost = true;
            space->watch->constant_changes += is_constant(old[i].access);
            space->code_lost |= (old[i].access & ACCESS_EXECUTE) != 0;
        }
    }
    append_region(regions, &count, changed);
    for (size_t i = 0; i < space->region_count; i++)
        append_region(regions, &count, (struct region){larger(old[i].start, changed.end), old[i].end, old[i].access});
    space->watch->constant_changes += is_constant(changed.access);
    free(old);
    space->regions = regions;
    space->region_count = count;
    if (changed.access && changed.access != UNMAPPED)
        for (uint64_t chunk = changed.start >> CHUNK_BITS; chunk << CHUNK_BITS < changed.end; chunk++)
            space->watch->chunk_used[chunk] = true;
}

void address_space_changed(struct address_space *space, uint64_t start, uint64_t bytes)
{
    if (space->watch->on_change && bytes)
        space->watch->on_change(space->watch->observer, start, bytes);
}

/* The host cannot take reading away from a page and leave the rest, so neither does the guest. */
static unsigned with_reading(unsigned access)
{
    return access ? access | ACCESS_READ : 0;
}

static int host_protection(unsigned access)
{
    return (int)(with_reading(access) & (ACCESS_READ | ACCESS_WRITE));
}

/* The host's pages that lie wholly within a range. Where they are larger than the guest's, each end of the range may
 * lie in one that it shares with its neighbours. Such a page is left open, and so no translator can run there. */
static struct region inner_pages(uint64_t start, uint64_t bytes)
{
    uint64_t end = start + bytes, first = smaller(round_up(start, host_page_bytes()), end);
    return (struct region){.start = first, .end = larger(end & -host_page_bytes(), first)};
}

static bool open_outer_page(const struct address_space *space, uint64_t start, uint64_t end)
{
    return start == end ||
           mprotect(space->base + (start & -host_page_bytes()), host_page_bytes(), PROT_READ | PROT_WRITE) == 0;
}

static bool protect_pages(const struct address_space *space, uint64_t start, uint64_t bytes, unsigned access)
{
    struct region inner = inner_pages(start, bytes);
    return open_outer_page(space, start, inner.start) && open_outer_page(space, inner.end, start + bytes) &&
           (inner.start == inner.end ||
            mprotect(space->base + inner.start, inner.end - inner.start, host_protection(access)) == 0);
}

bool address_space_expose(const struct address_space *space, uint64_t start, uint64_t bytes)
{
    return protect_pages(space, start, bytes, ACCESS_READ);
}

static bool clear_outer_page(struct address_space *space, uint64_t start, uint64_t end)
{
    return open_outer_page(space, start, end) && memset(space->base + start, 0, end - start);
}

static bool clear_outer_pages(struct address_space *space, uint64_t start, uint64_t bytes)
{
    struct region inner = inner_pages(start, bytes);
    return clear_outer_page(space, start, inner.start) && clear_outer_page(space, inner.end, start + bytes);
}

static bool replace_pages(struct address_space *space, uint64_t start, uint64_t bytes, unsigned access)
{
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED;
    struct region inner = inner_pages(start, bytes);
    return clear_outer_pages(space, start, bytes) &&
           (inner.start == inner.end || mmap(space->base + inner.start, inner.end - inner.start,
                                             host_protection(access), flags, -1, 0) != MAP_FAILED);
}

/* Programs that chase pointers wait mostly for the host's page walks. A heap grows by steps too small ever to fault in
 * a huge page, so each one that a step completes is gathered afterwards. */
static void prefer_huge_pages(struct address_space *space, uint64_t start, uint64_t bytes)
{
    if (bytes > space->huge_limit_bytes)
        return;
    madvise(space->base + start, bytes, MADV_HUGEPAGE);
    uint64_t page = start / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES;
    if (page < start && start + bytes >= page + HUGE_PAGE_BYTES &&
        address_space_allows(space, page, HUGE_PAGE_BYTES, ACCESS_WRITE))
        madvise(space->base + page, HUGE_PAGE_BYTES, ADVICE_COLLAPSE);
}

bool address_space_map(struct address_space *space, uint64_t start, uint64_t bytes, unsigned access)
{
    bool sparse = access & MAPPED_SPARSELY;
    access &= ~(unsigned)MAPPED_SPARSELY;
    if (!replace_pages(space, start, bytes, access))
        return false;
    set_region(space, (struct region){start, start + bytes, with_reading(access)});
    renew_frames(space, start, bytes);
    if (space->watch->on_clearing)
        space->watch->on_clearing(space->watch->observer, space, start, bytes);
    if (!sparse)
        prefer_huge_pages(space, start, bytes);
    address_space_changed(space, start, bytes);
    return true;
}

bool address_space_unmap(struct address_space *space, uint64_t start, uint64_t bytes)
{
    if (!replace_pages(space, start, bytes, 0))
        return false;
    set_region(space, (struct region){start, start + bytes, UNMAPPED});
    renew_frames(space, start, bytes);
    return true;
}

bool address_space_protect(struct address_space *space, uint64_t start, uint64_t bytes, unsigned access)
{
    if (!protect_pages(space, start, bytes, access))
        return false;
    set_region(space, (struct region){start, start + bytes, with_reading(access)});
    /* An observer could not look at these pages while they were closed. */
    address_space_changed(space, start, bytes);
    return true;
}

bool address_space_move(struct address_space *space, uint64_t from, uint64_t to, uint64_t bytes)
{
    if (space->watch->on_use)
        space->watch->on_use(space->watch->observer, space, from, bytes);
    /* The host will not move what it holds as several mappings, nor a part of a page. */
    if ((from | to | bytes) % host_page_bytes() ||
        mremap(space->base + from, bytes, bytes, MREMAP_MAYMOVE | MREMAP_FIXED, space->base + to) == MAP_FAILED) {
        if (!address_space_expose(space, from, bytes))
            return false;
        address_space_force(space, to, space->base + from, bytes);
    } else if (!replace_pages(space, from, bytes, 0)) {
        return false;
    }
    set_region(space, (struct region){from, from + bytes, UNMAPPED});
    address_space_changed(space, to, bytes);
    return true;
}

void address_space_force(struct address_space *space, uint64_t start, const void *from, uint64_t bytes)
{
    for (uint64_t address = start, end; address < start + bytes; address = end) {
        const struct region *region = address_space_region(space, address);
        if (!region)
            break;
        end = smaller(region->end, start + bytes);
        uint64_t first = page_of(address), span = round_up(end, PAGE_BYTES) - first;
        bool closed = !(region->access & ACCESS_WRITE);
        space->watch->constant_changes += closed;
        if (closed && !protect_pages(space, first, span, ACCESS_WRITE))
            break;
        memmove(space->base + address, (const uint8_t *)from + (address - start), end - address);
        if (closed)
            protect_pages(space, first, span, region->access);
    }
    address_space_changed(space, start, bytes);
}

void address_space_zero(struct address_space *space, uint64_t start, uint64_t bytes)
{
    struct region inner = inner_pages(start, bytes);
    madvise(space->base + inner.start, inner.end - inner.start, MADV_DONTNEED);
    if (!clear_outer_pages(space, start, bytes))
        out_of_memory();
    if (!space->asids.pages || !(page_table_entry(space->asids.pages, start) & PAGE_IS_SHARED))
        renew_frames(space, start, bytes);
    space->watch->constant_changes += !address_space_allows(space, start, bytes, ACCESS_WRITE);
    if (space->watch->on_clearing)
        space->watch->on_clearing(space->watch->observer, space, start, bytes);
    address_space_changed(space, start, bytes);
}

/* Most of a stack or a large reservation has never been touched, which the host's page map shows without touching it.
 */
static void copy_filled_pages(uint8_t *to, const uint8_t *from, uint64_t bytes, int page_map)
{
    enum { PAGES = 4096, SWAPPED_SHIFT = 62 };
    static const uint8_t zeros[PAGE_BYTES];
    uint64_t entries[PAGES];
    int host_bits = __builtin_ctzll(host_page_bytes());
    for (uint64_t first = 0; first < bytes / PAGE_BYTES; first += PAGES) {
        uint64_t count = smaller(bytes / PAGE_BYTES - first, PAGES), start = (uintptr_t)from + first * PAGE_BYTES,
                 size = (((start + count * PAGE_BYTES - 1) >> host_bits) - (start >> host_bits) + 1) * sizeof *entries;
        bool known = pread(page_map, entries, size, (off_t)((start >> host_bits) * sizeof *entries)) == (ssize_t)size;
        for (size_t i = 0; i < count; i++) {
            uint64_t offset = (first + i) * PAGE_BYTES,
                     entry = ((start + i * PAGE_BYTES) >> host_bits) - (start >> host_bits);
            if ((!known || entries[entry] >> SWAPPED_SHIFT) && memcmp(from + offset, zeros, PAGE_BYTES) != 0)
                memcpy(to + offset, from + offset, PAGE_BYTES);
        }
    }
}

bool address_space_copy(struct address_space *copy, const struct address_space *original)
{
    int page_map = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
    bool copied = true;
    for (const struct region *region = original->regions; copied && region < original->regions + original->region_count;
         region++) {
        uint64_t bytes = region->end - region->start;
        uint8_t *to = copy->base + region->start, *from = original->base + region->start;
        copied = replace_pages(copy, region->start, bytes, ACCESS_WRITE) &&
                 (region->access || address_space_expose(original, region->start, bytes));
        if (!copied)
            break;
        copy_filled_pages(to, from, bytes, page_map);
        copied = protect_pages(copy, region->start, bytes, region->access) &&
                 (region->access || protect_pages(original, region->start, bytes, 0));
        set_region(copy, *region);
    }
    if (page_map >= 0)
        close(page_map);
    if (copy->watch->on_copy)
        copy->watch->on_copy(copy->watch->observer, copy, original);
    return copied;
}
