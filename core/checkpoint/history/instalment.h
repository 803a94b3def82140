/* An instalment is a part that lists the blocks and the access sites that a history has gained since the one before. So
 * its accesses can be played while it is still being recorded. */
#pragma once

#include "core/checkpoint/history/history.h"
#include "core/checkpoint/history/streams.h"

/* How many of each the instalments have had so far. */
struct instalments {
    size_t blocks, sites;
};

bool instalment_store(struct instalments *stored, const struct history *history, const struct history_tables *tables,
                      struct store store, struct span *span, struct error *error);
/* Adds one to a history and its tables, which begin empty. */
bool instalment_add(struct history *history, struct history_tables *tables, struct store store, struct span span,
                    struct error *error);
