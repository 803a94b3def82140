/* The issue window and the execution ports of an out-of-order core, as a calendar of the cycles to come.
 *
 * Each cycle has a byte per kind of port, counting what issues then. An instruction holds its place in the window
 * until it issues, so the same calendar says when places come free. They are collected only when none is left. */
#pragma once

#include "stage.h"

enum { STRETCH_CYCLES = 16 };

struct issue_window {
    struct livesim_host *host;
    uint64_t free_places;
    uint64_t headroom;    /* of the units */
    uint64_t first_cycle; /* nothing in the calendar is earlier */
    uint64_t cycle_mask;
    uint64_t last_cycle; /* that can be booked without doubling it */
    struct issues {
        uint64_t counts;
    } * cycles;
    uint32_t *booked; /* by stretch, so that idle ones are skipped whole */
};

/* Chains of misses can reach any distance ahead, so the calendar doubles when one outruns it. */
static void issue_window_resize(struct issue_window *window, uint64_t cycles)
{
    struct issues *larger = window->host->allocate(window->host, cycles, sizeof *larger);
    uint32_t *booked = window->host->allocate(window->host, cycles / STRETCH_CYCLES, sizeof *booked);
    for (uint64_t ahead = 0; window->cycles && ahead <= window->cycle_mask; ahead++) {
        uint64_t cycle = window->first_cycle + ahead, slot = cycle & (cycles - 1);
        larger[slot] = window->cycles[cycle & window->cycle_mask];
        booked[slot / STRETCH_CYCLES] |= larger[slot].counts != 0;
    }
    window->cycles = larger;
    window->booked = booked;
    window->cycle_mask = cycles - 1;
    window->last_cycle = window->first_cycle + window->cycle_mask - STRETCH_CYCLES;
}

static inline void issue_window_create(struct issue_window *window, struct livesim_host *host, uint64_t places,
                                       const struct units *units)
{
    *window = (struct issue_window){.host = host, .free_places = places, .headroom = units->headroom};
    issue_window_resize(window, 1024);
}

/* Frees the places of all that has issued by `cycle`, going on past it if that is none. Returns the cycle reached. */
static inline uint64_t issue_window_collect(struct issue_window *window, uint64_t cycle)
{
    uint64_t next = window->first_cycle, freed = 0, mask = window->cycle_mask;
    while (next <= cycle || !freed) {
        uint32_t *booked = &window->booked[(next & mask) / STRETCH_CYCLES];
        uint64_t stretch_end = (next | (STRETCH_CYCLES - 1)) + 1;
        if (!*booked) {
            next = freed && stretch_end > cycle ? cycle + 1 : stretch_end;
            continue;
        }
        for (; next < stretch_end && (next <= cycle || !freed); next++) {
            freed += window->cycles[next & mask].counts & 0xff;
            window->cycles[next & mask].counts = 0;
        }
        *booked = next < stretch_end;
    }
    window->free_places = freed;
    window->first_cycle = next;
    window->last_cycle = next + mask - STRETCH_CYCLES;
    return next - 1;
}

/* Takes a place for an instruction that could be dispatched at a moment, and returns that at which it is. */
INLINE uint64_t issue_window_enter(struct issue_window *window, uint64_t moment)
{
    if (__builtin_expect(!window->free_places, false))
        moment = later(moment, moment_of(issue_window_collect(window, cycle_of(moment))));
    window->free_places--;
    return moment;
}

/* The stretch after the last cycle is empty, so the search ends. */
INLINE uint64_t issue_window_find(const struct issue_window *window, uint64_t cycle, uint64_t use)
{
    while (__builtin_expect(ports_overflow(window->cycles[cycle & window->cycle_mask].counts + use, window->headroom),
                            false))
        cycle++;
    return cycle;
}

__attribute__((noinline, cold)) static uint64_t issue_window_find_far(struct issue_window *window, uint64_t cycle,
                                                                      uint64_t use)
{
    while (issue_window_find(window, cycle, use) > window->last_cycle)
        issue_window_resize(window, 2 * (window->cycle_mask + 1));
    return issue_window_find(window, cycle, use);
}

/* Books the first cycle from `ready` on in which the ports of `use` are free. It must be later than the dispatch. */
INLINE uint64_t issue_window_issue(struct issue_window *window, uint64_t ready, uint64_t use)
{
    uint64_t cycle = issue_window_find(window, ready, use);
    if (__builtin_expect(cycle > window->last_cycle, false))
        cycle = issue_window_find_far(window, ready, use);
    window->cycles[cycle & window->cycle_mask].counts += use;
    window->booked[(cycle & window->cycle_mask) / STRETCH_CYCLES] = true;
    return cycle;
}

/* The same for a port alone, for an operation that has its place and its slot of issue already. */
static inline uint64_t issue_window_take_ports(struct issue_window *window, uint64_t cycle, uint64_t ports)
{
    return issue_window_issue(window, cycle > window->first_cycle ? cycle : window->first_cycle, ports - 1);
}
