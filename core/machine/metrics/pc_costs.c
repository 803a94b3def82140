#include "core/machine/metrics/pc_costs.h"

#include <string.h>

static struct pc_costs_entry *entry_at(struct pc_costs *pc_costs, uint64_t pc)
{
    struct pc_costs_entry *entry = map_get(&pc_costs->by_address, pc);
    if (entry)
        return entry;
    entry = arena_allocate(&pc_costs->arena, 1, sizeof *entry);
    *entry = (struct pc_costs_entry){.pc = pc};
    map_put(&pc_costs->by_address, pc, entry);
    APPEND(pc_costs->entries, pc_costs->count, entry);
    return entry;
}

void pc_costs_charge(struct pc_costs *pc_costs, uint64_t pc, bool is_mispredicted, const struct costs *before,
                     const struct costs *after)
{
    struct pc_costs_entry *own = entry_at(pc_costs, pc);
    for (size_t i = 0; i < COSTS; i++)
        (i == COST_CYCLES && pc_costs->mispredicted ? pc_costs->mispredicted : own)->costs.of[i] +=
            after->of[i] - before->of[i];
    pc_costs->mispredicted = is_mispredicted ? own : NULL;
    own->costs.of[COST_MISPREDICTIONS] += is_mispredicted;
}

void pc_costs_encode(const struct pc_costs *pc_costs, struct buffer *out)
{
    for (size_t i = 0; i < pc_costs->count; i++)
        buffer_put_bytes(out, pc_costs->entries[i], sizeof(struct pc_costs_entry));
}

void pc_costs_add(struct pc_costs *pc_costs, struct reader in, double weight)
{
    for (struct pc_costs_entry other; reader_left(&in) >= sizeof other;) {
        memcpy(&other, reader_bytes(&in, sizeof other), sizeof other);
        struct pc_costs_entry *own = entry_at(pc_costs, other.pc);
        for (size_t i = 0; i < COSTS; i++)
            own->costs.of[i] += weight * other.costs.of[i];
    }
}

void pc_costs_free(struct pc_costs *pc_costs)
{
    free(pc_costs->entries);
    map_free(&pc_costs->by_address);
    arena_free(&pc_costs->arena);
    *pc_costs = (struct pc_costs){0};
}
