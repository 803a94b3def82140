/* The issue window and the execution ports of an out-of-order core, as a calendar of the cycles to come.
 *
 * Each cycle has a byte per kind of port, counting what issues then. An instruction holds its place in the window
 * until it issues, so the same calendar says when the next place comes free: in the first cycle that has an entry. */
#pragma once

#include <livesim/plugin.h>

enum port { PORT_ANY, PORT_INTEGER, PORT_MULTIPLY, PORT_FLOAT, PORT_LOAD, PORT_STORE, PORT_KINDS };

enum { MOST_PORTS = 64 };

struct issue_window {
    struct livesim_host *host;
    uint64_t free_places;
    uint64_t headroom;    /* added to a cycle's counts, it sets the top bit of any that is over its limit */
    uint64_t first_cycle; /* nothing in the calendar is earlier */
    uint64_t cycle_mask;
    uint64_t *counts;
    uint64_t *occupied; /* a bit per cycle, so that idle ones are skipped 64 at a time */
};

static inline uint64_t port_use(enum port port)
{
    return 1 | 1UL << 8 * port;
}

/* Chains of misses can reach any distance ahead, so the calendar doubles when one outruns it. */
__attribute__((noinline)) static void issue_window_resize(struct issue_window *window, uint64_t cycles)
{
    uint64_t *counts = window->host->allocate(window->host, cycles, sizeof *counts);
    uint64_t *occupied = window->host->allocate(window->host, cycles / 64, sizeof *occupied);
    for (uint64_t cycle = window->first_cycle; window->counts && cycle <= window->first_cycle + window->cycle_mask; cycle++) {
        uint64_t slot = cycle & (cycles - 1);
        counts[slot] = window->counts[cycle & window->cycle_mask];
        occupied[slot / 64] |= (uint64_t)(counts[slot] != 0) << slot % 64;
    }
    window->counts = counts;
    window->occupied = occupied;
    window->cycle_mask = cycles - 1;
}

static inline void issue_window_create(struct issue_window *window, struct livesim_host *host, uint64_t places,
                                       const uint64_t ports[PORT_KINDS])
{
    *window = (struct issue_window){.host = host, .free_places = places};
    for (unsigned port = 0; port < PORT_KINDS; port++)
        window->headroom |= (127 - ports[port]) << 8 * port;
    issue_window_resize(window, 1024);
}

/* Takes a place, and returns the cycle from which it is free. */
static inline uint64_t issue_window_enter(struct issue_window *window)
{
    if (__builtin_expect(window->free_places > 0, false)) {
        window->free_places--;
        return 0;
    }
    uint64_t cycle = window->first_cycle, ahead;
    while (!(ahead = window->occupied[(cycle & window->cycle_mask) / 64] >> cycle % 64))
        cycle = (cycle | 63) + 1;
    cycle += (uint64_t)__builtin_ctzll(ahead);
    uint64_t slot = cycle & window->cycle_mask, counts = window->counts[slot] - 1, emptied = (counts & 0xff) == 0;
    window->counts[slot] = counts & (emptied - 1);
    window->occupied[slot / 64] ^= emptied << slot % 64;
    return window->first_cycle = cycle;
}

/* Books the first cycle from `cycle` on in which the ports of `use` are free. It must be later than the entering. */
static inline uint64_t issue_window_issue(struct issue_window *window, uint64_t cycle, uint64_t use)
{
    for (;; cycle++) {
        while (__builtin_expect(cycle - window->first_cycle > window->cycle_mask, false))
            issue_window_resize(window, 2 * (window->cycle_mask + 1));
        uint64_t slot = cycle & window->cycle_mask, counts = window->counts[slot] + use;
        if (!((counts + window->headroom) & 0x8080808080808080)) {
            window->counts[slot] = counts;
            window->occupied[slot / 64] |= 1UL << slot % 64;
            return cycle;
        }
    }
}
