/* How a cache level serves its prefetcher: one that answers each access with addresses, or one that follows events.
 *
 * Accesses come in program order, and their cycles go back and forth by as much as instructions wait for operands. A
 * prefetcher that follows events has a clock of its own, which goes by dispatch and so only rises. A fill takes as long
 * on that clock as it really does. A prefetch is really made as long after the event that led to it as the clock says,
 * so it is never earlier than its cause.
 *
 * A line takes its way as soon as it misses, and the prefetcher hears of that only when the data is due. To keep what
 * it hears consistent, an arrival is told early if a later arrival or a lookup depends on it. */
#pragma once

#include "transfers.h"

/* The page that follows a physical one has nothing to do with it. */
static inline bool is_wanted(struct cache *cache, const struct livesim_request *origin, uint64_t address)
{
    uint64_t page_bytes = cache->level->page_bytes, number = address >> cache->line_bits;
    return (!page_bytes || (address ^ origin->address) < page_bytes) && lines_find(&cache->lines, number) == NOWHERE;
}

static inline void drop_prefetches(struct cache *cache, const struct livesim_request *origin, const uint64_t *addresses,
                                   size_t count)
{
    struct livesim_level *level = cache->level;
    for (size_t i = 0; i < count; i++) {
        if (!is_wanted(cache, origin, addresses[i]))
            continue;
        level->dropped_prefetches++;
        if (level->prefetcher->drop)
            level->prefetcher->drop(level->prefetcher_instance, addresses[i]);
    }
}

/* The level's own prefetch never waits for a miss register: without one that is free, it is dropped. Without
 * timing, only those that this very access takes are known to be busy. */
__attribute__((noinline)) static void prefetch_all(struct cache *cache, const struct livesim_request *origin,
                                                   enum livesim_outcome outcome, const uint64_t *addresses,
                                                   size_t count)
{
    uint64_t missed = origin->cycle + cache->latency, registers = cache->mshrs - (outcome == LIVESIM_OUTCOME_MISS);
    if (count > LIVESIM_MOST_PREFETCHES)
        cache->host->fail(cache->host, "its prefetcher gave %zu addresses, and there is room for %d", count,
                          LIVESIM_MOST_PREFETCHES);
    for (size_t i = 0; i < count; i++) {
        uint64_t number = addresses[i] >> cache->line_bits;
        if (!is_wanted(cache, origin, addresses[i]))
            continue;
        struct miss_register *chosen = choose_register(cache, origin);
        if (chosen ? miss_register_start(chosen, missed) > missed : !registers--) {
            drop_prefetches(cache, origin, addresses + i, count - i);
            return;
        }
        struct livesim_request request = {.address = addresses[i],
                                          .cycle = origin->cycle,
                                          .pc = origin->pc,
                                          .bytes = origin->bytes,
                                          .core = origin->core,
                                          .cause = LIVESIM_CAUSE_PREFETCH,
                                          .warming = origin->warming,
                                          .waited_cycles = origin->waited_cycles};
        struct line line = {.prefetched = true};
        struct livesim_response response = fill(cache, &request, number, chosen, &line);
        install(cache, &request, number, line, response.dirty, response.cycle);
        cache->level->prefetches++;
    }
}

static inline void observe_and_prefetch(struct cache *cache, const struct livesim_request *origin,
                                        enum livesim_outcome outcome)
{
    uint64_t addresses[LIVESIM_MOST_PREFETCHES];
    size_t count = cache->level->prefetcher->observe(cache->level->prefetcher_instance, origin, outcome, addresses);
    if (count)
        prefetch_all(cache, origin, outcome, addresses, count);
}

static inline void move_clock(struct cache *cache, uint64_t cycle)
{
    struct livesim_level *level = cache->level;
    struct prefetch_events *events = cache->events;
    level->cycle = cycle > level->cycle ? cycle : level->cycle;
    while (level->queued_prefetches &&
           events->departures[(events->queued - level->queued_prefetches) % LIVESIM_LONGEST_PREFETCH_QUEUE] <=
               level->cycle)
        level->queued_prefetches--;
}

