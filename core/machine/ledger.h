/* What each instruction address has cost. A zeroed ledger is an empty one, and owns its entries. */
#pragma once

#include "core/base/allocate.h"
#include "core/base/bytes.h"
#include "core/base/map.h"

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

struct ledger_entry {
    uint64_t pc;
    struct costs costs;
};

struct ledger {
    struct ledger_entry **entries; /* in the order of their first charge */
    size_t count;
    struct map by_address;
    struct arena arena;
    struct ledger_entry *mispredicted; /* the previous instruction, if it was */
};

/* Charges an instruction the difference between the machine's totals. Its cycles are those from the previous
 * retirement to its own, and go to the previous instruction if that was a mispredicted branch. */
void ledger_charge(struct ledger *ledger, const struct livesim_instruction *instruction, const struct costs *before,
                   const struct costs *after);

/* For another process of this program. */
void ledger_encode(const struct ledger *ledger, struct buffer *out);
/* Adds an encoded ledger, times a weight. */
void ledger_add(struct ledger *ledger, struct reader in, double weight);

void ledger_free(struct ledger *ledger);
