/* The stores that have not reached the cache yet, and the search that a load makes among them. */
#pragma once

#include "pipeline.h"

enum { STORE_BUCKETS = 1024 };

struct store {
    uint64_t address, end;
    uint64_t executed_cycle, written_cycle;
    uint64_t older; /* the number of the previous store in its bucket */
};

/* Stores are numbered from `capacity`, so that the queue starts out full of ones that finished long ago. */
struct store_queue {
    struct store *stores;
    uint64_t capacity, mask, next;
    uint64_t newest[STORE_BUCKETS]; /* by the 8-byte word in which they start */
};

static inline uint64_t ring_size(uint64_t reach)
{
    return 2UL << (63 - __builtin_clzll(reach));
}

static inline void store_queue_create(struct store_queue *queue, struct livesim_host *host, uint64_t capacity)
{
    queue->stores = host->allocate(host, ring_size(capacity), sizeof *queue->stores);
    queue->mask = ring_size(capacity) - 1;
    queue->capacity = queue->next = capacity;
}

/* The cycle in which the place for the next store comes free. */
static inline uint64_t store_queue_free_cycle(const struct store_queue *queue)
{
    return queue->stores[(queue->next - queue->capacity) & queue->mask].written_cycle;
}

/* The cycle by which every store so far is in the cache. */
static inline uint64_t store_queue_drained_cycle(const struct store_queue *queue)
{
    return queue->stores[(queue->next - 1) & queue->mask].written_cycle;
}

/* Sends a store to the cache in `cycle`. The misses of stores overlap, but they leave the queue in order. */
INLINE void store_queue_commit(struct store_queue *queue, const struct livesim_host *host,
                               const struct livesim_uop *uop, uint64_t address, uint64_t dispatched, uint64_t completed,
                               uint64_t cycle)
{
    uint64_t written = core_access(host, uop, LIVESIM_CAUSE_STORE, address, dispatched, cycle).cycle;
    uint64_t *newest = &queue->newest[address / 8 % STORE_BUCKETS];
    queue->stores[queue->next & queue->mask] = (struct store){
        .address = address,
        .end = address + uop->access_bytes,
        .executed_cycle = completed - 1,
        .written_cycle = later(written, store_queue_drained_cycle(queue)),
        .older = *newest,
    };
    *newest = queue->next++;
}

/* A store that has only part of a load's value must reach the cache first. */
static inline bool store_covers(const struct store *store, uint64_t address, uint64_t end)
{
    return store->address <= address && end <= store->end;
}

/* The youngest store that overlaps the bytes from `address` to `end`, or NULL. */
static inline const struct store *store_queue_find(const struct store_queue *queue, uint64_t address, uint64_t end)
{
    for (uint64_t number = queue->newest[address / 8 % STORE_BUCKETS];
         number && queue->next - number <= queue->capacity;) {
        const struct store *store = &queue->stores[number & queue->mask];
        if (store->address < end && address < store->end)
            return store;
        number = store->older;
    }
    return NULL;
}
