#include "cluster/fetch_cache.h"

#include "base/host.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

bool fetch_cache_open(struct fetch_cache *cache, uint64_t limit_bytes, struct error *error)
{
    *cache = (struct fetch_cache){.limit_bytes = limit_bytes, .end = host_page_bytes()};
    TAILQ_INIT(&cache->unused);
    return store_create(&cache->store, -1, error);
}

void fetch_cache_close(struct fetch_cache *cache)
{
    store_close(&cache->store);
    map_free(&cache->items);
    arena_free(&cache->arena);
}

struct item *fetch_cache_find(const struct fetch_cache *cache, struct hash key)
{
    struct item *item = map_get(&cache->items, key.low);
    return item && hash_equal(item->key, key) ? item : NULL;
}

struct item *fetch_cache_hold(struct fetch_cache *cache, struct hash key)
{
    struct item *item = fetch_cache_find(cache, key);
    if (!item) {
        item = arena_allocate(&cache->arena, 1, sizeof *item);
        item->key = key;
        map_put(&cache->items, key.low, item);
    }
    if (!item->users++ && item->placed)
        TAILQ_REMOVE(&cache->unused, item, others);
    return item;
}

void fetch_cache_release(struct fetch_cache *cache, struct item *item)
{
    if (!--item->users && item->placed)
        TAILQ_INSERT_TAIL(&cache->unused, item, others);
}

static uint64_t room_for(uint64_t bytes)
{
    return round_up(bytes, host_page_bytes());
}

static void make_room(struct fetch_cache *cache)
{
    for (struct item *item; cache->bytes > cache->limit_bytes && (item = TAILQ_FIRST(&cache->unused));) {
        TAILQ_REMOVE(&cache->unused, item, others);
        fallocate(cache->store.file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, (off_t)item->span.offset,
                  (off_t)room_for(item->span.bytes));
        cache->bytes -= room_for(item->span.bytes);
        *item = (struct item){.key = item->key};
    }
}

bool fetch_cache_fill(struct fetch_cache *cache, struct item *item, uint64_t bytes, struct reader piece,
                      struct error *error)
{
    if (!item->placed) {
        item->span = (struct span){.offset = cache->end, .bytes = bytes};
        item->placed = true;
        cache->end += room_for(bytes);
        cache->bytes += room_for(bytes);
        make_room(cache);
    }
    if (bytes != item->span.bytes || reader_left(&piece) > bytes - item->received)
        return fail(error, "the controller sent a piece that does not fit");
    if (lseek(cache->store.file, (off_t)(item->span.offset + item->received), SEEK_SET) < 0 ||
        !write_all(cache->store.file, piece.at, reader_left(&piece)))
        return fail(error, "cannot keep what was fetched: %s; lower --keep", strerror(errno));
    item->received += reader_left(&piece);
    return true;
}
