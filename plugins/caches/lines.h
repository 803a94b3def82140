/* A set-associative array of tags in LRU order, for caches and TLBs. A line is known by its number, and lies at a
 * place, which counts through the ways of each set in turn. */
#pragma once

#include <livesim/plugin.h>

#define NOWHERE UINT64_MAX

/* Enough hints that a small cache's lines seldom share one; a large one's would only miss in the host's cache. */
enum { NO_TAG, MOST_WAYS = 1 << 16, WAY_HINTS = 1 << 14, LONGEST_FILL = (1 << 14) - 1, DEEPEST_FILL = 15 };

struct line {
    uint64_t arrival_cycle : 44, fill_cycles : 14, depth : 4, dirty : 1, prefetched : 1;
};

struct lines {
    uint64_t sets, ways, set_mask; /* the mask is 0 unless the count is a power of two */
    uint64_t *tags;                /* the line's number plus one */
    uint64_t *last_uses, uses;
    struct line *states;
    uint16_t *way_hints; /* by low bits of the number, to spare most hits the search */
};

static inline void lines_create(struct lines *lines, struct livesim_host *host, uint64_t sets, uint64_t ways)
{
    *lines = (struct lines){
        .sets = sets,
        .ways = ways,
        .set_mask = sets & (sets - 1) ? 0 : sets - 1,
        .tags = host->allocate(host, sets * ways, sizeof *lines->tags),
        .last_uses = host->allocate(host, sets * ways, sizeof *lines->last_uses),
        .states = host->allocate(host, sets * ways, sizeof *lines->states),
        .way_hints = host->allocate(host, WAY_HINTS, sizeof *lines->way_hints),
    };
}

static inline uint64_t lines_set_of(const struct lines *lines, uint64_t number)
{
    return lines->set_mask ? number & lines->set_mask : number % lines->sets;
}

/* Returns a way, or the count of them if none has the tag. */
static inline uint64_t lines_search(const struct lines *lines, uint64_t set, uint64_t tag)
{
    uint64_t found = lines->ways;
    for (uint64_t way = 0; way < lines->ways; way++)
        found = lines->tags[set * lines->ways + way] == tag ? way : found;
    return found;
}

/* Where the line most likely is, if it is there. */
static inline uint64_t lines_guess(const struct lines *lines, uint64_t number)
{
    return lines_set_of(lines, number) * lines->ways + lines->way_hints[number % WAY_HINTS];
}

static inline uint64_t lines_find(struct lines *lines, uint64_t number)
{
    uint64_t set = lines_set_of(lines, number), way = lines->way_hints[number % WAY_HINTS];
    if (lines->tags[set * lines->ways + way] == number + 1)
        return set * lines->ways + way;
    way = lines_search(lines, set, number + 1);
    if (way == lines->ways)
        return NOWHERE;
    lines->way_hints[number % WAY_HINTS] = (uint16_t)way;
    return set * lines->ways + way;
}

/* An empty way is the least recent of all. */
static inline uint64_t lines_least_recent(const struct lines *lines, uint64_t set)
{
    uint64_t oldest = UINT64_MAX;
    for (uint64_t way = 0; way < lines->ways; way++) {
        uint64_t ranked = lines->last_uses[set * lines->ways + way] * MOST_WAYS + way;
        oldest = ranked < oldest ? ranked : oldest;
    }
    return oldest % MOST_WAYS;
}

static inline void lines_touch(struct lines *lines, uint64_t place)
{
    lines->last_uses[place] = ++lines->uses;
}

static inline void lines_put(struct lines *lines, uint64_t place, uint64_t way, uint64_t number, struct line state)
{
    lines->tags[place] = number + 1;
    lines->states[place] = state;
    lines->way_hints[number % WAY_HINTS] = (uint16_t)way;
    lines_touch(lines, place);
}

/* Returns whether it had been written. */
static inline bool lines_drop(struct lines *lines, uint64_t place)
{
    bool dirty = lines->states[place].dirty;
    lines->tags[place] = lines->last_uses[place] = NO_TAG;
    lines->states[place] = (struct line){0};
    return dirty;
}

/* Under LRU a set holds its most recent lines, so going from the newest it is done when it is full. */
static inline void lines_preload(struct lines *lines, struct livesim_host *host, unsigned line_bits,
                                 const uint64_t *recent, size_t count, unsigned wanted)
{
    uint32_t *filled = host->allocate(host, lines->sets, sizeof *filled);
    uint64_t empty = lines->uses = lines->sets * lines->ways;
    for (size_t i = 0; i < count && empty; i++) {
        if (!(recent[i] & wanted))
            continue;
        uint64_t address = recent[i] & -(uint64_t)LIVESIM_LINE_BYTES,
                 last = (address + LIVESIM_LINE_BYTES - 1) >> line_bits;
        for (uint64_t number = address >> line_bits; number <= last; number++) {
            uint64_t set = lines_set_of(lines, number);
            if (filled[set] == lines->ways ||
                (1UL << line_bits > LIVESIM_LINE_BYTES && lines_find(lines, number) != NOWHERE))
                continue;
            uint64_t place = set * lines->ways + filled[set]++;
            lines->tags[place] = number + 1;
            lines->last_uses[place] = empty--;
            lines->states[place].dirty = (recent[i] & wanted & LIVESIM_LINE_WRITTEN) != 0;
        }
    }
}
