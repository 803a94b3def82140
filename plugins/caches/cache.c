/* A set-associative, write-back, write-allocate cache level. A line is put in place at once when it misses, and
 * remembers when its data will arrive. Replacement is LRU unless a policy is attached. */
#include "prefetching.h"

enum { MOST_LINES = 1 << 26, FEWEST_EXPECTED_LINES = 1 << 15 };

/* If this access comes earlier in time than the one that missed, it is the one that would have started the fill. */
__attribute__((noinline)) static struct livesim_response merge(struct cache *cache, struct line *line, uint64_t done)
{
    cache->merged_misses++;
    if (line->fill_cycles < LONGEST_FILL && done + line->fill_cycles < line->arrival_cycle)
        line->arrival_cycle = done + line->fill_cycles;
    return (struct livesim_response){.cycle = line->arrival_cycle, .depth = line->depth};
}

static inline struct livesim_response hit(struct cache *cache, const struct livesim_request *request, uint64_t place,
                                          struct line_record *record)
{
    uint64_t done = request->cycle + cache->latency;
    if (request->writes)
        cache->lines.marks[place] |= MARK_DIRTY;
    if (livesim_is_victim(request))
        return (struct livesim_response){.cycle = done};
    touch(cache, place);
    lines_note_latest(&cache->lines, place);
    if (record && !request->warming && record->state.arrival_cycle > done)
        return merge(cache, &record->state, done);
    return (struct livesim_response){.cycle = done};
}

__attribute__((always_inline)) static inline struct livesim_response
miss(struct cache *cache, const struct livesim_request *request, uint64_t number)
{
    const struct livesim_level *level = cache->level;
    struct line line = {0};
    if (level->replacement && level->replacement->miss)
        level->replacement->miss(level->replacement_instance, lines_set_of(&cache->lines, number), request);
    /* A victim from above brings its own data. */
    struct miss_register *chosen = livesim_is_victim(request) ? NULL : choose_register(cache, request);
    struct livesim_response response = livesim_is_victim(request)
                                           ? (struct livesim_response){.cycle = request->cycle + cache->latency}
                                           : fill(cache, request, number, chosen, &line);
    if (request->keeping_level ? request->keeping_level > 1
                               : cache->inclusion == EXCLUSIVE && !livesim_is_victim(request))
        return livesim_is_victim(request) ? livesim_access(cache->host->next, request) : response;
    struct placement placement =
        install(cache, request, number, line, request->writes | response.dirty, response.cycle);
    if (cache->writeback_latency && chosen && placement.evicted_written) {
        response.cycle += cache->writeback_latency;
        chosen->busy_until += cache->writeback_latency;
        cache->lines.records[lines_find(&cache->lines, number)].state.arrival_cycle = response.cycle;
    }
    if (follows_events(cache))
        expect_arrival(cache, request, number, placement, response.cycle);
    else if (cache->events)
        tell_preloaded(cache, request, number, placement.way);
    response.dirty = false;
    return response;
}

/* `place` is where it hit. */
static inline void tell_prefetcher(struct cache *cache, const struct livesim_request *request, uint64_t number,
                                   uint64_t place, enum livesim_outcome outcome)
{
    const struct livesim_level *level = cache->level;
    if (!level->prefetcher || request->cause > LIVESIM_CAUSE_PREFETCH ||
        (request->wrong_path && !level->prefetcher_sees_wrong_paths))
        return;
    if (cache->events)
        tell_lookup(cache, request, number, place, outcome);
    else
        observe_and_prefetch(cache, request, outcome);
}

__attribute__((noinline)) static struct livesim_response
serve_miss(struct cache *cache, const struct livesim_request *request, uint64_t number)
{
    struct livesim_response response = miss(cache, request, number);
    tell_prefetcher(cache, request, number, NOWHERE, LIVESIM_OUTCOME_MISS);
    return response;
}

__attribute__((noinline)) static struct livesim_response
hit_and_tell(struct cache *cache, const struct livesim_request *request, uint64_t number, uint64_t place)
{
    struct livesim_level *level = cache->level;
    struct line_record *record = lines_record(&cache->lines, place);
    struct livesim_response response = hit(cache, request, place, record);
    if (level->replacement) {
        uint64_t set = lines_set_of(&cache->lines, number);
        level->replacement->hit(level->replacement_instance, set, (unsigned)(place - set * cache->ways), request);
    }
    if (livesim_is_victim(request))
        return response;
    enum livesim_outcome outcome = LIVESIM_OUTCOME_HIT;
    if (record && record->state.prefetched) {
        outcome = LIVESIM_OUTCOME_PREFETCHED_HIT;
        level->useful_prefetches++;
        level->late_prefetches += response.depth > 0;
        record->state.prefetched = false;
    }
    if (cache->inclusion == EXCLUSIVE && !request->keeping_level)
        response.dirty = lines_drop(&cache->lines, place);
    tell_prefetcher(cache, request, number, place, outcome);
    if (cache->events)
        tell_departure(cache, place);
    return response;
}

