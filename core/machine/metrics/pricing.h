/* Asks a machine's power model what structures cost. An answer is kept in the result cache, under a hash of the
 * structure's canonical form, the model's binary and parameters, and the files that the model depends on. */
#pragma once

#include "core/machine/description/description.h"

#define PRICING_SECTION "power"

/* Gives every structure of the description its cost, unless it has no power model. */
bool pricing_apply(struct description *description, struct error *error);

/* Does the same for a structure that is not the description's, which must have a model. With `fresh` the cache is
 * neither read nor written. `recalled` says whether the cost came from there. */
bool pricing_quote(struct description *description, struct livesim_structure *structure, bool fresh, bool *recalled,
                   struct error *error);

/* An entry of the cache. Its text lives in `content`. */
struct quotation {
    const char *model, *structure; /* for people */
    struct livesim_cost cost;
    struct buffer content;
};

/* False if the entry is absent or damaged. Free `content` in any case. */
bool pricing_recall(struct hash key, struct quotation *quotation);
