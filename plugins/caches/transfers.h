/* A cache level's state, and how lines come into it and leave it. */
#pragma once

#include "../memory/calendar.h"
#include "arrivals.h"
#include "lines.h"
#include "miss_registers.h"

enum inclusion { NON_INCLUSIVE, INCLUSIVE, EXCLUSIVE };

enum { REPLIES = 256, MOST_FORWARDED = 64 };

/* What a level keeps for a prefetcher that follows events. */
struct prefetch_events {
    const struct livesim_prefetcher_functions *prefetcher; /* even while the host has taken it away */
    bool refuses_prefetches;
    uint64_t warmed_cycles;       /* by which its clock has moved on without timing */
    uint64_t lag_cycles;          /* of the real time behind the event in hand, modulo 2^64 */
    uint64_t tick_cycle;          /* the next */
    struct livesim_request cause; /* the latest access */
    uint64_t queued, departures[LIVESIM_LONGEST_PREFETCH_QUEUE];
    uint64_t free_cycle; /* the real one, in which the queue has passed on its last request */
    struct miss_register forwarded[MOST_FORWARDED];
    struct fill {
        uint64_t due_cycle : 56, cause : 8;
        /* What the prefetcher believes the way to hold, and what it will once all arrivals have come. */
        uint64_t told_tag, final_tag;
        uint16_t arrivals;  /* that are to come */
    } * fills;              /* by place */
    uint16_t *set_arrivals; /* how many are to come, by set */
    struct reply {
        uint64_t tag;
        uint32_t metadata;
    } replies[REPLIES];
    struct arrivals arrivals;
};

struct cache {
    uint64_t size, ways, line, latency, mshrs, fill_bandwidth, writeback_latency, inclusion, lookup, cells;
    uint64_t merged_misses, mshr_wait_cycles, link_wait_cycles, invalidations;

    struct livesim_host *host;
    struct livesim_level *level;
    unsigned line_bits;
    bool keeps_order; /* it has no policy, which would keep one of its own */
    bool plain;       /* a hit concerns nothing but the line */
    struct lines lines;
    struct miss_register *miss_registers;
    struct calendar *link;          /* from the next level, by cycle; or NULL */
    struct prefetch_events *events; /* or NULL */
};

/* The host takes a prefetcher away for a time. */
static inline bool follows_events(const struct cache *cache)
{
    return cache->events && cache->level->prefetcher;
}

static inline void touch(struct cache *cache, uint64_t place)
{
    if (cache->keeps_order)
        lines_touch(&cache->lines, place);
}

static inline struct livesim_response pass_on(struct cache *cache, const struct livesim_request *origin,
                                              enum livesim_cause cause, uint64_t number, uint64_t cycle)
{
    /* Field by field, since the host would stall on a wide copy of what has only just been written. */
    _Static_assert(sizeof *origin == offsetof(struct livesim_request, metadata) + sizeof origin->metadata,
                   "every field is passed on");
    struct livesim_request request = {
        .address = number << cache->line_bits,
        .cycle = cycle,
        .pc = origin->pc,
        .bytes = (uint32_t)cache->line,
        .core = origin->core,
        .cause = cause,
        .writes = cause == LIVESIM_CAUSE_WRITEBACK,
        .warming = origin->warming,
        .keeping_level = cause == LIVESIM_CAUSE_PREFETCH && origin->keeping_level ? origin->keeping_level - 1 : 0,
        .wrong_path = origin->wrong_path,
        .waited_cycles = origin->waited_cycles,
        .metadata = origin->metadata,
    };
    return livesim_access(cache->host->next, &request);
}

/* The word that is wanted comes first, and the rest of its line keeps the link busy. */
static inline uint64_t cross_link(struct cache *cache, uint64_t cycle)
{
    uint64_t cycles = (cache->line + cache->fill_bandwidth - 1) / cache->fill_bandwidth,
             start = calendar_find(cache->link, cycle, cycles);
    calendar_mark(cache->link, start, cycles);
    cache->link_wait_cycles += start - cycle;
    return start;
}

/* Gets a line from the next level. `chosen` is its miss register, or NULL while warming. */
__attribute__((always_inline)) static inline struct livesim_response fill(struct cache *cache,
                                                                          const struct livesim_request *request,
                                                                          uint64_t number, struct miss_register *chosen,
                                                                          struct line *line)
{
    uint64_t missed = request->cycle + cache->latency, start = chosen ? miss_register_start(chosen, missed) : missed;
    struct livesim_response response = pass_on(cache, request, request->cause, number, start);
    response.depth++;
    if (chosen) {
        response.cycle = cache->link ? cross_link(cache, response.cycle) : response.cycle;
        LIVESIM_ASSERT(cache->host, response.cycle >= start, request->pc, start);
        miss_register_book(chosen, start, response.cycle);
        cache->mshr_wait_cycles += start - missed;
        line->arrival_cycle = response.cycle;
        line->fill_cycles = response.cycle - missed < LONGEST_FILL ? response.cycle - missed : LONGEST_FILL;
        line->depth = response.depth < DEEPEST_FILL ? response.depth : DEEPEST_FILL;
    }
    const struct livesim_prefetcher_functions *prefetcher = cache->level->prefetcher;
    if (prefetcher && prefetcher->fill)
        prefetcher->fill(cache->level->prefetcher_instance, number << cache->line_bits, response.cycle,
                         line->prefetched);
    return response;
}

