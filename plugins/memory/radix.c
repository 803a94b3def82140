/* A page walker over a radix tree with 512 entries to a node, as in RISC-V's Sv39 and Sv48. It reads one entry of each
 * level through the first data cache, from the lowest level that its own small cache of upper entries leads to. */
#include "../caches/lines.h"
#include "../caches/miss_registers.h"

enum { SMALLEST_PAGE_BITS = 12, LEVEL_BITS = 9, ENTRY_BYTES = 8 };

/* Each level of the table is one flat array, beyond any address that a program has. */
#define TABLE_ADDRESS(level) ((uint64_t)(0xf0 + (level)) << 56)

struct radix {
    uint64_t levels, walkers, cached_entries;
    uint64_t table_reads;
    struct livesim_host *host;
    struct lines cached;
    struct miss_register *walks;
};

static uint64_t entry_address(uint64_t address, uint64_t level)
{
    return TABLE_ADDRESS(level) + (address >> (SMALLEST_PAGE_BITS + LEVEL_BITS * level)) * ENTRY_BYTES;
}

/* Returns whether the upper entry was cached, as it is afterwards. */
static bool recall(struct radix *self, uint64_t entry)
{
    uint64_t number = entry / ENTRY_BYTES, place = lines_find(&self->cached, number);
    if (place != NOWHERE) {
        lines_touch(&self->cached, place);
        return true;
    }
    place = lines_least_recent(&self->cached, 0);
    lines_put(&self->cached, place, number, (struct line){0}, false);
    lines_touch(&self->cached, place);
    return false;
}

static struct livesim_response access(void *instance, const struct livesim_request *request)
{
    struct radix *self = instance;
    /* The size of the request is that of the page, and a larger page has its entry higher up. */
    uint64_t page_bits = livesim_bits_for(request->bytes),
             leaf = page_bits > SMALLEST_PAGE_BITS ? (page_bits - SMALLEST_PAGE_BITS) / LEVEL_BITS : 0, level = leaf;
    while (level + 1 < self->levels && !recall(self, entry_address(request->address, level + 1)))
        level++;
    struct miss_register *walker = miss_register_choose(self->walks, self->walkers, request->cycle);
    struct livesim_request read = {.cycle =
                                       request->warming ? request->cycle : miss_register_start(walker, request->cycle),
                                   .pc = request->pc,
                                   .bytes = ENTRY_BYTES,
                                   .core = request->core,
                                   .cause = LIVESIM_CAUSE_WALK,
                                   .warming = request->warming};
    uint64_t start = read.cycle;
    for (level++; level-- > leaf; self->table_reads++) {
        read.address = entry_address(request->address, level);
        read.cycle = livesim_access(self->host->data, &read).cycle;
    }
    if (!request->warming)
        miss_register_book(walker, start, read.cycle);
    return (struct livesim_response){.cycle = read.cycle};
}

/* LiveCache has no page tables, so the entries of its lines are brought in here, once for each line of them. */
static void preload(void *instance, const uint64_t *recent, size_t count, unsigned wanted)
{
    enum { SEEN = 1 << 16 };
    struct radix *self = instance;
    uint64_t *seen = self->host->allocate(self->host, SEEN, sizeof *seen);
    struct livesim_request read = {.bytes = ENTRY_BYTES, .cause = LIVESIM_CAUSE_WALK, .warming = true};
    while (count-- > 0) {
        read.address = entry_address(recent[count], 0);
        uint64_t line = read.address / LIVESIM_LINE_BYTES;
        if (seen[line % SEEN] != line && recent[count] & wanted) {
            seen[line % SEEN] = line;
            livesim_access(self->host->data, &read);
        }
    }
}

static bool create(void *instance, struct livesim_host *host)
{
    struct radix *self = instance;
    if (!host->data)
        return host->reject(host, "plugin", "radix walks page tables, so it can be the walker and not main memory");
    self->host = host;
    lines_create(&self->cached, host, 1, self->cached_entries);
    self->walks = host->allocate(host, self->walkers, sizeof *self->walks);
    uint64_t number_bits = LIVESIM_ADDRESS_BITS - SMALLEST_PAGE_BITS;
    LIVESIM_DECLARE(host, .name = "upper_entries", .kind = LIVESIM_STRUCTURE_CAM, .entries = self->cached_entries,
                    .bits = number_bits, .tag_bits = number_bits - LEVEL_BITS + livesim_bits_for(self->levels));
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct radix, levels, NUMBER, "4", 1, 5, "of the page table"),
    LIVESIM_PARAMETER(struct radix, walkers, NUMBER, "2", 1, 64, "walks in flight at once"),
    LIVESIM_PARAMETER(struct radix, cached_entries, NUMBER, "32", 1, 4096, "upper entries that it keeps"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct radix, table_reads, "entries read through the caches"),
    {0},
};

static const struct livesim_memory_functions functions = {.access = access, .preload = preload};

LIVESIM_PLUGIN(MEMORY, struct radix, functions, .name = "radix", .summary = "a page walker, for `walker`",
               .parameters = parameters, .counters = counters, .create = create, .self_contained = true);
