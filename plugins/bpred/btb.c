/* A set-associative branch target buffer with full tags and LRU replacement. */
#include "counters.h"

struct entry {
    uint64_t pc, target;
};

struct btb {
    uint64_t entries, ways;
    uint64_t set_mask;
    struct entry *table; /* each set in order of use, the latest first */
    uint64_t way;        /* where `predict` found the branch, or else the last */
};

static struct entry *set_of(const struct btb *self, uint64_t pc)
{
    return &self->table[(pc / 2 & self->set_mask) * self->ways];
}

static uint64_t predict(void *instance, uint64_t pc)
{
    struct btb *self = instance;
    const struct entry *set = set_of(self, pc);
    uint64_t way = 0;
    while (set[way].pc != pc && way + 1 < self->ways)
        way++;
    self->way = way;
    return set[way].pc == pc ? set[way].target : 0;
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    struct btb *self = instance;
    struct entry *set = set_of(self, branch->pc);
    for (uint64_t way = self->way; way > 0; way--)
        set[way] = set[way - 1];
    set[0] = (struct entry){branch->pc, branch->target};
}

static bool create(void *instance, struct livesim_host *host)
{
    struct btb *self = instance;
    if (self->ways > self->entries)
        return host->reject(host, "ways", "%lu ways are more than its %lu entries", self->ways, self->entries);
    self->set_mask = self->entries / self->ways - 1;
    self->table = host->allocate(host, self->entries, sizeof *self->table);
    LIVESIM_DECLARE(host, .name = "targets", .kind = LIVESIM_STRUCTURE_CACHE, .entries = self->entries,
                    .ways = self->ways, .bits = TARGET_BITS + livesim_bits_for(self->ways),
                    .tag_bits = TARGET_BITS - livesim_bits_for(self->set_mask + 1));
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct btb, entries, ENTRIES, "4K", 1, 1 << 24, "branches that it holds"),
    LIVESIM_PARAMETER(struct btb, ways, ENTRIES, "4", 1, 1024, "associativity"),
    {0},
};

static const struct livesim_target_functions functions = {.predict = predict, .update = update};

LIVESIM_PLUGIN(BTB, struct btb, functions, .name = "btb", .summary = "a set-associative branch target buffer",
               .parameters = parameters, .create = create);