static inline void count_misses_in_flight(struct cache *cache)
{
    uint64_t count = cache->events->arrivals.count;
    cache->level->misses_in_flight = count < cache->mshrs ? count : cache->mshrs;
}

static inline struct reply *reply_for(struct cache *cache, uint64_t number)
{
    return &cache->events->replies[number % REPLIES];
}

/* For a way whose line may have left with no successor. A line that is still to arrive departs after that. */
static inline void tell_departure(struct cache *cache, uint64_t place)
{
    struct prefetch_events *events = cache->events;
    struct fill *fill = &events->fills[place];
    if (cache->lines.marks[place] || fill->told_tag == NO_TAG || fill->arrivals ||
        (events->prefetcher->arrive && !events->prefetcher->depart))
        return;
    uint64_t address = (fill->told_tag - 1) << cache->line_bits;
    bool refused = events->refuses_prefetches;
    fill->told_tag = fill->final_tag = NO_TAG;
    events->refuses_prefetches = true;
    if (events->prefetcher->depart)
        events->prefetcher->depart(cache->level->prefetcher_instance, address);
    events->refuses_prefetches = refused;
}

static inline void tell_arrival(struct cache *cache, struct arrival *arrival)
{
    struct livesim_level *level = cache->level;
    struct prefetch_events *events = cache->events;
    uint64_t number = arrival->told.address >> cache->line_bits, lag = events->lag_cycles;
    if (arrival->told.cause < LIVESIM_CAUSE_WRITEBACK && !events->refuses_prefetches)
        arrival->told.metadata = level->reply_from_below(level, arrival->told.address, arrival->told.metadata);
    events->lag_cycles = arrival->real_cycle > level->cycle ? arrival->real_cycle - level->cycle : 0;
    *reply_for(cache, number) =
        (struct reply){number + 1, events->prefetcher->arrive(level->prefetcher_instance, &arrival->told)};
    events->lag_cycles = lag;
}

/* Delivers the arrival at this place of the heap, or else one that must come before it. */
static inline void deliver_arrival(struct cache *cache, size_t wanted)
{
    struct prefetch_events *events = cache->events;
    uint64_t set = events->arrivals.items[wanted].told.set;
    struct arrival next = arrivals_take(
        &events->arrivals, events->set_arrivals[set]-- > 1 ? arrivals_first_needed(&events->arrivals, wanted) : wanted);
    uint64_t tag = (next.told.address >> cache->line_bits) + 1, place = set * cache->ways + next.told.way;
    bool is_kept = next.told.way != LIVESIM_BYPASS;
    count_misses_in_flight(cache);
    if (is_kept && lines_tag(&cache->lines, set, place) == tag)
        next.told.cause = events->fills[place].cause;
    if (events->prefetcher->arrive)
        tell_arrival(cache, &next);
    if (is_kept) {
        events->fills[place].told_tag = tag;
        events->fills[place].arrivals--;
        tell_departure(cache, place);
    }
}

/* Where the prefetcher believes a line to be, or NOWHERE. */
static inline uint64_t told_place(const struct cache *cache, uint64_t number)
{
    uint64_t first = lines_set_of(&cache->lines, number) * cache->ways;
    for (uint64_t place = first + cache->level->reserved_ways; place < first + cache->ways; place++)
        if (cache->events->fills[place].told_tag == number + 1)
            return place;
    return NOWHERE;
}

/* Before a line is looked up, the prefetcher must know if it has been replaced. */
static inline void deliver_successor(struct cache *cache, uint64_t number)
{
    struct prefetch_events *events = cache->events;
    uint64_t set = lines_set_of(&cache->lines, number), place;
    while (events->set_arrivals[set] && (place = told_place(cache, number)) != NOWHERE &&
           events->fills[place].final_tag != number + 1)
        deliver_arrival(cache, arrivals_find(&events->arrivals, set, (unsigned)(place - set * cache->ways)));
}

