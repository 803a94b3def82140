/* A circular return address stack: calls deeper than it is overwrite its oldest entries. */
#include "counters.h"

enum { WRONG_CALLS = 16 };

struct ras {
    uint64_t entries;
    uint64_t *addresses, top;
    uint64_t wrong_addresses[WRONG_CALLS], wrong_count; /* that a wrong path has pushed, over the stack itself */
};

static uint64_t predict(void *instance, uint64_t pc)
{
    const struct ras *self = instance;
    (void)pc;
    return self->wrong_count ? self->wrong_addresses[self->wrong_count % WRONG_CALLS] : self->addresses[self->top];
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    struct ras *self = instance;
    (void)branch;
    self->top = (self->top ? self->top : self->entries) - 1;
}

static bool is_call(const struct livesim_instruction *branch)
{
    return branch->branch == LIVESIM_BRANCH_CALL || branch->branch == LIVESIM_BRANCH_INDIRECT_CALL;
}

static void observe(void *instance, const struct livesim_instruction *branch)
{
    struct ras *self = instance;
    if (!is_call(branch))
        return;
    self->top = self->top + 1 == self->entries ? 0 : self->top + 1;
    self->addresses[self->top] = branch->pc + branch->length_bytes;
}

static void speculate(void *instance, const struct livesim_instruction *branch)
{
    struct ras *self = instance;
    if (is_call(branch))
        self->wrong_addresses[++self->wrong_count % WRONG_CALLS] = branch->pc + branch->length_bytes;
    else if (branch->branch == LIVESIM_BRANCH_RETURN && self->wrong_count)
        self->wrong_count--;
    else if (branch->branch == LIVESIM_BRANCH_RETURN)
        update(self, branch);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct ras *self = instance;
    self->addresses = host->allocate(host, self->entries, sizeof *self->addresses);
    LIVESIM_DECLARE(host, .name = "addresses", .entries = self->entries, .bits = TARGET_BITS);
    LIVESIM_DECLARE(host, .name = "top", .bits = livesim_bits_for(self->entries));
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct ras, entries, NUMBER, "16", 1, 65536, "return addresses that it holds"),
    {0},
};

static const struct livesim_target_functions functions = {
    .predict = predict, .update = update, .observe = observe, .speculate = speculate};

LIVESIM_PLUGIN(RAS, struct ras, functions, .name = "ras", .summary = "a circular return address stack",
               .parameters = parameters, .create = create, .self_contained = true, .runs_ahead = true);
