/* The bi-mode predictor of Lee, Chen and Mudge (MICRO 1997). Branches that are mostly taken use one table of counters,
 * and the others a second, so that two which share a counter tend to agree. A third table knows which is which. */
#include "counters.h"

struct bimode {
    uint64_t entries, choice_entries, history, address_bits, block;
    uint64_t outcomes;
    int8_t *directions[2], *choices;
    int8_t *choice, *direction; /* of the latest prediction */
};

/* A counter is 0 at first, which means "taken". In the tables that start out the other way it is read upside down. */
static bool predict(void *instance, uint64_t pc)
{
    struct bimode *self = instance;
    uint64_t number = pc / self->block, index = number & ((1UL << self->address_bits) - 1);
    for (uint64_t outcomes = self->outcomes; outcomes; outcomes /= self->entries)
        index ^= outcomes;
    self->choice = &self->choices[number & (self->choice_entries - 1)];
    bool mostly_taken = *self->choice < 0;
    self->direction = &self->directions[mostly_taken][index & (self->entries - 1)];
    return (*self->direction >= 0) == mostly_taken;
}

static void speculate(void *instance, const struct livesim_instruction *branch)
{
    struct bimode *self = instance;
    if (branch->branch == LIVESIM_BRANCH_CONDITIONAL)
        self->outcomes = (self->outcomes << 1 | branch->taken) & ((1UL << self->history) - 1);
}

/* A choice that was wrong is left alone if its table was right all the same. */
static void update(void *instance, const struct livesim_instruction *branch)
{
    struct bimode *self = instance;
    bool as_usual = (*self->choice < 0) == branch->taken;
    if (as_usual || *self->direction >= 0)
        train(self->choice, !branch->taken, 2);
    train(self->direction, as_usual, 2);
    speculate(self, branch);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct bimode *self = instance;
    for (size_t i = 0; i < 2; i++)
        self->directions[i] = host->allocate(host, self->entries, 1);
    self->choices = host->allocate(host, self->choice_entries, 1);
    LIVESIM_DECLARE(host, .name = "directions", .copies = 2, .entries = self->entries, .bits = 2);
    LIVESIM_DECLARE(host, .name = "choices", .entries = self->choice_entries, .bits = 2);
    LIVESIM_DECLARE(host, .name = "history", .bits = self->history);
    return true;
}

#define PARAMETER(...) LIVESIM_PARAMETER(struct bimode, __VA_ARGS__)

static const struct livesim_parameter parameters[] = {
    PARAMETER(entries, ENTRIES, "8K", 2, 1 << 26, "two-bit counters in each of the two tables of directions"),
    PARAMETER(choice_entries, ENTRIES, "4K", 1, 1 << 26, "two-bit counters that choose between those"),
    PARAMETER(history, NUMBER, "13", 0, 63, "outcomes in the global history"),
    PARAMETER(address_bits, NUMBER, "26", 0, 26, "of the address, that go into the index of a direction"),
    PARAMETER(block, ENTRIES, "2", 1, 4096, "bytes of code that count as one address"),
    {0},
};

static const struct livesim_direction_functions functions = {
    .predict = predict, .update = update, .speculate = speculate};

LIVESIM_PLUGIN(BPRED, struct bimode, functions, .name = "bimode",
               .summary = "tables for mostly taken and mostly untaken branches, by global history",
               .parameters = parameters, .create = create, .self_contained = true, .runs_ahead = true);