__attribute__((noinline)) static struct livesim_response search(struct cache *cache,
                                                                const struct livesim_request *request, uint64_t number)
{
    if (cache->keeps_order)
        lines_prepare_order(&cache->lines, number);
    if (cache->level->expect && !request->warming)
        lines_prepare_records(&cache->lines, number);
    uint64_t place = lines_find(&cache->lines, number);
    if (place == NOWHERE)
        return serve_miss(cache, request, number);
    lines_hint(&cache->lines, number, place);
    return cache->plain ? hit(cache, request, place, lines_record(&cache->lines, place))
                        : hit_and_tell(cache, request, number, place);
}

/* A prefetcher that follows events first hears of all that has happened before the request. */
__attribute__((noinline)) static struct livesim_response
serve_in_time(struct cache *cache, const struct livesim_request *request, uint64_t number)
{
    begin_request(cache, request, number);
    return search(cache, request, number);
}

/* All but a plain hit is out of line, so that such a hit saves no registers. */
__attribute__((always_inline)) static inline struct livesim_response
serve(struct cache *cache, const struct livesim_request *request, uint64_t number)
{
    uint64_t place = lines_guess(&cache->lines, number);
    if (cache->plain && place != NOWHERE)
        return hit(cache, request, place, &cache->lines.records[place]);
    if (follows_events(cache))
        return serve_in_time(cache, request, number);
    return place == NOWHERE ? search(cache, request, number) : hit_and_tell(cache, request, number, place);
}

__attribute__((noinline)) static struct livesim_response
serve_each(struct cache *cache, const struct livesim_request *request, uint64_t number, uint64_t last)
{
    struct livesim_response slowest = {0};
    const uint64_t *misses = &cache->host->next->requests[request->cause], before = *misses;
    for (struct livesim_request part = *request; number <= last; part.address = ++number << cache->line_bits) {
        struct livesim_response response = serve(cache, &part, number);
        slowest = response.cycle > slowest.cycle ? response : slowest;
    }
    if (request->cause <= LIVESIM_CAUSE_STORE && *misses > before)
        cache->level->further_misses += *misses - before - 1;
    return slowest;
}

static struct livesim_response access(void *instance, const struct livesim_request *request)
{
    struct cache *cache = instance;
    uint64_t number = request->address >> cache->line_bits,
             last = (request->address + request->bytes - 1) >> cache->line_bits;
    cache->lines.latest.uses[request->writes]++;
    return last > number ? serve_each(cache, request, number, last) : serve(cache, request, number);
}

/* Returns whether it had been written. */
static bool drop(struct cache *cache, uint64_t place)
{
    bool dirty = lines_drop(&cache->lines, place);
    if (cache->events)
        tell_departure(cache, place);
    return dirty;
}

static bool invalidate(void *instance, uint64_t address, uint32_t bytes)
{
    struct cache *cache = instance;
    bool dirty = false;
    for (uint64_t number = address >> cache->line_bits; number <= (address + bytes - 1) >> cache->line_bits; number++) {
        uint64_t place = lines_find(&cache->lines, number);
        cache->invalidations += place != NOWHERE;
        dirty |= place != NOWHERE && drop(cache, place);
    }
    return dirty;
}

static unsigned snoop(void *instance, uint64_t address, enum livesim_snoop action)
{
    struct cache *cache = instance;
    uint64_t place = lines_find(&cache->lines, address >> cache->line_bits);
    if (place == NOWHERE)
        return 0;
    bool dirty = lines_is_dirty(&cache->lines, place);
    lines_forget_latest(&cache->lines, address >> cache->line_bits);
    if (action == LIVESIM_SNOOP_CLEAN)
        cache->lines.marks[place] &= ~MARK_DIRTY;
    if (action == LIVESIM_SNOOP_DROP)
        drop(cache, place);
    cache->invalidations += action == LIVESIM_SNOOP_DROP;
    cache->lines.latest.uses[false] += dirty && action != LIVESIM_SNOOP_LOOK;
    return LIVESIM_HELD | (dirty ? LIVESIM_HELD_DIRTY : 0);
}

