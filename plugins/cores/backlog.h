/* Misses that no instruction waits for still hold a place in the core. Without that it would run ahead of its miss
 * registers and of memory. Places come free in order. */
#pragma once

#include "pipeline.h"

/* An instruction waits for one place, and a trace may give it several operands. Where it has more than these, they take
 * turns. */
enum { MOST_FURTHER_OPERANDS = 8 };

struct backlog {
    uint64_t *arrival_cycles;
    uint64_t capacity, oldest;
};

static inline struct backlog backlog_create(struct livesim_host *host, uint64_t capacity)
{
    return (struct backlog){host->allocate(host, capacity, sizeof(uint64_t)), capacity, 0};
}

/* The cycle in which the next miss has a place. */
INLINE uint64_t backlog_free_cycle(const struct backlog *backlog)
{
    return backlog->arrival_cycles[backlog->oldest];
}

INLINE void backlog_add(struct backlog *backlog, uint64_t arrival_cycle)
{
    backlog->arrival_cycles[backlog->oldest] = arrival_cycle;
    backlog->oldest = backlog->oldest + 1 == backlog->capacity ? 0 : backlog->oldest + 1;
}

/* Carries out a software prefetch. */
static inline void backlog_prefetch(struct backlog *backlog, const struct livesim_host *host,
                                    const struct livesim_uop *uop, uint64_t address, uint64_t dispatched,
                                    uint64_t cycle)
{
    struct livesim_port *port = uop->prefetch == LIVESIM_PREFETCH_CODE ? host->fetch : host->data;
    struct livesim_request request = {.address = address,
                                      .cycle = cycle,
                                      .pc = uop->pc,
                                      .bytes = 1,
                                      .core = (uint16_t)host->core,
                                      .cause = LIVESIM_CAUSE_PREFETCH,
                                      .waited_cycles = cycles_between(dispatched, cycle)};
    uint64_t arrival = livesim_access(port, &request).cycle;
    if (arrival > cycle + port->latency_cycles)
        backlog_add(backlog, arrival);
}
