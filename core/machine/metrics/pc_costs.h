/* What each instruction address has cost. A zeroed table of costs is an empty one, and owns its entries. */
#pragma once

#include "base/allocate.h"
#include "base/bytes.h"
#include "base/map.h"

#include <livesim/instruction.h>

enum cost {
    COST_EXECUTIONS,
    COST_CYCLES,
    COST_MISPREDICTIONS,
    COST_FETCH_MISSES,
    COST_DATA_MISSES,
    COST_MEMORY_ACCESSES, /* demand misses of the last level */
    COSTS,
};

struct costs {
    double of[COSTS];
};

struct pc_costs_entry {
    uint64_t pc;
    struct costs costs;
};

struct pc_costs {
    struct pc_costs_entry **entries; /* in the order of their first charge */
    size_t count;
    struct map by_address;
    struct arena arena;
    struct pc_costs_entry *mispredicted; /* the previous instruction, if it was */
};

/* Charges an instruction the difference between the machine's totals. Its cycles are those from the previous
 * retirement to its own, and go to the previous instruction if that was a mispredicted branch. */
void pc_costs_charge(struct pc_costs *pc_costs, uint64_t pc, bool is_mispredicted, const struct costs *before,
                     const struct costs *after);

/* For another process of this program. */
void pc_costs_encode(const struct pc_costs *pc_costs, struct buffer *out);
/* Adds an encoded table of costs, times a weight. */
void pc_costs_add(struct pc_costs *pc_costs, struct reader in, double weight);

void pc_costs_free(struct pc_costs *pc_costs);
