/* How cores, cache levels and main memory talk to each other. */
#ifndef LIVESIM_MEMORY_H
#define LIVESIM_MEMORY_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Why an access is made. A miss passes its cause on to the next level. The first three are demand accesses. */
enum livesim_cause {
    LIVESIM_CAUSE_FETCH,
    LIVESIM_CAUSE_LOAD,
    LIVESIM_CAUSE_STORE,
    LIVESIM_CAUSE_PREFETCH,
    LIVESIM_CAUSE_WRITEBACK,
    LIVESIM_CAUSE_ROOM = 8,
};

/* Requests arrive in program order, so their cycles do not always rise. */
struct livesim_request {
    uint64_t address;
    uint64_t cycle;
    uint64_t pc;
    uint32_t bytes; /* may reach into the next line */
    uint16_t core;
    uint8_t cause; /* enum livesim_cause */
    bool writes;   /* carries data: a core's store or a write-back, but not the fill for a store */
    bool warming;  /* update contents and replacement state only; the time returned is ignored */
};

/* A connection to a level, which the host makes. It counts what passes, so a level need not count hits and misses. */
struct livesim_port {
    uint64_t (*access)(void *instance, const struct livesim_request *request);
    void *instance;
    uint64_t latency_cycles; /* of a hit in that level */
    uint64_t requests[LIVESIM_CAUSE_ROOM];
    uint64_t waited_cycles[LIVESIM_CAUSE_ROOM];
};

/* Returns the cycle in which the access completes. */
static inline uint64_t livesim_access(struct livesim_port *port, const struct livesim_request *request)
{
    uint64_t completion_cycle = port->access(port->instance, request);
    port->requests[request->cause]++;
    port->waited_cycles[request->cause] += completion_cycle - request->cycle;
    return completion_cycle;
}

/* A recent line is the address of a 64-byte line, with these marks in its low bits. */
enum {
    LIVESIM_LINE_DATA = 1,
    LIVESIM_LINE_WRITTEN = 2,
    LIVESIM_LINE_FETCHED = 4,
    LIVESIM_LINE_BYTES = 64,
};

/* For cache levels and main memory. */
struct livesim_memory_functions {
    uint64_t (*access)(void *instance, const struct livesim_request *request);

    /* Optional: fills an empty cache with the lines that the program used last, newest first, without involving the
     * next level. Lines with none of the `wanted` marks never passed through this one. Without this function the host
     * replays the lines through `access`, oldest first. */
    void (*preload)(void *instance, const uint64_t *lines, size_t count, unsigned wanted);
};

#endif
