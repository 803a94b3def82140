/* A set-associative array of tags in LRU order, for caches and TLBs. A line is known by its number, and lies at a
 * place, which counts through the ways of each set in turn.
 *
 * What a large array costs is its misses in the host's caches. So a line is first of all a mark of four bytes, and the
 * marks of a set are compared at once. It has a record too only if there is more to say, which while warming is rare.
 */
#pragma once

#include <livesim/plugin.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#define NOWHERE UINT64_MAX

enum { NO_TAG, MOST_WAYS = 1 << 16, HINTS = 1 << 12, LONGEST_FILL = (1 << 14) - 1, DEEPEST_FILL = 15 };

/* Above these flags a mark has the line's key, which is its number without the set. Of a long key it has only the low
 * bits, and the record decides. */
enum { MARK_VALID = 1, MARK_DIRTY = 2, MARK_RECORDED = 4, MARK_LONG_KEY = 8, MARK_FLAG_BITS = 4 };
enum { MARKS_AT_ONCE = 16 };

struct line {
    uint64_t arrival_cycle : 44, fill_cycles : 14, depth : 4, prefetched : 1;
};

struct lines {
    uint64_t sets, ways, set_mask; /* the mask is 0 unless the count is a power of two */
    uint64_t reserved_ways;        /* the first so many of each set stay empty */
    unsigned set_bits;
    bool hinted; /* every line has a record, and a guess at its place is mostly right */
    uint32_t *marks;
    struct line_record {
        uint64_t tag; /* the line's number plus one */
        struct line state;
    } * records;
    uint64_t *last_uses, uses;    /* a use is kept with the low bits of its place below it */
    uint16_t *hints;              /* places, by low bits of the number */
    struct livesim_latest latest; /* without lines unless it is offered; a cache counts all its uses here */
};

static inline void lines_create(struct lines *lines, struct livesim_host *host, uint64_t sets, uint64_t ways)
{
    *lines = (struct lines){
        .sets = sets,
        .ways = ways,
        .set_mask = sets & (sets - 1) ? 0 : sets - 1,
        .set_bits = (unsigned)__builtin_ctzll(sets),
        .hinted = sets * ways <= HINTS / 2,
        .marks = host->allocate(host, sets * ways + MARKS_AT_ONCE, sizeof *lines->marks),
        .records = host->allocate(host, sets * ways, sizeof *lines->records),
        .last_uses = host->allocate(host, sets * ways, sizeof *lines->last_uses),
        .hints = host->allocate(host, HINTS, sizeof *lines->hints),
    };
}

/* For an array whose hits concern nothing but the order of their set. */
static inline void lines_offer_latest(struct lines *lines, struct livesim_host *host, unsigned line_bits)
{
    if (!lines->hinted || !lines->set_mask)
        return;
    lines->latest = (struct livesim_latest){host->allocate(host, lines->sets, sizeof *lines->latest.lines),
                                            lines->set_mask, line_bits, .offset_mask = (1UL << line_bits) - 1};
    host->latest = &lines->latest;
}

static inline void lines_forget_latest(struct lines *lines, uint64_t number)
{
    if (lines->latest.lines)
        lines->latest.lines[number & lines->set_mask].last_address = 0;
}

static inline uint64_t lines_set_of(const struct lines *lines, uint64_t number)
{
    return __builtin_expect(lines->set_mask != 0, true) ? number & lines->set_mask : number % lines->sets;
}

static inline uint32_t lines_mark_for(const struct lines *lines, uint64_t number)
{
    uint64_t key = __builtin_expect(lines->set_mask != 0, true) ? number >> lines->set_bits : number / lines->sets;
    return (uint32_t)key << MARK_FLAG_BITS | (key > UINT32_MAX >> MARK_FLAG_BITS ? MARK_LONG_KEY : 0) | MARK_VALID;
}

/* A bit for each of a set's ways from `way` on, up to MARKS_AT_ONCE of them, whose mark is for the same line, or is 0
 * too. */
