/* An instalment is a part that lists what a history has gained since the one before: its blocks, its access sites, and
 * the branch records that are new or have new successors. So a history can be played while it is being recorded. */
#pragma once

#include "core/checkpoint/history/history.h"
#include "core/checkpoint/history/streams.h"

/* How many of each the instalments have had so far. It begins zeroed. */
struct instalments {
    size_t blocks, sites, records;
    size_t *successor_counts; /* by record */
};

bool instalment_store(struct instalments *stored, const struct history *history, const struct history_tables *tables,
                      struct store store, struct span *span, struct error *error);
void instalments_free(struct instalments *stored);

/* Adds one to a history and its tables, which begin empty. */
bool instalment_add(struct history *history, struct history_tables *tables, struct store store, struct span span,
                    struct error *error);
