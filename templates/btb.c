/* @NAME@: a branch target buffer, for taken direct branches. As it stands, direct-mapped and without tags. */
#include <livesim/plugin.h>

/* All state lives here. LiveSim zeroes it and fills in the parameters. */
struct state {
    uint64_t entries;
    uint64_t *targets;
};

static uint64_t predict(void *instance, uint64_t pc)
{
    const struct state *self = instance;
    return self->targets[pc / 2 & (self->entries - 1)];
}

/* Follows each prediction at once. LiveSim counts the mistakes. */
static void update(void *instance, const struct livesim_instruction *branch)
{
    struct state *self = instance;
    self->targets[branch->pc / 2 & (self->entries - 1)] = branch->target;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct state *self = instance;
    self->targets = host->allocate(host, self->entries, sizeof *self->targets);
    LIVESIM_DECLARE(host, .name = "targets", .entries = self->entries, .bits = LIVESIM_ADDRESS_BITS);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct state, entries, ENTRIES, "4K", 1, 1 << 24, "targets that it holds"),
    {0},
};

static const struct livesim_target_functions functions = {.predict = predict, .update = update};

LIVESIM_PLUGIN(BTB, struct state, functions, .name = "@NAME@", .summary = "a new branch target buffer",
               .parameters = parameters, .create = create);
