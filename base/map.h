/* A hash map from 64-bit keys to pointers, which it borrows. A zeroed map is an empty one. It sits on the emulator's
 * hot paths, hence inline and open-addressed. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct map_slot {
    uint64_t key;
    void *value; /* NULL in an empty slot */
};

struct map {
    struct map_slot *slots;
    size_t count, mask;
};

static inline struct map_slot *map_slot(const struct map *map, uint64_t key)
{
    /* Consecutive keys, such as the lines of an array, stay together in the host's cache. */
    enum { NEIGHBOURS = 4 };
    size_t index = ((key / NEIGHBOURS * 0x9e3779b97f4a7c15 >> 32) * NEIGHBOURS + key % NEIGHBOURS) & map->mask;
    while (map->slots[index].value && map->slots[index].key != key)
        index = (index + 1) & map->mask;
    return &map->slots[index];
}

static inline void *map_get(const struct map *map, uint64_t key)
{
    return map->slots ? map_slot(map, key)->value : NULL;
}

void map_put(struct map *map, uint64_t key, void *value);
/* Makes room for `count` keys in all. */
void map_reserve(struct map *map, size_t count);
void map_free(struct map *map);
