/* Jiménez and Lin's perceptron predictor (HPCA 2001). A branch's address selects a vector of weights, and the sign of
 * its product with the latest outcomes, each taken as 1 or -1, is the prediction. */
#include "counters.h"

#include <stdlib.h>
#include <string.h>

/* Vectors are padded with inputs of 0 to whole groups, which the compiler turns into vector instructions. */
enum { GROUP = 16, LONGEST_HISTORY = 255 };

struct perceptron {
    uint64_t entries, history, weight_bits;
    uint64_t trainings;
    uint64_t groups;
    int threshold, sum;
    int8_t *weights, *chosen;
    int8_t inputs[LONGEST_HISTORY + 1]; /* 1 for the bias, then the outcomes, newest first */
};

static bool predict(void *instance, uint64_t pc)
{
    struct perceptron *self = instance;
    int sum = 0;
    self->chosen = self->weights + pc / 2 % self->entries * self->groups * GROUP;
    for (size_t first = 0; first < self->groups * GROUP; first += GROUP)
        for (size_t i = 0; i < GROUP; i++)
            sum += self->chosen[first + i] * self->inputs[first + i];
    self->sum = sum;
    return sum >= 0;
}

static void speculate(void *instance, const struct livesim_instruction *branch)
{
    struct perceptron *self = instance;
    if (branch->branch != LIVESIM_BRANCH_CONDITIONAL)
        return;
    memmove(&self->inputs[2], &self->inputs[1], self->history - 1);
    self->inputs[1] = branch->taken ? 1 : -1;
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    struct perceptron *self = instance;
    int8_t outcome = branch->taken ? 1 : -1;
    if ((self->sum >= 0) != branch->taken || abs(self->sum) <= self->threshold) {
        for (size_t i = 0; i <= self->history; i++)
            train(&self->chosen[i], self->inputs[i] == outcome, self->weight_bits);
        self->trainings++;
    }
    speculate(self, branch);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct perceptron *self = instance;
    self->groups = self->history / GROUP + 1;
    self->weights = host->allocate(host, self->entries, self->groups * GROUP);
    memset(self->inputs, 1, self->history + 1);
    /* The paper's best threshold for each length of history. */
    self->threshold = (int)(1.93 * (double)self->history + 14);
    LIVESIM_DECLARE(host, .name = "weights", .entries = self->entries, .bits = (self->history + 1) * self->weight_bits,
                    .writes = &self->trainings);
    LIVESIM_DECLARE(host, .name = "history", .bits = self->history);
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct perceptron, entries, NUMBER, "512", 1, 1 << 20, "perceptrons"),
    LIVESIM_PARAMETER(struct perceptron, history, NUMBER, "59", 1, LONGEST_HISTORY, "outcomes in the global history"),
    LIVESIM_PARAMETER(struct perceptron, weight_bits, NUMBER, "8", 2, 8, "bits in a weight"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct perceptron, trainings, "branches that changed their weights"),
    {0},
};

static const struct livesim_direction_functions functions = {
    .predict = predict, .update = update, .speculate = speculate};

LIVESIM_PLUGIN(BPRED, struct perceptron, functions, .name = "perceptron",
               .summary = "a perceptron over the global history", .parameters = parameters, .counters = counters,
               .create = create, .self_contained = true, .runs_ahead = true);
