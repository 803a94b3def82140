/* What the interconnects share. A message takes the time of a link and a router for each hop of the shortest way, and
 * then a cycle for each flit after its first. Messages do not delay each other. */
#pragma once

#include <livesim/plugin.h>

struct network {
    uint64_t hop_latency, router_latency, flit, columns, rows;
    double hop_energy;
    uint64_t messages, hops, flit_hops;
};

static inline uint64_t network_carry(struct network *self, const struct livesim_message *message, uint64_t hops)
{
    uint64_t data_flits = (message->bytes + self->flit - 1) / self->flit;
    if (!hops)
        return message->cycle;
    self->messages++;
    self->hops += hops;
    self->flit_hops += hops * (1 + data_flits);
    return message->cycle + hops * (self->hop_latency + self->router_latency) + data_flits;
}

/* Along a line of `length` nodes, or with `wraps` around a ring of them. */
static inline uint64_t network_distance(uint64_t from, uint64_t to, uint64_t length, bool wraps)
{
    uint64_t straight = from > to ? from - to : to - from;
    return wraps && length - straight < straight ? length - straight : straight;
}

static inline uint64_t network_grid_hops(const struct network *self, const struct livesim_message *message, bool wraps)
{
    return network_distance(message->from % self->columns, message->to % self->columns, self->columns, wraps) +
           network_distance(message->from / self->columns, message->to / self->columns, self->rows, wraps);
}

static inline bool network_create(void *instance, struct livesim_host *host)
{
    struct network *self = instance;
    LIVESIM_DECLARE(host, .name = "links", .kind = LIVESIM_STRUCTURE_GIVEN,
                    .cost = {.read_pj = self->hop_energy * (double)self->flit}, .reads = &self->flit_hops,
                    .writes = &livesim_never);
    return true;
}

/* A side that is not given follows from the other, and with neither the grid is as square as it can be. */
static inline bool network_create_grid(void *instance, struct livesim_host *host)
{
    struct network *self = instance;
    const char *given = self->columns ? "columns" : "rows";
    if (!self->columns && !self->rows)
        for (uint64_t rows = 1; rows * rows <= host->cores; rows++)
            self->rows = host->cores % rows ? self->rows : rows;
    self->columns = self->columns ? self->columns : (host->cores + self->rows - 1) / self->rows;
    self->rows = self->rows ? self->rows : (host->cores + self->columns - 1) / self->columns;
    if (self->columns * self->rows != host->cores)
        return host->reject(host, given, "a grid of %lu by %lu has %lu nodes, and the machine has %u cores",
                            self->columns, self->rows, self->columns * self->rows, host->cores);
    return network_create(instance, host);
}

#define NETWORK_PARAMETERS                                                                                      \
    LIVESIM_PARAMETER_AS(LIVESIM_ONLY_TIMING, struct network, hop_latency, CYCLES, "1", 0, 10000, "of a link"), \
        LIVESIM_PARAMETER_AS(LIVESIM_ONLY_TIMING, struct network, router_latency, CYCLES, "2", 0, 10000,        \
                             "added to each hop"),                                                              \
        LIVESIM_PARAMETER(struct network, flit, BYTES, "32", 1, 4096, "what a link carries in a cycle"),        \
        LIVESIM_PARAMETER(struct network, hop_energy, REAL, "1", 0, 1e6, "picojoules to carry a byte one hop")

#define GRID_PARAMETERS                                                                \
    NETWORK_PARAMETERS,                                                                \
        LIVESIM_PARAMETER(struct network, columns, NUMBER, "0", 0, LIVESIM_MOST_CORES, \
                          "of nodes; 0 follows from the cores"),                       \
        LIVESIM_PARAMETER(struct network, rows, NUMBER, "0", 0, LIVESIM_MOST_CORES,    \
                          "of nodes; 0 follows from the cores")

static const struct livesim_counter network_counters[] = {
    LIVESIM_COUNTER(struct network, messages, "that went from one node to another"),
    LIVESIM_COUNTER(struct network, hops, "that they took"),
    {0},
};
