/* @NAME@: a predictor of indirect targets. As it stands, a table found by address and the previous target. */
#include <livesim/plugin.h>

/* All state lives here. LiveSim zeroes it and fills in the parameters. */
struct state {
    uint64_t entries;
    uint64_t *targets, previous;
};

static uint64_t *target_of(const struct state *self, uint64_t pc)
{
    return &self->targets[(pc ^ self->previous >> 1) / 2 & (self->entries - 1)];
}

static uint64_t predict(void *instance, uint64_t pc)
{
    return *target_of(instance, pc);
}

/* Follows each prediction at once. LiveSim counts the mistakes. */
static void update(void *instance, const struct livesim_instruction *branch)
{
    struct state *self = instance;
    *target_of(self, branch->pc) = branch->target;
    self->previous = branch->target;
}

static bool create(void *instance, struct livesim_host *host)
{
    struct state *self = instance;
    self->targets = host->allocate(host, self->entries, sizeof *self->targets);
    LIVESIM_DECLARE(host, .name = "targets", .entries = self->entries, .bits = LIVESIM_ADDRESS_BITS);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct state, entries, ENTRIES, "1K", 1, 1 << 24, "targets that it holds"),
    {0},
};

static const struct livesim_target_functions functions = {.predict = predict, .update = update};

LIVESIM_PLUGIN(INDIRECT, struct state, functions, .name = "@NAME@", .summary = "a new predictor of indirect targets",
               .parameters = parameters, .create = create);
