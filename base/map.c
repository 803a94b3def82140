#include "base/map.h"

#include "base/allocate.h"

void map_reserve(struct map *map, size_t count)
{
    if (map->slots && 2 * count <= map->mask)
        return;
    struct map grown = {.count = map->count, .mask = map->slots ? 4 * map->mask + 3 : 255};
    while (2 * count > grown.mask)
        grown.mask = 2 * grown.mask + 1;
    grown.slots = allocate_table((grown.mask + 1) * sizeof *grown.slots);
    for (size_t i = 0; map->slots && i <= map->mask; i++)
        if (map->slots[i].value)
            *map_slot(&grown, map->slots[i].key) = map->slots[i];
    map_free(map);
    *map = grown;
}

void map_put(struct map *map, uint64_t key, void *value)
{
    map_reserve(map, map->count + 1);
    struct map_slot *slot = map_slot(map, key);
    map->count += !slot->value;
    *slot = (struct map_slot){key, value};
}

void map_free(struct map *map)
{
    free_table(map->slots, (map->mask + 1) * sizeof *map->slots);
    *map = (struct map){0};
}
