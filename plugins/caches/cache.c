/* A set-associative, write-back, write-allocate cache level with LRU replacement. It neither includes nor excludes
 * the levels above it. A line is put in place at once when it misses, and remembers when its data will arrive. */
#include "miss_registers.h"

#include <livesim/plugin.h>

enum { MOST_LINES = 1 << 26, LONGEST_FILL = 0xffff };

struct line {
    uint64_t arrival_cycle : 47, fill_cycles : 16, dirty : 1;
};

struct cache {
    uint64_t size, ways, line, latency, mshrs;
    uint64_t merged_misses, mshr_wait_cycles;

    struct livesim_host *host;
    unsigned line_bits;
    uint64_t sets, set_mask; /* the mask is 0 unless the count is a power of two */
    uint64_t *tags;          /* by set and way: the line's number plus one, or 0 */
    uint64_t *last_uses, uses;
    struct line *lines;
    uint16_t *way_hints; /* by low bits of the number, to spare most hits the search */
    uint64_t hint_mask;
    struct miss_register *miss_registers;
};

static inline uint64_t set_of(const struct cache *cache, uint64_t number)
{
    return cache->set_mask ? number & cache->set_mask : number % cache->sets;
}

/* Returns `ways` if the line is not there. */
static inline uint64_t search(const struct cache *cache, uint64_t first, uint64_t number)
{
    uint64_t found = cache->ways;
    for (uint64_t way = 0; way < cache->ways; way++)
        found = cache->tags[first + way] == number + 1 ? way : found;
    return found;
}

static inline uint64_t least_recent(const struct cache *cache, uint64_t first)
{
    uint64_t oldest = UINT64_MAX;
    for (uint64_t way = 0; way < cache->ways; way++) {
        uint64_t ranked = cache->last_uses[first + way] << 16 | way;
        oldest = ranked < oldest ? ranked : oldest;
    }
    return oldest & 0xffff;
}

static uint64_t pass_on(struct cache *cache, const struct livesim_request *origin, enum livesim_cause cause,
                        uint64_t number, uint64_t cycle)
{
    struct livesim_request request = *origin;
    request.address = number << cache->line_bits;
    request.bytes = (uint32_t)cache->line;
    request.cycle = cycle;
    request.cause = cause;
    request.writes = cause == LIVESIM_CAUSE_WRITEBACK;
    return livesim_access(cache->host->next, &request);
}

static struct line fill(struct cache *cache, const struct livesim_request *request, uint64_t number)
{
    uint64_t missed = request->cycle + cache->latency;
    if (request->warming) {
        pass_on(cache, request, request->cause, number, missed);
        return (struct line){0};
    }
    struct miss_register *chosen = miss_register_choose(cache->miss_registers, cache->mshrs, missed);
    uint64_t start = miss_register_start(chosen, missed),
             arrival = pass_on(cache, request, request->cause, number, start);
    miss_register_book(chosen, start, arrival);
    cache->mshr_wait_cycles += start - missed;
    return (struct line){.arrival_cycle = arrival,
                         .fill_cycles = arrival - missed < LONGEST_FILL ? arrival - missed : LONGEST_FILL};
}

static inline uint64_t hit(struct cache *cache, const struct livesim_request *request, uint64_t place)
{
    struct line *line = &cache->lines[place];
    uint64_t done = request->cycle + cache->latency;
    if (request->writes && !line->dirty)
        line->dirty = true;
    if (request->cause == LIVESIM_CAUSE_WRITEBACK)
        return done;
    cache->last_uses[place] = ++cache->uses;
    if (line->arrival_cycle <= done || request->warming)
        return done;
    /* If this access comes earlier in time than the one that missed, it is the one that would have started the fill. */
    cache->merged_misses++;
    if (line->fill_cycles < LONGEST_FILL && done + line->fill_cycles < line->arrival_cycle)
        line->arrival_cycle = done + line->fill_cycles;
    return line->arrival_cycle;
}

__attribute__((noinline)) static uint64_t look_up(struct cache *cache, const struct livesim_request *request,
                                                  uint64_t number)
{
    uint64_t first = set_of(cache, number) * cache->ways, way = search(cache, first, number);
    bool present = way < cache->ways;
    if (!present)
        way = least_recent(cache, first);
    cache->way_hints[number & cache->hint_mask] = (uint16_t)way;
    uint64_t place = first + way;
    if (present)
        return hit(cache, request, place);

    /* A write-back brings its own data. */
    struct line line = request->cause == LIVESIM_CAUSE_WRITEBACK ? (struct line){0} : fill(cache, request, number);
    uint64_t done = line.arrival_cycle ? line.arrival_cycle : request->cycle + cache->latency;
    if (cache->lines[place].dirty)
        pass_on(cache, request, LIVESIM_CAUSE_WRITEBACK, cache->tags[place] - 1, done);
    line.dirty = request->writes;
    cache->lines[place] = line;
    cache->tags[place] = number + 1;
    cache->last_uses[place] = ++cache->uses;
    return done;
}

