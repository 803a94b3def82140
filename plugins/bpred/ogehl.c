/* Seznec's O-GEHL (ISCA 2005). Tables of signed counters are indexed with histories of geometrically growing length,
 * and the sign of their sum is the prediction. The update threshold adapts so that weak sums cause about as many
 * updates as mistakes do, and three tables switch to longer histories while the last table sees little aliasing. */
#include "counters.h"
#include "history.h"

#include <stdlib.h>

enum { MOST_TABLES = 32, FITTED_TABLES = 3, THRESHOLD_LIMIT = 64, ALIASING_LIMIT = 256 };
enum { DEFAULT_TABLES = 10, DEFAULT_LAST_WORD = 3 };

struct ogehl {
    uint64_t tables, entries, counter_bits, min_history, max_history;
    bool fit_history;
    uint64_t long_history_branches, counter_writes;

    int8_t *counters;
    uint8_t *tags; /* one address bit for half of the last table's entries */
    bool has_default_inputs, long_histories;
    int threshold, threshold_counter, aliasing_counter;

    int8_t *chosen[MOST_TABLES];
    int sum;

    struct history_input inputs[2][MOST_TABLES]; /* with the short histories, and with the long */
    struct history history;
};

static const struct history_input default_inputs[2][MOST_TABLES] = {
    {HISTORY_INPUT(0, 0), HISTORY_INPUT(1, 3), HISTORY_INPUT(2, 4), HISTORY_INPUT(3, 6), HISTORY_INPUT(4, 9),
     HISTORY_INPUT(5, 14), HISTORY_INPUT(6, 20), HISTORY_INPUT(7, 30), HISTORY_INPUT(8, 43), HISTORY_INPUT(9, 64)},
    {HISTORY_INPUT(0, 0), HISTORY_INPUT(1, 3), HISTORY_INPUT(2, 93), HISTORY_INPUT(3, 6), HISTORY_INPUT(4, 137),
     HISTORY_INPUT(5, 14), HISTORY_INPUT(6, 200), HISTORY_INPUT(7, 30), HISTORY_INPUT(8, 43), HISTORY_INPUT(9, 64)},
};

__attribute__((always_inline)) static inline bool
look_up(struct ogehl *self, uint64_t pc, const struct history_input *inputs, uint64_t tables, uint64_t last_word)
{
    struct history_view view;
    history_read(&self->history, last_word, &view);
    uint64_t key = history_key(pc), entries = self->entries, unused_bits = 64 - (uint64_t)__builtin_ctzll(entries);
    int8_t *counters = self->counters;
    /* A counter c stands for c + 1/2, which centres the sum. */
    int sum = (int)tables / 2;
#pragma GCC unroll 16
    for (uint64_t table = 0; table < tables; table++) {
        self->chosen[table] = counters + (history_hash(&view, &inputs[table], key) >> unused_bits);
        sum += *self->chosen[table];
        counters += entries;
    }
    self->sum = sum;
    return sum >= 0;
}

static bool predict(void *instance, uint64_t pc)
{
    struct ogehl *self = instance;
    if (!self->has_default_inputs)
        return look_up(self, pc, self->inputs[self->long_histories], self->tables, self->max_history / 64);
    return self->long_histories ? look_up(self, pc, default_inputs[true], DEFAULT_TABLES, DEFAULT_LAST_WORD)
                                : look_up(self, pc, default_inputs[false], DEFAULT_TABLES, DEFAULT_LAST_WORD);
}

static void fit_threshold(struct ogehl *self, bool mistaken)
{
    self->threshold_counter += mistaken ? 1 : -1;
    if (self->threshold_counter >= THRESHOLD_LIMIT - 1 || self->threshold_counter <= -THRESHOLD_LIMIT) {
        self->threshold += mistaken ? 1 : -(self->threshold > 0);
        self->threshold_counter = 0;
    }
}

static void fit_history(struct ogehl *self, uint64_t pc)
{
    uint64_t index = (uint64_t)(self->chosen[self->tables - 1] - self->counters) & (self->entries - 1);
    if (index % 2)
        return;
    uint8_t tag = pc >> 2 & 1;
    self->aliasing_counter += self->tags[index / 2] == tag ? 1 : -4;
    self->tags[index / 2] = tag;
    if (self->aliasing_counter >= ALIASING_LIMIT - 1 || self->aliasing_counter <= -ALIASING_LIMIT) {
        self->long_histories = self->aliasing_counter > 0;
        self->aliasing_counter = self->long_histories ? ALIASING_LIMIT - 1 : -ALIASING_LIMIT;
    }
}

