/* The statistics of one cluster, as a Markov chain. A state is a basic block together with what befell it: its misses,
 * its loads from recent stores, and the verdict on its branch. So the visits to a block's states are its event rates,
 * and events that go together stay together. A block keeps the names of its registers, which fix the distance of each
 * dependence along any path. docs/exploring.md has the encoding. */
#pragma once

#include "base/allocate.h"
#include "base/words.h"
#include "core/emulation/stored_trace.h"

enum { LONGEST_BLOCK = 32, REMEMBERED_STORES = 32, REMEMBERED_MISSES = 16 };

/* Any access but a plain hit. */
struct event {
    uint32_t cycles, translation_cycles; /* with nothing else in flight */
    uint16_t place;                      /* among the block's memory operands, or for a fetch its instructions */
    bool fetches;
    uint8_t depth;
    /* Unless they are 0: it hit the line of the miss so many back, and read what the store so many back wrote. */
    uint8_t miss_distance, store_distance;
};

struct block {
    struct stored_instruction *instructions;
    uint32_t count, operands;
};

struct state {
    const struct block *block;
    struct event *events; /* in the order in which they happened */
    struct edge {
        const struct state *to;
        uint64_t reach; /* how often this edge and those before it were taken */
    } * edges;
    uint32_t event_count, edge_count;
    uint8_t redirect;
};

/* Its arrays lie in the arena that it was decoded into. */
struct flow {
    struct state *states;
    size_t state_count;
    double instructions; /* that were profiled */
};

static inline uint64_t state_visits(const struct state *state)
{
    return state->edges[state->edge_count - 1].reach;
}

void block_encode(const struct stored_instruction *instructions, size_t count, struct buffer *out);
void event_encode(struct event event, struct buffer *out);

/* False unless all of it makes sense, so that neither a walk nor a core need doubt it. */
bool flow_decode(struct flow *flow, struct reader *in, struct arena *arena);
