/* A set-associative branch target buffer with full tags and LRU replacement. */
#include "targets.h"

struct btb {
    uint64_t entries, ways;
    struct targets table;
    struct target_entry *found; /* by `predict` */
};

static uint64_t predict(void *instance, uint64_t pc)
{
    struct btb *self = instance;
    self->found = targets_find(&self->table, pc);
    return self->found->pc == pc ? self->found->target : 0;
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    const struct btb *self = instance;
    targets_put(&self->table, self->found, branch->pc, branch->target);
}

static bool holds(void *instance, uint64_t pc)
{
    const struct btb *self = instance;
    return targets_find(&self->table, pc)->pc == pc;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct btb *self = instance;
    if (!targets_create(&self->table, host, self->entries, self->ways, "entries", "ways"))
        return false;
    targets_declare(&self->table, host, "targets", NULL, NULL);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct btb, entries, NUMBER, "4K", 1, 1 << 24,
                      "branches that it holds, in a power of two of sets"),
    LIVESIM_PARAMETER(struct btb, ways, NUMBER, "4", 1, 1024, "associativity"),
    {0},
};

static const struct livesim_target_functions functions = {.predict = predict, .update = update, .holds = holds};

LIVESIM_PLUGIN(BTB, struct btb, functions, .name = "btb", .summary = "a set-associative branch target buffer",
               .parameters = parameters, .create = create, .self_contained = true, .runs_ahead = true);
