/* Yeh and Patt's two-level predictor: a branch's own recent outcomes, joined to the low bits of its address, choose a
 * two-bit counter. With one history register it is the global variant. */
#include "counters.h"

struct twolevel {
    uint64_t entries, histories, history;
    uint32_t *registers;
    int8_t *counters;
};

static uint32_t *history_of(struct twolevel *self, uint64_t pc)
{
    return &self->registers[pc / 2 & (self->histories - 1)];
}

static int8_t *counter_of(struct twolevel *self, uint64_t pc)
{
    return &self->counters[(pc / 2 << self->history | *history_of(self, pc)) & (self->entries - 1)];
}

static bool predict(void *instance, uint64_t pc)
{
    return *counter_of(instance, pc) >= 0;
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    struct twolevel *self = instance;
    int8_t *counter = counter_of(self, branch->pc);
    uint32_t *history = history_of(self, branch->pc);
    train(counter, branch->taken, 2);
    *history = (*history << 1 | branch->taken) & ((1U << self->history) - 1);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct twolevel *self = instance;
    if (self->entries >> self->history == 0)
        return host->reject(host, "history", "%lu bits of history need %lu entries, and there are %lu", self->history,
                            1UL << self->history, self->entries);
    self->registers = host->allocate(host, self->histories, sizeof *self->registers);
    self->counters = host->allocate(host, self->entries, sizeof *self->counters);
    LIVESIM_DECLARE(host, .name = "histories", .entries = self->histories, .bits = self->history);
    LIVESIM_DECLARE(host, .name = "counters", .entries = self->entries, .bits = 2);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct twolevel, entries, ENTRIES, "2K", 1, 1 << 26, "two-bit counters"),
    LIVESIM_PARAMETER(struct twolevel, histories, ENTRIES, "1K", 1, 1 << 24, "history registers; 1 makes it global"),
    LIVESIM_PARAMETER(struct twolevel, history, NUMBER, "6", 0, 26, "outcomes in each history register"),
    {0},
};

static const struct livesim_direction_functions functions = {
    .predict = predict, .update = update, .speculate = keep_no_history};

LIVESIM_PLUGIN(BPRED, struct twolevel, functions, .name = "twolevel", .summary = "a two-level adaptive predictor",
               .parameters = parameters, .create = create, .self_contained = true, .runs_ahead = true);
