/* An excerpt is a copy of a workload that has only the parts which some passes over its history read, for another host
 * to make them. Any other part counts as damaged. */
#pragma once

#include "core/checkpoint/workload.h"

enum checkpoint_use { USE_NOTHING, USE_LIVECACHE, USE_ALL };

/* `uses` is by checkpoint. With NULL, the excerpt has only the history of branches. The caller closes the store,
 * whether or not this succeeds. */
bool excerpt_make(const struct workload *workload, const enum checkpoint_use *uses, struct store *store,
                  struct error *error);
/* From a part of a store that holds all of that one, and which it borrows. It is never freed. */
bool excerpt_open(struct workload *excerpt, struct store store, struct span span, struct error *error);
