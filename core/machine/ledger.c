#include "core/machine/ledger.h"

#include <string.h>

static struct ledger_entry *entry_at(struct ledger *ledger, uint64_t pc)
{
    struct ledger_entry *entry = map_get(&ledger->by_address, pc);
    if (entry)
        return entry;
    entry = arena_allocate(&ledger->arena, 1, sizeof *entry);
    *entry = (struct ledger_entry){.pc = pc};
    map_put(&ledger->by_address, pc, entry);
    APPEND(ledger->entries, ledger->count, entry);
    return entry;
}

void ledger_charge(struct ledger *ledger, const struct livesim_instruction *instruction, const struct costs *before,
                   const struct costs *after)
{
    struct ledger_entry *own = entry_at(ledger, instruction->pc);
    for (size_t i = 0; i < COSTS; i++)
        (i == COST_CYCLES && ledger->mispredicted ? ledger->mispredicted : own)->costs.of[i] +=
            after->of[i] - before->of[i];
    ledger->mispredicted = instruction->redirect ? own : NULL;
    own->costs.of[COST_MISPREDICTIONS] += instruction->redirect != LIVESIM_REDIRECT_NONE;
}

void ledger_encode(const struct ledger *ledger, struct buffer *out)
{
    for (size_t i = 0; i < ledger->count; i++)
        buffer_put_bytes(out, ledger->entries[i], sizeof(struct ledger_entry));
}

void ledger_add(struct ledger *ledger, struct reader in, double weight)
{
    for (struct ledger_entry other; reader_left(&in) >= sizeof other;) {
        memcpy(&other, reader_bytes(&in, sizeof other), sizeof other);
        struct ledger_entry *own = entry_at(ledger, other.pc);
        for (size_t i = 0; i < COSTS; i++)
            own->costs.of[i] += weight * other.costs.of[i];
    }
}

void ledger_free(struct ledger *ledger)
{
    free(ledger->entries);
    map_free(&ledger->by_address);
    arena_free(&ledger->arena);
    *ledger = (struct ledger){0};
}
