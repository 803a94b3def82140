/* The target cache of Chang, Hao and Patt (ISCA 1997), without tags. A target is found by the latest outcomes of
 * conditional branches and by a few bits from each of the latest indirect targets, and not by its branch's address. */
#include "counters.h"

enum { LONGEST_PATH = 8 };

struct targetcache {
    uint64_t entries, path_length, block;
    uint64_t *targets;
    uint64_t outcomes, path[LONGEST_PATH]; /* the newest first */
};

/* Each target of the path has its own field of the index, and gives the bits that it has in that place. */
static uint64_t *entry_of(const struct targetcache *self)
{
    uint64_t index = self->outcomes, bits = livesim_bits_for(self->entries);
    for (uint64_t i = 0; i < self->path_length; i++)
        index ^= self->path[i] & ((1UL << (i + 1) * bits / self->path_length) - (1UL << i * bits / self->path_length));
    return &self->targets[index & (self->entries - 1)];
}

static uint64_t predict(void *instance, uint64_t pc)
{
    (void)pc;
    return *entry_of(instance);
}

static void speculate(void *instance, const struct livesim_instruction *branch)
{
    struct targetcache *self = instance;
    if (branch->branch == LIVESIM_BRANCH_CONDITIONAL)
        self->outcomes = self->outcomes << 1 | branch->taken;
    if (!is_indirect(branch))
        return;
    for (size_t i = LONGEST_PATH - 1; i > 0; i--)
        self->path[i] = self->path[i - 1];
    self->path[0] = branch->target / self->block;
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    *entry_of(instance) = branch->target;
    speculate(instance, branch);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct targetcache *self = instance;
    self->targets = host->allocate(host, self->entries, sizeof *self->targets);
    LIVESIM_DECLARE(host, .name = "targets", .entries = self->entries, .bits = TARGET_BITS);
    LIVESIM_DECLARE(host, .name = "history", .bits = (1 + self->path_length) * livesim_bits_for(self->entries));
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct targetcache, entries, ENTRIES, "256", 1, 1 << 24, "targets that it holds"),
    LIVESIM_PARAMETER(struct targetcache, path_length, NUMBER, "4", 0, LONGEST_PATH,
                      "earlier indirect targets in the index"),
    LIVESIM_PARAMETER(struct targetcache, block, ENTRIES, "4", 1, 4096, "bytes of code that count as one target there"),
    {0},
};

static const struct livesim_target_functions functions = {
    .predict = predict, .update = update, .observe = speculate, .speculate = speculate};

LIVESIM_PLUGIN(INDIRECT, struct targetcache, functions, .name = "targetcache",
               .summary = "indirect targets by global history and path, without tags", .parameters = parameters,
               .create = create, .self_contained = true, .runs_ahead = true);