__attribute__((noinline)) static uint64_t look_up_each(struct cache *cache, const struct livesim_request *request,
                                                       uint64_t number, uint64_t last)
{
    uint64_t done = 0;
    for (; number <= last; number++) {
        uint64_t part_done = look_up(cache, request, number);
        done = part_done > done ? part_done : done;
    }
    return done;
}

static uint64_t access(void *instance, const struct livesim_request *request)
{
    struct cache *cache = instance;
    uint64_t number = request->address >> cache->line_bits,
             last = (request->address + request->bytes - 1) >> cache->line_bits;
    if (last > number)
        return look_up_each(cache, request, number, last);
    uint64_t place = set_of(cache, number) * cache->ways + cache->way_hints[number & cache->hint_mask];
    return cache->tags[place] == number + 1 ? hit(cache, request, place) : look_up(cache, request, number);
}

/* Under LRU a set holds its most recent lines, so going from the newest it is done when it is full. */
static void preload(void *instance, const uint64_t *lines, size_t count, unsigned wanted)
{
    struct cache *cache = instance;
    uint32_t *filled = cache->host->allocate(cache->host, cache->sets, sizeof *filled);
    uint64_t empty = cache->sets * cache->ways;
    cache->uses = empty;
    for (size_t i = 0; i < count && empty; i++) {
        if (!(lines[i] & wanted))
            continue;
        uint64_t address = lines[i] & -(uint64_t)LIVESIM_LINE_BYTES,
                 last = (address + LIVESIM_LINE_BYTES - 1) >> cache->line_bits;
        for (uint64_t number = address >> cache->line_bits; number <= last; number++) {
            uint64_t set = set_of(cache, number), first = set * cache->ways;
            if (filled[set] == cache->ways ||
                (cache->line > LIVESIM_LINE_BYTES && search(cache, first, number) < cache->ways))
                continue;
            uint64_t way = filled[set]++;
            cache->tags[first + way] = number + 1;
            cache->last_uses[first + way] = empty--;
            cache->lines[first + way].dirty = (lines[i] & wanted & LIVESIM_LINE_WRITTEN) != 0;
        }
    }
}

static bool create(void *instance, struct livesim_host *host)
{
    struct cache *cache = instance;
    uint64_t set_bytes = cache->ways * cache->line, lines = cache->size / cache->line;
    if (cache->line & (cache->line - 1))
        return host->reject(host, "line", "%lu bytes is not a power of two", cache->line);
    if (cache->size % set_bytes)
        return host->reject(
            host, "size",
            "%lu bytes is not a whole number of sets of %lu ways of %lu bytes; the next size that is, is %lu",
            cache->size, cache->ways, cache->line, (cache->size / set_bytes + 1) * set_bytes);
    if (lines > MOST_LINES)
        return host->reject(host, "size", "%lu lines are more than the limit of %d", lines, MOST_LINES);
    cache->host = host;
    cache->line_bits = (unsigned)__builtin_ctzll(cache->line);
    cache->sets = cache->size / set_bytes;
    cache->set_mask = cache->sets & (cache->sets - 1) ? 0 : cache->sets - 1;
    /* Enough that a small cache's lines seldom share a hint; a large one's hints would only miss in the host's cache.
     */
    cache->hint_mask = (1 << 14) - 1;
    cache->tags = host->allocate(host, lines, sizeof *cache->tags);
    cache->last_uses = host->allocate(host, lines, sizeof *cache->last_uses);
    cache->lines = host->allocate(host, lines, sizeof *cache->lines);
    cache->way_hints = host->allocate(host, cache->hint_mask + 1, sizeof *cache->way_hints);
    cache->miss_registers = host->allocate(host, cache->mshrs, sizeof *cache->miss_registers);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct cache, size, BYTES, "32 KiB", 8, 1UL << 32, "capacity: any whole number of sets"),
    LIVESIM_PARAMETER(struct cache, ways, NUMBER, "8", 1, 65536, "associativity"),
    LIVESIM_PARAMETER(struct cache, line, BYTES, "64", 8, 4096, "line size, a power of two"),
    LIVESIM_PARAMETER(struct cache, latency, CYCLES, "4", 1, 10000, "of a hit; a miss adds that of the next level"),
    LIVESIM_PARAMETER(struct cache, mshrs, NUMBER, "32", 1, 4096, "miss registers: fills in flight at once"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct cache, merged_misses, "accesses that waited for a fill already in flight"),
    LIVESIM_COUNTER(struct cache, mshr_wait_cycles, "cycles that misses waited for a miss register"),
    {0},
};

static const struct livesim_memory_functions functions = {.access = access, .preload = preload};

LIVESIM_PLUGIN(CACHE, struct cache, functions, .name = "cache", .summary = "a set-associative write-back cache level",
               .parameters = parameters, .counters = counters, .create = create);
