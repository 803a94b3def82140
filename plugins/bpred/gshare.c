/* McFarling's gshare: two-bit counters, found by the exclusive or of the address and the latest outcomes. */
#include "counters.h"

struct gshare {
    uint64_t entries, history;
    uint64_t outcomes;
    int8_t *counters, *chosen;
};

static bool predict(void *instance, uint64_t pc)
{
    struct gshare *self = instance;
    self->chosen = &self->counters[gshare_index(pc, self->outcomes, self->entries)];
    return *self->chosen >= 0;
}

static void speculate(void *instance, const struct livesim_instruction *branch)
{
    struct gshare *self = instance;
    if (branch->branch == LIVESIM_BRANCH_CONDITIONAL)
        self->outcomes = (self->outcomes << 1 | branch->taken) & ((1UL << self->history) - 1);
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    struct gshare *self = instance;
    train(self->chosen, branch->taken, 2);
    speculate(self, branch);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct gshare *self = instance;
    self->counters = host->allocate(host, self->entries, 1);
    LIVESIM_DECLARE(host, .name = "counters", .entries = self->entries, .bits = 2);
    LIVESIM_DECLARE(host, .name = "history", .bits = self->history);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct gshare, entries, ENTRIES, "16K", 2, 1 << 26, "two-bit counters"),
    LIVESIM_PARAMETER(struct gshare, history, NUMBER, "14", 0, 63, "outcomes in the global history"),
    {0},
};

static const struct livesim_direction_functions functions = {
    .predict = predict, .update = update, .speculate = speculate};

LIVESIM_PLUGIN(BPRED, struct gshare, functions, .name = "gshare",
               .summary = "counters found by address and global history", .parameters = parameters, .create = create,
               .self_contained = true, .runs_ahead = true);