/* Tells the prefetcher of all that happens up to a cycle of its clock. */
static inline void advance_clock(struct cache *cache, uint64_t until)
{
    struct livesim_level *level = cache->level;
    struct prefetch_events *events = cache->events;
    until = until > level->cycle ? until : level->cycle;
    for (;;) {
        uint64_t due = arrivals_next_cycle(&events->arrivals),
                 tick = level->prefetcher->tick ? events->tick_cycle : UINT64_MAX;
        if (due <= until && due <= tick) {
            move_clock(cache, due);
            deliver_arrival(cache, 0);
        } else if (level->prefetcher->tick && tick <= until) {
            move_clock(cache, tick);
            events->tick_cycle += level->tick_cycles ? level->tick_cycles : 1;
            level->prefetcher->tick(level->prefetcher_instance);
        } else {
            move_clock(cache, until);
            return;
        }
    }
}

/* Comes before a request is served. */
static inline void begin_request(struct cache *cache, const struct livesim_request *request, uint64_t number)
{
    enum { WARMING_LATENCIES = 2 }; /* between two accesses of a level, very roughly */
    struct prefetch_events *events = cache->events;
    uint64_t waited = request->waited_cycles < request->cycle ? request->waited_cycles : request->cycle;
    events->warmed_cycles += request->warming * WARMING_LATENCIES * cache->latency;
    while (events->arrivals.count > MOST_ARRIVALS / 2)
        advance_clock(cache, arrivals_next_cycle(&events->arrivals));
    /* A victim leaves when its successor has come, which is no sign of the time. */
    if (livesim_is_victim(request))
        return;
    if (!events->cause.bytes)
        events->cause = *request;
    advance_clock(cache, events->warmed_cycles + request->cycle - waited);
    deliver_successor(cache, number);
    events->cause = *request;
    events->lag_cycles = events->warmed_cycles + request->cycle - cache->level->cycle;
}

/* For a line that was asked for in `request`, and that comes in `cycle`. */
static inline void expect_arrival(struct cache *cache, const struct livesim_request *request, uint64_t number,
                                  struct placement placement, uint64_t cycle)
{
    struct prefetch_events *events = cache->events;
    uint64_t latency = livesim_is_victim(request) ? 0 : cycle - request->cycle, due = cache->level->cycle + latency,
             set = lines_set_of(&cache->lines, number);
    uint64_t evicted_tag = NO_TAG;
    if (placement.way != LIVESIM_BYPASS) {
        struct fill *fill = &events->fills[set * cache->ways + placement.way];
        evicted_tag = fill->final_tag;
        if (evicted_tag == number + 1)
            return;
        *fill = (struct fill){due, request->cause, fill->told_tag, number + 1, fill->arrivals + 1};
    }
    uint64_t evicted_address = evicted_tag == NO_TAG ? 0 : (evicted_tag - 1) << cache->line_bits;
    events->set_arrivals[set]++;
    arrivals_add(&events->arrivals, (struct arrival){due, events->warmed_cycles + cycle,
                                                     .told = {.address = number << cache->line_bits,
                                                              .pc = request->pc,
                                                              .evicted_address = evicted_address,
                                                              .set = set,
                                                              .latency_cycles = latency,
                                                              .way = placement.way,
                                                              .metadata = request->metadata,
                                                              .core = request->core,
                                                              .cause = request->cause,
                                                              .evicted_unused = placement.evicted_unused}});
    count_misses_in_flight(cache);
}

/* For a line that warming has put in place. That takes no time, and leads to no prefetch. */
__attribute__((noinline)) static void tell_preloaded(struct cache *cache, const struct livesim_request *request,
                                                     uint64_t number, unsigned way)
{
    expect_arrival(cache, request, number, (struct placement){.way = way}, request->cycle);
    cache->events->refuses_prefetches = true;
    while (cache->events->arrivals.count)
        deliver_arrival(cache, 0);
    cache->events->refuses_prefetches = false;
}