static inline struct miss_register *choose_register(struct cache *cache, const struct livesim_request *request)
{
    return request->warming
               ? NULL
               : miss_register_choose(cache->miss_registers, cache->mshrs, request->cycle + cache->latency);
}

struct placement {
    unsigned way;
    bool evicted_unused, evicted_written;
};

static inline void send_away(struct cache *cache, const struct livesim_request *request, uint64_t number, bool dirty,
                             uint64_t cycle)
{
    const struct livesim_level *next = cache->host->next->level;
    if (dirty || (next && next->exclusive)) {
        cache->lines.latest.uses[false]++;
        pass_on(cache, request, dirty ? LIVESIM_CAUSE_WRITEBACK : LIVESIM_CAUSE_EVICTION, number, cycle);
    }
}

/* A line that left without the prefetcher's knowledge goes back to the way where that still believes it to be, which
 * is empty. Any other gets `way`. */
__attribute__((noinline)) static uint64_t former_way(const struct cache *cache, uint64_t set, uint64_t number,
                                                     uint64_t way)
{
    for (uint64_t each = cache->level->reserved_ways; each < cache->ways; each++)
        if (cache->events->fills[set * cache->ways + each].final_tag == number + 1)
            return each;
    return way;
}

/* Sends the line that has just left a level on its way. */
static inline void evict(struct cache *cache, const struct livesim_request *request, uint64_t number, bool dirty,
                         uint64_t cycle)
{
    struct livesim_level *level = cache->level;
    bool written_above =
        level->inclusive && level->invalidate_above(level, number << cache->line_bits, (uint32_t)cache->line);
    send_away(cache, request, number, dirty || written_above, cycle);
}

/* Puts a line in place, and sends the one that was there on its way in `cycle`. */
__attribute__((always_inline)) static inline struct placement install(struct cache *cache,
                                                                      const struct livesim_request *request,
                                                                      uint64_t number, struct line line, bool dirty,
                                                                      uint64_t cycle)
{
    struct livesim_level *level = cache->level;
    struct lines *lines = &cache->lines;
    uint64_t set = lines_set_of(lines, number),
             way = level->replacement ? lines_last_empty(lines, set) : lines_least_recent(lines, set);
    if (cache->events)
        way = former_way(cache, set, number, way);
    if (level->replacement) {
        bool has_room = way < cache->ways && way >= level->reserved_ways;
        way = has_room ? way : level->replacement->victim(level->replacement_instance, set, request);
        if (way == LIVESIM_BYPASS) {
            if (level->inclusive)
                cache->host->fail(cache->host, "its replacement policy bypasses, which an inclusive level cannot");
            if (dirty)
                send_away(cache, request, number, true, cycle);
            return (struct placement){.way = LIVESIM_BYPASS};
        }
        if (way >= cache->ways)
            cache->host->fail(cache->host, "its replacement policy chose way %lu, and the last is %lu", way,
                              cache->ways - 1);
        if (way < level->reserved_ways)
            cache->host->fail(cache->host,
                              "its replacement policy chose one of the %lu ways that a prefetcher has taken for its "
                              "table; leave the policy out, or use one that keeps to the other ways",
                              level->reserved_ways);
        level->replacement->insert(level->replacement_instance, set, (unsigned)way, request);
    }
    LIVESIM_ASSERT(cache->host, lines_find(lines, number) == NOWHERE, request->pc, cycle);
    uint64_t place = set * cache->ways + way, old_tag = lines_tag(lines, set, place);
    bool was_dirty = lines_is_dirty(lines, place), was_unused = cache->events && lines_is_prefetched(lines, place);
    lines_put(lines, place, number, line, dirty);
    touch(cache, place);
    /* A write-back has been counted on its way in. */
    cache->lines.latest.uses[true] += request->cause != LIVESIM_CAUSE_WRITEBACK;
    if (old_tag == NO_TAG)
        return (struct placement){.way = (unsigned)way};
    evict(cache, request, old_tag - 1, was_dirty, cycle);
    return (struct placement){(unsigned)way, was_unused, was_dirty};
}
