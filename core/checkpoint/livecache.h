/* LiveCache: the lines that a program used most recently, in order. It depends on no simulated machine, and any LRU
 * cache up to its size can be rebuilt from it.
 *
 * The engine only stamps lines. Folding sorts the stamps made since the last fold onto the front of the list, so its
 * cost follows what was touched and the list's length, and not the program's footprint. */
#pragma once

#include "base/allocate.h"
#include "base/bytes.h"
#include "core/checkpoint/sharers.h"
#include "core/emulation/guest.h"

struct livecache {
    struct stamps stamps;
    struct sharers sharers;
    size_t capacity, count;
    uint64_t *lines, *spare_lines; /* newest first, each with its marks and its depth */
    uint64_t *uses, *spare_uses;
    size_t use_count; /* collected since the last fold */
    uint8_t *notes;   /* by line number, during a fold */
    uint64_t start;   /* the instruction count at which the stamps began */
    uint8_t *encoded;
    uint8_t *memory; /* all of the above; left out of forked children */
    size_t memory_bytes;
};

/* Close it whether or not it opened. */
bool livecache_open(struct livecache *cache, uint64_t bytes, struct error *error);
void livecache_close(struct livecache *cache);

/* Before the guest runs: also keeps which thread has which line, for private levels up to a sixteenth of the size. */
void livecache_follow_threads(struct livecache *cache);

/* Runs a guest that was created with this cache's stamps. The list lags behind until it is folded. */
bool livecache_run(struct livecache *cache, struct guest *guest, uint64_t until, struct error *error);
void livecache_fold(struct livecache *cache);

/* The result is the cache's own, and lasts until the next call. */
struct reader livecache_encode(struct livecache *cache);

/* Into the arena; false if the input is damaged. */
bool livecache_decode(struct reader in, size_t most, struct arena *arena, struct recent_lines *recent);