/* A policy and a prefetcher that follows events are told of the lines as if each had been loaded, oldest first. */
static void preload(void *instance, const uint64_t *recent, size_t count, unsigned wanted)
{
    struct cache *cache = instance;
    const struct livesim_level *level = cache->level;
    lines_preload(&cache->lines, cache->host, cache->line_bits, recent, count, wanted);
    for (uint64_t set = 0; (level->replacement || cache->events) && set < level->sets; set++)
        for (unsigned way = (unsigned)cache->ways; way-- > 0;) {
            uint64_t tag = lines_tag(&cache->lines, set, set * cache->ways + way);
            struct livesim_request request = {.address = (tag - 1) << cache->line_bits,
                                              .bytes = (uint32_t)cache->line,
                                              .cause = LIVESIM_CAUSE_LOAD,
                                              .warming = true};
            if (tag != NO_TAG && level->replacement)
                level->replacement->insert(level->replacement_instance, set, way, &request);
            if (tag != NO_TAG && cache->events)
                tell_preloaded(cache, &request, tag - 1, way);
        }
}

/* The lines that lose their ways are written back without timing. */
static void reserve_ways(struct livesim_level *level, uint64_t ways)
{
    struct cache *cache = level->instance;
    uint64_t before = level->reserved_ways;
    if (ways >= cache->ways)
        cache->host->fail(cache->host, "a prefetcher takes %lu of its %lu ways, and must leave one", ways, cache->ways);
    level->reserved_ways = cache->lines.reserved_ways = ways;
    for (uint64_t set = 0; set < level->sets; set++) {
        for (uint64_t way = before, place = set * cache->ways + way; way < ways; way++, place++) {
            uint64_t tag = lines_tag(&cache->lines, set, place);
            if (tag != NO_TAG)
                evict(cache, &(struct livesim_request){.warming = true}, tag - 1, drop(cache, place), 0);
            lines_reserve(&cache->lines, place, true);
        }
        for (uint64_t way = ways; way < before; way++)
            lines_reserve(&cache->lines, set * cache->ways + way, false);
    }
}

static void contents(struct livesim_level *level, uint64_t set, struct livesim_line *ways)
{
    const struct cache *cache = level->instance;
    for (uint64_t way = 0, place = set * cache->ways; way < cache->ways; way++, place++) {
        uint64_t tag = lines_tag(&cache->lines, set, place);
        ways[way] =
            (struct livesim_line){tag == NO_TAG ? 0 : (tag - 1) << cache->line_bits, tag != NO_TAG,
                                  lines_is_dirty(&cache->lines, place), lines_is_prefetched(&cache->lines, place)};
    }
}

static void expect(const struct livesim_level *level, uint64_t address)
{
    const struct cache *cache = level->instance;
    uint64_t number = address >> cache->line_bits;
    __builtin_prefetch(&cache->lines.marks[lines_set_of(&cache->lines, number) * cache->ways]);
    if (cache->keeps_order)
        lines_prepare_order(&cache->lines, number);
}

/* The choices are auto, and then the kinds of cell in their order. Only a first level needs the fast ones. */
static enum livesim_cells cells_of(const struct cache *cache)
{
    enum { LARGEST_FAST_BYTES = 64 << 10 };
    return cache->cells                       ? (enum livesim_cells)(cache->cells - 1)
           : cache->size > LARGEST_FAST_BYTES ? LIVESIM_CELLS_LOW_LEAKAGE
                                              : LIVESIM_CELLS_FAST;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct cache *cache = instance;
    uint64_t set_bytes = cache->ways * cache->line, count = cache->size / cache->line;
    if (cache->line & (cache->line - 1))
        return host->reject(host, "line", "%lu bytes is not a power of two", cache->line);
    if (cache->size % set_bytes)
        return host->reject(
            host, "size",
            "%lu bytes is not a whole number of sets of %lu ways of %lu bytes; the next size that is, is %lu",
            cache->size, cache->ways, cache->line, (cache->size / set_bytes + 1) * set_bytes);
    if (count > MOST_LINES)
        return host->reject(host, "size", "%lu lines are more than the limit of %d", count, MOST_LINES);
    struct livesim_level *level = cache->level = host->level;
    level->sets = cache->size / set_bytes;
    level->ways = cache->ways;
    level->line_bytes = cache->line;
    level->inclusive = cache->inclusion == INCLUSIVE;
    level->exclusive = cache->inclusion == EXCLUSIVE;
    level->latency_cycles = cache->latency;
    level->miss_registers = host->limits->misses_in_flight = cache->mshrs;
    level->contents = contents;
    level->reserve_ways = reserve_ways;
    level->expect = count >= FEWEST_EXPECTED_LINES ? expect : NULL;
    level->instance = cache;
    cache->host = host;
    cache->plain = !level->replacement && !level->prefetcher && !level->exclusive;
    cache->keeps_order = !level->replacement;
    cache->line_bits = (unsigned)__builtin_ctzll(cache->line);
    lines_create(&cache->lines, host, level->sets, cache->ways);
    if (cache->plain)
        lines_offer_latest(&cache->lines, host, cache->line_bits);
    cache->miss_registers = host->allocate(host, cache->mshrs, sizeof *cache->miss_registers);
    cache->link = cache->fill_bandwidth ? host->allocate(host, 1, sizeof *cache->link) : NULL;
    prefetching_create(cache, host);

