/* Smith's predictor: a saturating counter for each branch, found by its address. */
#include "counters.h"

struct bimodal {
    uint64_t entries, counter_bits;
    int8_t *counters;
};

static int8_t *counter_of(const struct bimodal *self, uint64_t pc)
{
    return &self->counters[pc / 2 & (self->entries - 1)];
}

static bool predict(void *instance, uint64_t pc)
{
    return *counter_of(instance, pc) >= 0;
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    const struct bimodal *self = instance;
    train(counter_of(self, branch->pc), branch->taken, self->counter_bits);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct bimodal *self = instance;
    self->counters = host->allocate(host, self->entries, 1);
    LIVESIM_DECLARE(host, .name = "counters", .entries = self->entries, .bits = self->counter_bits);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct bimodal, entries, ENTRIES, "16K", 1, 1 << 26, "counters"),
    LIVESIM_PARAMETER(struct bimodal, counter_bits, NUMBER, "2", 1, 8, "bits in a counter"),
    {0},
};

static const struct livesim_direction_functions functions = {
    .predict = predict, .update = update, .speculate = keep_no_history};

LIVESIM_PLUGIN(BPRED, struct bimodal, functions, .name = "bimodal", .summary = "a saturating counter for each branch",
               .parameters = parameters, .create = create, .self_contained = true, .runs_ahead = true);
