/* @NAME@: a predictor of return addresses. As it stands, a stack that wraps around. */
#include <livesim/plugin.h>

/* All state lives here. LiveSim zeroes it and fills in the parameters. */
struct state {
    uint64_t entries;
    uint64_t *targets, depth;
};

static uint64_t predict(void *instance, uint64_t pc)
{
    const struct state *self = instance;
    (void)pc;
    return self->targets[self->depth % self->entries];
}

/* Follows each prediction at once. LiveSim counts the mistakes. */
static void update(void *instance, const struct livesim_instruction *branch)
{
    (void)branch;
    ((struct state *)instance)->depth--;
}

/* Sees every branch that is not a return. */
static void observe(void *instance, const struct livesim_instruction *branch)
{
    struct state *self = instance;
    if (branch->branch == LIVESIM_BRANCH_CALL || branch->branch == LIVESIM_BRANCH_INDIRECT_CALL)
        self->targets[++self->depth % self->entries] = branch->pc + branch->length_bytes;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct state *self = instance;
    self->targets = host->allocate(host, self->entries, sizeof *self->targets);
    LIVESIM_DECLARE(host, .name = "targets", .entries = self->entries, .bits = LIVESIM_ADDRESS_BITS);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct state, entries, ENTRIES, "8", 1, 1 << 24, "targets that it holds"),
    {0},
};

static const struct livesim_target_functions functions = {.predict = predict, .update = update, .observe = observe};

LIVESIM_PLUGIN(RAS, struct state, functions, .name = "@NAME@", .summary = "a new return address stack",
               .parameters = parameters, .create = create);
