/* The lines that are on their way to a level, as a heap with the next to come on top. */
#pragma once

#include <livesim/plugin.h>

enum { MOST_ARRIVALS = 2048 };

struct arrival {
    uint64_t due_cycle; /* on the prefetcher's clock */
    uint64_t real_cycle;
    struct livesim_arrival told;
    uint64_t number; /* in the order in which the lines were put in place */
};

struct arrivals {
    size_t count;
    uint64_t added;
    struct arrival items[MOST_ARRIVALS];
};

static inline uint64_t arrivals_next_cycle(const struct arrivals *arrivals)
{
    return arrivals->count ? arrivals->items->due_cycle : UINT64_MAX;
}

/* Puts an arrival in the hole at `place`, or above it. */
static inline void arrivals_raise(struct arrivals *arrivals, size_t place, const struct arrival *arrival)
{
    for (; place && arrivals->items[(place - 1) / 2].due_cycle > arrival->due_cycle; place = (place - 1) / 2)
        arrivals->items[place] = arrivals->items[(place - 1) / 2];
    arrivals->items[place] = *arrival;
}

static inline void arrivals_add(struct arrivals *arrivals, struct arrival arrival)
{
    arrival.number = arrivals->added++;
    arrivals_raise(arrivals, arrivals->count++, &arrival);
}

static inline struct arrival arrivals_take(struct arrivals *arrivals, size_t place)
{
    struct arrival *items = arrivals->items, taken = items[place], last = items[--arrivals->count];
    for (size_t child; (child = 2 * place + 1) < arrivals->count; place = child) {
        child += child + 1 < arrivals->count && items[child + 1].due_cycle < items[child].due_cycle;
        if (last.due_cycle <= items[child].due_cycle)
            break;
        items[place] = items[child];
    }
    arrivals_raise(arrivals, place, &last);
    return taken;
}

/* The place of one that takes this way of this set. There must be one. */
static inline size_t arrivals_find(const struct arrivals *arrivals, uint64_t set, unsigned way)
{
    size_t place = 0;
    while (arrivals->items[place].told.set != set || arrivals->items[place].told.way != way)
        place++;
    return place;
}

/* A line cannot come before the one that it replaces, nor before its own earlier copy has been replaced. Returns the
 * place of an arrival that waits for no other: the one at `place`, or one that it waits for. */
static inline size_t arrivals_first_needed(const struct arrivals *arrivals, size_t place)
{
    for (size_t other = 0; other < arrivals->count;) {
        const struct arrival *later = &arrivals->items[place], *earlier = &arrivals->items[other];
        bool is_needed = earlier->told.set == later->told.set && earlier->number < later->number &&
                         later->told.way != LIVESIM_BYPASS &&
                         (earlier->told.way == later->told.way || earlier->told.evicted_address == later->told.address);
        place = is_needed ? other : place;
        other = is_needed ? 0 : other + 1;
    }
    return place;
}