static inline unsigned lines_marked(const struct lines *lines, uint64_t set, uint64_t way, uint32_t mark)
{
    const uint32_t *marks = &lines->marks[set * lines->ways + way], ignored = MARK_DIRTY | MARK_RECORDED;
    uint64_t left = lines->ways - way;
    unsigned found = 0;
#ifdef __SSE2__
    const __m128i *fours = (const __m128i *)marks, wanted = _mm_set1_epi32((int)mark),
                  kept = _mm_set1_epi32((int)~ignored);
    __m128i equal[4] = {0};
#pragma GCC unroll 4
    for (unsigned i = 0; i < 4; i++)
        if (i < 2 || left > MARKS_AT_ONCE / 2)
            equal[i] = _mm_cmpeq_epi32(_mm_and_si128(_mm_loadu_si128(fours + i), kept), wanted);
    found = (unsigned)_mm_movemask_epi8(
        _mm_packs_epi16(_mm_packs_epi32(equal[0], equal[1]), _mm_packs_epi32(equal[2], equal[3])));
#else
    for (unsigned i = 0; i < MARKS_AT_ONCE && i < left; i++)
        found |= (unsigned)((marks[i] & ~ignored) == mark) << i;
#endif
    return left < MARKS_AT_ONCE ? found & ((1U << left) - 1) : found;
}

/* NULL if the line has none. Its state is then all zeros. */
static inline struct line_record *lines_record(const struct lines *lines, uint64_t place)
{
    return lines->marks[place] & MARK_RECORDED ? &lines->records[place] : NULL;
}

static inline bool lines_is_prefetched(const struct lines *lines, uint64_t place)
{
    return lines->marks[place] & MARK_RECORDED && lines->records[place].state.prefetched;
}

/* The number of the line at a place in a set, plus one; or NO_TAG. */
static inline uint64_t lines_tag(const struct lines *lines, uint64_t set, uint64_t place)
{
    uint32_t mark = lines->marks[place];
    return mark & MARK_LONG_KEY ? lines->records[place].tag
           : mark               ? (mark >> MARK_FLAG_BITS) * lines->sets + set + 1
                                : NO_TAG;
}

__attribute__((always_inline)) static inline uint64_t lines_find(const struct lines *lines, uint64_t number)
{
    uint64_t set = lines_set_of(lines, number), way = 0;
    uint32_t mark = lines_mark_for(lines, number);
    do {
        for (unsigned found = lines_marked(lines, set, way, mark); found; found &= found - 1) {
            uint64_t place = set * lines->ways + way + (uint64_t)__builtin_ctz(found);
            if (!(mark & MARK_LONG_KEY) || lines->records[place].tag == number + 1)
                return place;
        }
    } while ((way += MARKS_AT_ONCE) < lines->ways);
    return NOWHERE;
}

/* Spares most hits in a small array the search. NOWHERE says nothing. */
static inline uint64_t lines_guess(const struct lines *lines, uint64_t number)
{
    if (!lines->hinted)
        return NOWHERE;
    uint64_t place = lines->hints[number % HINTS];
    return lines->records[place].tag == number + 1 ? place : NOWHERE;
}

static inline void lines_hint(struct lines *lines, uint64_t number, uint64_t place)
{
    if (lines->hinted)
        lines->hints[number % HINTS] = (uint16_t)place;
}

/* Returns a way, or the count of them if the set is full. */
static inline uint64_t lines_last_empty(const struct lines *lines, uint64_t set)
{
    uint64_t empty = lines->ways;
    for (uint64_t way = 0; way < lines->ways; way += MARKS_AT_ONCE) {
        unsigned found = lines_marked(lines, set, way, 0);
        if (found)
            empty = way + 31 - (uint64_t)__builtin_clz(found);
    }
    return empty;
}

/* Returns a way. An empty one is the least recent of all. */
static inline uint64_t lines_least_recent(const struct lines *lines, uint64_t set)
{
    const uint64_t first = set * lines->ways, *last_uses = &lines->last_uses[first];
    uint64_t oldest = UINT64_MAX, way = 0;
#pragma GCC unroll 8
    for (uint64_t each = 0; each < lines->ways; each++)
        oldest = last_uses[each] < oldest ? last_uses[each] : oldest;
    if (oldest)
        return (oldest - first) % MOST_WAYS;
    while (last_uses[way])
        way++;
    return way;
}

/* Has the host fetch the order of a line's set while it waits for the marks. GCC would take a call of this to have no
 * effect, and drop it. */
