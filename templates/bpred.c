/* @NAME@: a predictor of conditional branches. As it stands, two-bit counters found by address and global history. */
#include <livesim/plugin.h>

/* All state lives here. LiveSim zeroes it and fills in the parameters. */
struct state {
    uint64_t entries, history;
    uint64_t outcomes;
    int8_t *counters;
};

static int8_t *counter_of(const struct state *self, uint64_t pc)
{
    return &self->counters[(pc / 2 ^ self->outcomes) & (self->entries - 1)];
}

static bool predict(void *instance, uint64_t pc)
{
    return *counter_of(instance, pc) >= 0;
}

/* Follows each prediction at once. LiveSim counts the mistakes. */
static void update(void *instance, const struct livesim_instruction *branch)
{
    struct state *self = instance;
    int8_t *counter = counter_of(self, branch->pc);
    *counter = (int8_t)livesim_saturate(*counter, branch->taken, -2, 1);
    self->outcomes = (self->outcomes << 1 | branch->taken) & ((1UL << self->history) - 1);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct state *self = instance;
    self->counters = host->allocate(host, self->entries, sizeof *self->counters);
    LIVESIM_DECLARE(host, .name = "counters", .entries = self->entries, .bits = 2);
    LIVESIM_DECLARE(host, .name = "history", .bits = self->history);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct state, entries, ENTRIES, "4K", 1, 1 << 24, "two-bit counters"),
    LIVESIM_PARAMETER(struct state, history, NUMBER, "8", 0, 32, "outcomes in the global history"),
    {0},
};

static const struct livesim_direction_functions functions = {.predict = predict, .update = update};

LIVESIM_PLUGIN(BPRED, struct state, functions, .name = "@NAME@", .summary = "a new branch predictor",
               .parameters = parameters, .create = create);
