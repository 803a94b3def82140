/* What a worker has fetched, by key, in one file in memory. Past its limit, what was used longest ago goes. It owns its
 * items, which stay valid even then. */
#pragma once

#include "base/allocate.h"
#include "base/hash.h"
#include "base/map.h"
#include "core/checkpoint/store.h"

#include <sys/queue.h>

struct item {
    TAILQ_ENTRY(item) others; /* while it has room in the file and no user */
    struct hash key;
    struct span span;
    uint64_t received;
    bool placed; /* its size is known */
    unsigned users;
    uint64_t asker; /* the ticket under which its next piece has been asked for, or 0 */
    bool is_state;
};

struct fetch_cache {
    struct store store;
    uint64_t end, bytes, limit_bytes;
    struct map items;
    struct arena arena;
    TAILQ_HEAD(, item) unused;
};

/* Close it whether or not it opened. */
bool fetch_cache_open(struct fetch_cache *cache, uint64_t limit_bytes, struct error *error);
void fetch_cache_close(struct fetch_cache *cache);

/* NULL if it was never held. */
struct item *fetch_cache_find(const struct fetch_cache *cache, struct hash key);
/* The item may be empty yet. It is kept until it is released. */
struct item *fetch_cache_hold(struct fetch_cache *cache, struct hash key);
void fetch_cache_release(struct fetch_cache *cache, struct item *item);

/* Takes the next piece of an item that is held, whose whole has `bytes`. */
bool fetch_cache_fill(struct fetch_cache *cache, struct item *item, uint64_t bytes, struct reader piece,
                      struct error *error);

static inline bool item_is_whole(const struct item *item)
{
    return item->placed && item->received == item->span.bytes;
}