__attribute__((always_inline)) static inline void lines_prepare_order(const struct lines *lines, uint64_t number)
{
    const uint64_t *last_uses = &lines->last_uses[lines_set_of(lines, number) * lines->ways];
    __builtin_prefetch(last_uses);
    __builtin_prefetch(last_uses + lines->ways - 1);
}

/* The same for its records, which only timing reads. */
__attribute__((always_inline)) static inline void lines_prepare_records(const struct lines *lines, uint64_t number)
{
    enum { RECORDS_IN_HOST_LINE = 4, MOST_PREPARED = 16 };
    const struct line_record *records = &lines->records[lines_set_of(lines, number) * lines->ways];
#pragma GCC unroll 4
    for (uint64_t way = 0; way < MOST_PREPARED; way += RECORDS_IN_HOST_LINE)
        __builtin_prefetch(records + (way < lines->ways ? way : 0));
}

static inline void lines_touch(struct lines *lines, uint64_t place)
{
    lines->last_uses[place] = ++lines->uses * MOST_WAYS + place % MOST_WAYS;
}

static inline bool lines_is_dirty(const struct lines *lines, uint64_t place)
{
    return lines->marks[place] & MARK_DIRTY;
}

/* After a hit has touched it. */
static inline void lines_note_latest(struct lines *lines, uint64_t place)
{
    if (!lines->latest.lines)
        return;
    const struct line_record *record = &lines->records[place];
    lines->latest.lines[(record->tag - 1) & lines->set_mask] = (struct livesim_latest_line){
        (record->tag << lines->latest.line_bits) - 1 - !lines_is_dirty(lines, place), record->state.arrival_cycle};
}

/* It is not touched. */
static inline void lines_put(struct lines *lines, uint64_t place, uint64_t number, struct line state, bool dirty)
{
    uint32_t mark = lines_mark_for(lines, number);
    bool recorded = lines->hinted || mark & MARK_LONG_KEY || state.arrival_cycle || state.prefetched;
    lines->marks[place] = mark | dirty * MARK_DIRTY | recorded * MARK_RECORDED;
    if (recorded)
        lines->records[place] = (struct line_record){number + 1, state};
    lines_hint(lines, number, place);
    lines_forget_latest(lines, number);
}

/* Returns whether it had been written. */
static inline bool lines_drop(struct lines *lines, uint64_t place)
{
    bool dirty = lines_is_dirty(lines, place);
    if (lines_record(lines, place)) {
        lines_forget_latest(lines, lines->records[place].tag - 1);
        lines->records[place] = (struct line_record){0};
    }
    lines->marks[place] = 0;
    lines->last_uses[place] = 0;
    return dirty;
}

/* An empty place that is reserved is never the least recent. */
static inline void lines_reserve(struct lines *lines, uint64_t place, bool reserved)
{
    lines->last_uses[place] = reserved ? UINT64_MAX : 0;
}

/* Under LRU a set holds its most recent lines, so going from the newest it is done when it is full. */
static inline void lines_preload(struct lines *lines, struct livesim_host *host, unsigned line_bits,
                                 const uint64_t *recent, size_t count, unsigned wanted)
{
    uint32_t *filled = host->allocate(host, lines->sets, sizeof *filled);
    uint64_t ways = lines->ways - lines->reserved_ways, empty = lines->uses = lines->sets * ways;
    for (size_t i = 0; i < count && empty; i++) {
        if (!(recent[i] & wanted))
            continue;
        uint64_t address = recent[i] & -(uint64_t)LIVESIM_LINE_BYTES,
                 last = (address + LIVESIM_LINE_BYTES - 1) >> line_bits;
        for (uint64_t number = address >> line_bits; number <= last; number++) {
            uint64_t set = lines_set_of(lines, number);
            if (filled[set] == ways || (1UL << line_bits > LIVESIM_LINE_BYTES && lines_find(lines, number) != NOWHERE))
                continue;
            uint64_t place = set * lines->ways + lines->reserved_ways + filled[set]++;
            lines_put(lines, place, number, (struct line){0}, recent[i] & wanted & LIVESIM_LINE_WRITTEN);
            lines->last_uses[place] = empty-- * MOST_WAYS + place % MOST_WAYS;
        }
    }
}
