/* McFarling's combining predictor: a bimodal table, a gshare table, and a chooser that learns for each branch which of
 * the two to believe. */
#include "counters.h"

struct hybrid {
    uint64_t entries, history;
    uint64_t outcomes;
    int8_t *bimodal, *gshare, *chooser;
};

static uint64_t by_address(const struct hybrid *self, uint64_t pc)
{
    return pc / 2 & (self->entries - 1);
}

static uint64_t by_history(const struct hybrid *self, uint64_t pc)
{
    return gshare_index(pc, self->outcomes, self->entries);
}

static bool predict(void *instance, uint64_t pc)
{
    const struct hybrid *self = instance;
    uint64_t own = by_address(self, pc);
    return (self->chooser[own] >= 0 ? self->gshare[by_history(self, pc)] : self->bimodal[own]) >= 0;
}

static void speculate(void *instance, const struct livesim_instruction *branch)
{
    struct hybrid *self = instance;
    if (branch->branch == LIVESIM_BRANCH_CONDITIONAL)
        self->outcomes = (self->outcomes << 1 | branch->taken) & ((1UL << self->history) - 1);
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    struct hybrid *self = instance;
    uint64_t own = by_address(self, branch->pc), shared = by_history(self, branch->pc);
    if ((self->bimodal[own] >= 0) != (self->gshare[shared] >= 0))
        train(&self->chooser[own], (self->gshare[shared] >= 0) == branch->taken, 2);
    train(&self->bimodal[own], branch->taken, 2);
    train(&self->gshare[shared], branch->taken, 2);
    speculate(self, branch);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct hybrid *self = instance;
    self->bimodal = host->allocate(host, self->entries, 1);
    self->gshare = host->allocate(host, self->entries, 1);
    self->chooser = host->allocate(host, self->entries, 1);
    LIVESIM_DECLARE(host, .name = "counters", .copies = 3, .entries = self->entries, .bits = 2);
    LIVESIM_DECLARE(host, .name = "history", .bits = self->history);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct hybrid, entries, ENTRIES, "16K", 2, 1 << 26, "two-bit counters in each of the 3 tables"),
    LIVESIM_PARAMETER(struct hybrid, history, NUMBER, "14", 0, 63, "outcomes in the global history"),
    {0},
};

static const struct livesim_direction_functions functions = {
    .predict = predict, .update = update, .speculate = speculate};

LIVESIM_PLUGIN(BPRED, struct hybrid, functions, .name = "hybrid", .summary = "bimodal and gshare with a chooser",
               .parameters = parameters, .create = create, .self_contained = true, .runs_ahead = true);