    /* Beside its tag a line has a valid and a dirty bit, and its rank under LRU. */
    uint64_t number_bits = LIVESIM_ADDRESS_BITS - cache->line_bits, index_bits = livesim_bits_for(level->sets + 1) - 1;
    LIVESIM_DECLARE(host, .name = "lines", .kind = LIVESIM_STRUCTURE_CACHE, .entries = count, .bits = 8 * cache->line,
                    .tag_bits = number_bits - index_bits + 2 + (level->replacement ? 0 : livesim_bits_for(cache->ways)),
                    .ways = cache->ways, .reads = &cache->lines.latest.uses[false],
                    .writes = &cache->lines.latest.uses[true], .lookup = (enum livesim_lookup)cache->lookup,
                    .cells = cells_of(cache));
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct cache, size, BYTES, "32 KiB", 8, 1UL << 32, "capacity: any whole number of sets"),
    LIVESIM_PARAMETER(struct cache, ways, NUMBER, "8", 1, MOST_WAYS, "associativity"),
    LIVESIM_PARAMETER(struct cache, line, BYTES, "64", 8, 4096, "line size, a power of two"),
    LIVESIM_PARAMETER_AS(LIVESIM_ONLY_TIMING, struct cache, latency, CYCLES, "4", 1, 10000,
                         "of a hit; a miss adds that of the next level"),
    LIVESIM_PARAMETER(struct cache, mshrs, NUMBER, "32", 1, 4096, "miss registers: fills in flight at once"),
    LIVESIM_PARAMETER(struct cache, fill_bandwidth, BYTES, "0", 0, 4096,
                      "that can come from the next level in a cycle; 0 for no limit"),
    LIVESIM_PARAMETER_AS(LIVESIM_ONLY_TIMING, struct cache, writeback_latency, CYCLES, "0", 0, 10000,
                         "added to a miss whose victim has to be written back first"),
    LIVESIM_CHOICE_AS(LIVESIM_ROLE_INCLUSION, struct cache, inclusion, "non-inclusive",
                      "non-inclusive|inclusive|exclusive", "how it relates to the levels above it"),
    LIVESIM_CHOICE(struct cache, cells, "auto", "auto|fast|low-leakage",
                   "for power only; auto is low-leakage above 64 KiB"),
    LIVESIM_CHOICE(struct cache, lookup, "auto", "auto|normal|sequential",
                   "for energy only: all ways are read, or one after the tags; auto is sequential above 64 KiB"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct cache, merged_misses, "accesses that waited for a fill already in flight"),
    LIVESIM_COUNTER(struct cache, mshr_wait_cycles, "cycles that misses waited for a miss register"),
    LIVESIM_COUNTER(struct cache, link_wait_cycles, "cycles that fills waited for the link from the next level"),
    LIVESIM_COUNTER(struct cache, invalidations, "lines that the directory, or an inclusive level below, took away"),
    {0},
};

static const struct livesim_memory_functions functions = {
    .access = access, .preload = preload, .invalidate = invalidate, .snoop = snoop};

LIVESIM_PLUGIN(CACHE, struct cache, functions, .name = "cache", .summary = "a set-associative write-back cache level",
               .parameters = parameters, .counters = counters, .create = create, .keeps_latest = true,
               .self_contained = true, .serves = LIVESIM_SERVES_ALL_PARTS);