/* Branches of every kind enter both histories. */
static void observe(void *instance, const struct livesim_instruction *branch)
{
    history_push(&((struct ogehl *)instance)->history, branch->pc, branch->taken);
}

static void update(void *instance, const struct livesim_instruction *branch)
{
    struct ogehl *self = instance;
    bool mistaken = (self->sum >= 0) != branch->taken;
    self->long_history_branches += self->long_histories;
    if (mistaken || abs(self->sum) <= self->threshold) {
        train_all(self->chosen, self->tables, branch->taken, self->counter_bits);
        self->counter_writes += self->tables;
        fit_threshold(self, mistaken);
        if (self->fit_history)
            fit_history(self, branch->pc);
    }
    observe(self, branch);
}

static void assign_history(struct ogehl *self, bool long_histories, uint64_t table, unsigned length)
{
    self->inputs[long_histories][table] = (struct history_input)HISTORY_INPUT(table, length);
}

static bool create(void *instance, struct livesim_host *host)
{
    struct ogehl *self = instance;
    if (self->max_history < self->min_history)
        return host->reject(host, "max_history", "%lu is less than min_history, %lu", self->max_history,
                            self->min_history);
    self->counters = host->allocate(host, self->tables, self->entries);
    self->tags = host->allocate(host, self->entries / 2, 1);
    self->threshold = (int)self->tables;

    /* Tables 2, 4 and 6 are the ones that switch, as far as they exist before the last. */
    uint64_t fitted = self->fit_history ? (self->tables - 2) / 2 : 0;
    fitted = fitted < FITTED_TABLES ? fitted : FITTED_TABLES;
    uint64_t lengths = self->tables - 1 + fitted;
    for (uint64_t table = 0; table < self->tables; table++) {
        assign_history(self, false, table,
                       table ? geometric_length(self->min_history, self->max_history, table - 1, lengths) : 0);
        self->inputs[true][table] = self->inputs[false][table];
    }
    for (uint64_t i = 0; i < fitted; i++)
        assign_history(self, true, 2 + 2 * i,
                       geometric_length(self->min_history, self->max_history, self->tables - 1 + i, lengths));
    self->has_default_inputs = memcmp(self->inputs, default_inputs, sizeof default_inputs) == 0;
    LIVESIM_DECLARE(host, .name = "counters", .copies = self->tables, .entries = self->entries,
                    .bits = self->counter_bits, .writes = &self->counter_writes);
    LIVESIM_DECLARE(host, .name = "tags", .entries = self->entries / 2, .bits = self->fit_history);
    /* Both histories; the threshold and its counter; the aliasing counter and its verdict. */
    LIVESIM_DECLARE(host, .name = "registers",
                    .bits = self->max_history + PATH_BITS + 8 + 7 + (self->fit_history ? 9 + 1 : 0));
    return true;
}

static const struct livesim_parameter parameters[] = {
    LIVESIM_PARAMETER(struct ogehl, tables, NUMBER, "10", 2, MOST_TABLES, "tables; the first uses no history"),
    LIVESIM_PARAMETER(struct ogehl, entries, ENTRIES, "2K", 2, 1 << 24, "counters in each table"),
    LIVESIM_PARAMETER(struct ogehl, counter_bits, NUMBER, "4", 2, 8, "bits in a counter"),
    LIVESIM_PARAMETER(struct ogehl, min_history, NUMBER, "3", 1, LONGEST_HISTORY, "the shortest history, in branches"),
    LIVESIM_PARAMETER(struct ogehl, max_history, NUMBER, "200", 1, LONGEST_HISTORY, "the longest history"),
    LIVESIM_PARAMETER(struct ogehl, fit_history, BOOLEAN, "true", 0, 1,
                      "keep the 3 longest histories for times of little aliasing"),
    {0},
};

static const struct livesim_counter counters[] = {
    LIVESIM_COUNTER(struct ogehl, long_history_branches, "branches predicted with the long histories"),
    {0},
};

static const struct livesim_direction_functions functions = {
    .predict = predict, .update = update, .observe = observe, .speculate = observe};

LIVESIM_PLUGIN(BPRED, struct ogehl, functions, .name = "ogehl",
               .summary = "the optimised geometric history length predictor", .parameters = parameters,
               .counters = counters, .create = create, .self_contained = true, .runs_ahead = true);
