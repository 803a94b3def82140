/* How cores, TLBs, cache levels and main memory talk to each other. */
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
    LIVESIM_CAUSE_WALK, /* a read of the page table */
    LIVESIM_CAUSE_WRITEBACK,
    LIVESIM_CAUSE_EVICTION, /* a clean victim, which goes only to an exclusive level */
    LIVESIM_CAUSE_ROOM = 16,
};

/* Requests arrive in program order, so their cycles do not always rise. */
struct livesim_request {
    uint64_t address;
    uint64_t cycle;
    uint64_t pc;    /* of the instruction that led to it; 0 while LiveCache is replayed */
    uint32_t bytes; /* may reach into the next line */
    uint16_t core;
    uint8_t cause; /* enum livesim_cause */
    bool writes;   /* carries data: a core's store or a write-back, but not the fill for a store */
    bool warming;  /* there is no timing: change contents as usual, but book no resource and remember no cycle */
    /* The rest may be zero in a new request; pass it on in a copy. */
    uint8_t
        keeping_level : 7;  /* of a prefetch that its sender will not keep: the first that will, from 1 for the next */
    bool wrong_path : 1;    /* of a prefetch: it is really a fetch or a load after a misprediction */
    uint16_t waited_cycles; /* since its instruction was dispatched; `cycle` less these hardly ever falls */
    uint32_t metadata;      /* of a prefetch: a word for the prefetchers of the levels below */
};

/* Whether it is a line that the level above has pushed out, and so no use by the program. */
static inline bool livesim_is_victim(const struct livesim_request *request)
{
    return request->cause == LIVESIM_CAUSE_WRITEBACK || request->cause == LIVESIM_CAUSE_EVICTION;
}

/* It is returned in two registers, so it must stay this small. Zero suits every field but the first. */
struct livesim_response {
    uint64_t cycle;              /* in which the access completes */
    uint32_t translation_cycles; /* of that time, spent in TLBs */
    uint8_t depth;               /* how many levels further on the data was found */
    bool dirty;                  /* an exclusive level gave up a written line, which the asker must now write back */
};

struct livesim_latest_line {
    uint64_t last_address; /* less one if a write must go to the level */
    uint64_t arrival_cycle;
};

/* The line or page that a level used last in each of its sets. Under LRU another use of it changes nothing, so such a
 * *repeat* needs no call. A level that offers this keeps each entry true, or zero. */
struct livesim_latest {
    struct livesim_latest_line *lines;
    uint64_t set_mask; /* not 0 */
    uint64_t line_bits, offset_mask;
    uint64_t uses[2]; /* reads and writes; a repeat adds to them */
};

/* A connection to a level, which the host makes. It counts what passes, so a level need not count hits and misses. */
struct livesim_port {
    struct livesim_response (*access)(void *instance, const struct livesim_request *request);
    void *instance;
    uint64_t latency_cycles;           /* of a hit in that level */
    const struct livesim_level *level; /* of a cache, else NULL; complete once every instance has been created */
    uint64_t requests[LIVESIM_CAUSE_ROOM];
    uint64_t waited_cycles[LIVESIM_CAUSE_ROOM];
    struct livesim_latest *latest; /* or NULL */
    uint64_t early_answers;        /* that came before their requests, which breaks a law */
};

/* Whether an access is a repeat, and so a hit that is done `latency_cycles` later. If not, nothing has changed. */
static inline bool livesim_repeats(const struct livesim_port *port, uint64_t address, uint64_t bytes, bool writes,
                                   uint64_t cycle)
{
    struct livesim_latest *latest = port->latest;
    if (!latest)
        return false;
    const struct livesim_latest_line *line = &latest->lines[address >> latest->line_bits & latest->set_mask];
    if ((line->last_address | !writes) != ((address + bytes - 1) | latest->offset_mask) || line->arrival_cycle > cycle)
        return false;
    latest->uses[writes]++;
    return true;
}

static inline struct livesim_response livesim_access(struct livesim_port *port, const struct livesim_request *request)
{
    unsigned cause = request->cause;
    uint64_t cycle = request->cycle;
    struct livesim_response response = port->access(port->instance, request);
    port->requests[cause]++;
    port->waited_cycles[cause] += response.cycle - cycle;
    if (__builtin_expect(response.cycle < cycle, 0))
        port->early_answers += !request->warming && !livesim_is_victim(request);
    return response;
}

/* A recent line is the address of a 64-byte line, with these marks in its low bits. */
enum {
    LIVESIM_LINE_DATA = 1,
    LIVESIM_LINE_WRITTEN = 2,
    LIVESIM_LINE_FETCHED = 4,
    LIVESIM_LINE_BYTES = 64,
};

enum livesim_snoop {
    LIVESIM_SNOOP_LOOK,
    LIVESIM_SNOOP_CLEAN, /* its data has been taken, and it stays */
    LIVESIM_SNOOP_DROP,
};

enum { LIVESIM_HELD = 1, LIVESIM_HELD_DIRTY = 2 };

/* For cache levels, main memory and TLBs. A TLB's response has the cycle in which the address is translated, which is
 * the request's own if that costs nothing. */
struct livesim_memory_functions {
    struct livesim_response (*access)(void *instance, const struct livesim_request *request);

    /* Optional: fills an empty cache or TLB with the lines that the program used last, newest first, without involving
     * the next level. Lines with none of the `wanted` marks never passed through this one. If any cache lacks this
     * function or is inclusive or exclusive, the host replays the lines through `access` instead, oldest first.
     * A page walker's is called once the caches are filled, and may read through them. */
    void (*preload)(void *instance, const uint64_t *lines, size_t count, unsigned wanted);

    /* For a cache above an inclusive one: drops the lines in a range, and returns whether any had been written. */
    bool (*invalidate)(void *instance, uint64_t address, uint32_t bytes);
    /* For a private cache of a machine with several cores: does this to a line, and returns how it was held. */
    unsigned (*snoop)(void *instance, uint64_t address, enum livesim_snoop snoop);
};

#endif
