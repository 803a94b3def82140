/* Seznec's ITTAGE: TAGE's tables with targets in place of directions, over a base that repeats a branch's last target.
 * The history has the outcomes of conditional branches, and some bits of each indirect target and each call. */
#include "tagged.h"

enum { CONFIDENCE_BITS = 2, BITS_PER_TARGET = 4 };

struct ittage {
    struct tagged tagged;
    uint64_t base_entries;
    uint64_t *targets, *base; /* the first lies beside the tagged entries */
    uint64_t *last_target, prediction;
};

static uint64_t *target_in(const struct ittage *self, int table)
{
    return table < 0 ? self->last_target : &self->targets[tagged_entry(&self->tagged, table) - self->tagged.storage];
}

static uint64_t predict(void *instance, uint64_t pc)
{
    struct ittage *self = instance;
    struct tagged *tagged = &self->tagged;
    tagged_look_up(tagged, pc, &tagged->shape);
    self->last_target = &self->base[pc / 2 & (self->base_entries - 1)];
    bool unproven = tagged->provider >= 0 && !tagged_entry(tagged, tagged->provider)->counter;
    return self->prediction =
               *target_in(self, unproven && tagged->alternate >= 0 ? tagged->alternate : tagged->provider);
}

static void push_address(struct ittage *self, uint64_t pc, uint64_t address, unsigned bits)
{
    for (uint64_t hash = history_key(address); bits > 0; bits--, hash <<= 1)
        history_push(&self->tagged.history, pc, hash >> 63);
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    struct ittage *self = instance;
    struct tagged *tagged = &self->tagged;
    bool right = *target_in(self, tagged->provider) == branch->target;
    int table = self->prediction != branch->target && !right ? tagged_allocate(tagged, tagged->provider) : -1;
    if (table >= 0)
        *target_in(self, table) = branch->target;
    if (tagged->provider >= 0) {
        struct tagged_entry *entry = tagged_entry(tagged, tagged->provider);
        if (right != (*target_in(self, tagged->alternate) == branch->target))
            entry->useful = right;
        if (!right && !entry->counter)
            *target_in(self, tagged->provider) = branch->target;
        entry->counter = (int8_t)livesim_saturate(entry->counter, right, 0, (1 << CONFIDENCE_BITS) - 1);
        tagged->writes++;
    }
    *self->last_target = branch->target;
    push_address(self, branch->pc, branch->target, BITS_PER_TARGET);
}

static void observe(void *instance, const struct livesim_instruction *branch)
{
    struct ittage *self = instance;
    if (branch->branch == LIVESIM_BRANCH_CONDITIONAL)
        history_push(&self->tagged.history, branch->pc, branch->taken);
    else if (branch->branch == LIVESIM_BRANCH_CALL)
        push_address(self, branch->pc, branch->pc, 1);
}

static void speculate(void *instance, const struct livesim_instruction *branch)
{
    if (is_indirect(branch))
        push_address(instance, branch->pc, branch->target, BITS_PER_TARGET);
    else
        observe(instance, branch);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct ittage *self = instance;
    self->targets = host->allocate(host, self->tagged.tables * self->tagged.entries, sizeof *self->targets);
    self->base = host->allocate(host, self->base_entries, sizeof *self->base);
    LIVESIM_DECLARE(host, .name = "base", .entries = self->base_entries, .bits = TARGET_BITS);
    return tagged_create(&self->tagged, host, TARGET_BITS + CONFIDENCE_BITS + 1);
}

static const struct livesim_parameter parameters[] = {
    TAGGED_PARAMETERS(struct ittage, tagged, "8", "512", "4", "180", "9", "12"),
    LIVESIM_PARAMETER(struct ittage, base_entries, ENTRIES, "1K", 1, 1 << 24, "last targets in the base predictor"),
    {0},
};

static const struct livesim_target_functions functions = {
    .predict = predict, .update = update, .observe = observe, .speculate = speculate};

LIVESIM_PLUGIN(INDIRECT, struct ittage, functions, .name = "ittage",
               .summary = "indirect targets from tagged tables with geometric history lengths",
               .parameters = parameters, .create = create, .self_contained = true, .runs_ahead = true);