/* `place` is where it hit. */
static inline void tell_lookup(struct cache *cache, const struct livesim_request *request, uint64_t number,
                               uint64_t place, enum livesim_outcome outcome)
{
    struct livesim_level *level = cache->level;
    struct fill *fill = place == NOWHERE ? NULL : &cache->events->fills[place];
    bool is_held = (fill && fill->told_tag == number + 1) || told_place(cache, number) != NOWHERE;
    struct livesim_lookup_event lookup = {request, is_held && !fill ? LIVESIM_OUTCOME_HIT : outcome, fill && !is_held};
    if (lookup.in_flight && request->cause != LIVESIM_CAUSE_PREFETCH)
        fill->cause = request->cause;
    uint32_t metadata = level->prefetcher->lookup(level->prefetcher_instance, &lookup);
    if (fill && !lookup.in_flight)
        *reply_for(cache, number) = (struct reply){number + 1, metadata};
}

static inline uint32_t reply(struct livesim_level *level, uint64_t address, uint32_t metadata)
{
    struct cache *cache = level->instance;
    if (!follows_events(cache))
        return level->reply_from_below(level, address, metadata);
    uint64_t number = address >> cache->line_bits, place = lines_find(&cache->lines, number);
    if (place != NOWHERE)
        advance_clock(cache, cache->events->fills[place].due_cycle);
    return reply_for(cache, number)->tag == number + 1 ? reply_for(cache, number)->metadata : metadata;
}

static inline uint64_t forwarding_limit(const struct cache *cache)
{
    uint64_t registers = cache->level->below->miss_registers;
    return registers && registers < MOST_FORWARDED ? registers : MOST_FORWARDED;
}

/* A request of the prefetcher's, at the real time of the event in hand. */
static inline struct livesim_request own_request(const struct cache *cache, uint64_t address, uint32_t metadata)
{
    const struct prefetch_events *events = cache->events;
    uint64_t real = cache->level->cycle + events->lag_cycles,
             waited = (int64_t)events->lag_cycles > 0 ? events->lag_cycles : 0;
    return (struct livesim_request){.address = address,
                                    .cycle = real > events->warmed_cycles ? real - events->warmed_cycles : 0,
                                    .pc = events->cause.pc,
                                    .bytes = 1,
                                    .core = events->cause.core,
                                    .cause = LIVESIM_CAUSE_PREFETCH,
                                    .warming = events->cause.warming,
                                    .waited_cycles = waited < UINT16_MAX ? (uint16_t)waited : UINT16_MAX,
                                    .metadata = metadata};
}

struct forwarding {
    uint64_t waited_cycles, arrival_cycle;
};

/* A line that is not kept here takes none of this level's registers, but no more of them are under way than the next
 * level has. */
static inline struct forwarding forward(struct cache *cache, struct livesim_request *request, unsigned skipped_levels)
{
    uint64_t missed = request->cycle + cache->latency;
    struct miss_register *chosen = cache->level->below && !request->warming
                                       ? miss_register_choose(cache->events->forwarded, forwarding_limit(cache), missed)
                                       : choose_register(cache, request);
    uint64_t start = chosen ? miss_register_start(chosen, missed) : missed;
    request->keeping_level = (uint8_t)(skipped_levels + 1);
    uint64_t arrival =
        pass_on(cache, request, LIVESIM_CAUSE_PREFETCH, request->address >> cache->line_bits, start).cycle;
    if (chosen)
        miss_register_book(chosen, start, arrival);
    cache->level->forwarded_prefetches++;
    return (struct forwarding){start - missed, arrival};
}

/* Returns for how long it waited for a register. */
static inline uint64_t send_prefetch(struct cache *cache, struct livesim_request *request, uint64_t number,
                                     unsigned skipped_levels, uint64_t queued_cycles)
{
    uint64_t asked = request->cycle, missed = (request->cycle += queued_cycles) + cache->latency;
    if (skipped_levels)
        return forward(cache, request, skipped_levels).waited_cycles;
    struct miss_register *chosen = choose_register(cache, request);
    uint64_t start = chosen ? miss_register_start(chosen, missed) : missed;
    struct line line = {.prefetched = true};
    struct livesim_response response = fill(cache, request, number, chosen, &line);
    struct placement placement = install(cache, request, number, line, response.dirty, response.cycle);
    request->cycle = asked;
    expect_arrival(cache, request, number, placement, response.cycle);
    cache->level->prefetches++;
    return start - missed;
}

