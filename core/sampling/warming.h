/* How a sample brings its machine to the state that the window would find in a whole run. The core has the two policies
 * that estimates rest on, and studies/warming has those that are there to be compared with them. */
#pragma once

#include "core/checkpoint/live_state.h"

struct measurement;

struct warming_policy {
    const char *spelling; /* for --warm; what follows a colon stands for something that must be given */
    /* Takes the measurement's lead. It may take some of the window too, which is then so much shorter. */
    bool (*warm)(struct measurement *measurement, struct error *error);
    /* Optional: chooses the amount, from so many of the instructions that are to come. */
    bool (*choose_amount)(struct source *source, uint64_t instructions, uint64_t *amount, struct error *error);
    bool uses_livecache;
    bool counts_lead; /* its amount is a number of instructions before the window; UINT64_MAX is all that there are */
};

struct warming {
    const struct warming_policy *policy;
    uint64_t amount;
    const char *structures; /* borrowed */
};

/* The first plays the run's history and then the lead. Unless its `amount` is 0, a history with many more branches is
 * thinned to about so many. The second fills the caches from LiveCache and plays the lead, of which predictors see the
 * last `amount` instructions. */
extern const struct warming_policy warming_history, warming_livecache;

enum { SETUP_BRANCHES = 120000000 };

#define HISTORY_WARMING ((struct warming){.policy = &warming_history})
#define LIVECACHE_WARMING ((struct warming){.policy = &warming_livecache, .amount = UINT64_MAX})

/* How many instructions before the window it asks for by number; 0 if it takes what there is. */
static inline uint64_t warming_length(struct warming warming)
{
    return warming.policy->counts_lead && warming.amount != UINT64_MAX ? warming.amount : 0;
}