static inline uint64_t transfer(struct livesim_level *level, uint64_t address, bool writes)
{
    enum { PAST_ALL_LEVELS = 127 };
    struct cache *cache = level->instance;
    if (!cache->events)
        cache->host->fail(cache->host, "only a prefetcher with the function \"lookup\" may call transfer()");
    if (cache->events->refuses_prefetches)
        return 0;
    struct livesim_request request = own_request(cache, address & -cache->line, 0);
    if (!writes)
        return forward(cache, &request, PAST_ALL_LEVELS - 1).arrival_cycle - request.cycle;
    request.bytes = (uint32_t)cache->line;
    request.cause = LIVESIM_CAUSE_WRITEBACK;
    request.writes = true;
    request.keeping_level = PAST_ALL_LEVELS;
    return livesim_access(cache->host->next, &request).cycle - request.cycle;
}

/* The queue passes one request in a cycle, and its head waits for a register. */
static inline enum livesim_acceptance queue_prefetch(struct livesim_level *level, uint64_t address,
                                                     unsigned skipped_levels, uint32_t metadata)
{
    struct cache *cache = level->instance;
    struct prefetch_events *events = cache->events;
    if (!events)
        cache->host->fail(cache->host, "only a prefetcher with the function \"lookup\" may call prefetch()");
    if (events->refuses_prefetches)
        return LIVESIM_PREFETCH_REFUSED;
    if (level->queued_prefetches >= level->prefetch_queue ||
        level->queued_prefetches == LIVESIM_LONGEST_PREFETCH_QUEUE || events->arrivals.count >= MOST_ARRIVALS / 2) {
        level->dropped_prefetches++;
        return LIVESIM_PREFETCH_REFUSED;
    }
    uint64_t number = address >> cache->line_bits,
             turn = level->queued_prefetches ? events->departures[(events->queued - 1) % LIVESIM_LONGEST_PREFETCH_QUEUE]
                                             : level->cycle;
    bool is_present = lines_find(&cache->lines, number) != NOWHERE;
    if (!is_present) {
        unsigned levels_below = 0;
        for (const struct livesim_level *each = level->below; each && levels_below < skipped_levels; each = each->below)
            levels_below++;
        struct livesim_request request = own_request(cache, address, metadata);
        /* An event that really comes late has spent that time already, so it waits only for what is left. */
        uint64_t left = events->free_cycle > request.cycle ? events->free_cycle - request.cycle : 0,
                 queued_cycles = left < turn - level->cycle ? left : turn - level->cycle, asked = request.cycle,
                 waited_cycles = send_prefetch(cache, &request, number, levels_below, queued_cycles);
        events->free_cycle = asked + queued_cycles + waited_cycles + 1;
        turn += waited_cycles;
    }
    events->departures[events->queued++ % LIVESIM_LONGEST_PREFETCH_QUEUE] = turn + 1;
    level->queued_prefetches++;
    return is_present ? LIVESIM_PREFETCH_PRESENT : LIVESIM_PREFETCH_SENT;
}

static inline void prefetching_create(struct cache *cache, struct livesim_host *host)
{
    enum { USUAL_QUEUE = 16 };
    struct livesim_level *level = cache->level;
    level->prefetch = queue_prefetch;
    level->reply = reply;
    level->transfer = transfer;
    level->prefetch_queue = USUAL_QUEUE;
    level->tick_cycles = 1;
    if (!level->prefetcher || !level->prefetcher->lookup)
        return;
    cache->events = host->allocate(host, 1, sizeof *cache->events);
    cache->events->prefetcher = level->prefetcher;
    cache->events->set_arrivals = host->allocate(host, level->sets, sizeof *cache->events->set_arrivals);
    cache->events->fills = host->allocate(host, level->sets * level->ways, sizeof *cache->events->fills);
}
