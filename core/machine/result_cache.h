/* Results on disk, each under a hash of all that it depends on, so that nothing is ever stale. An entry is written
 * whole or not at all, and a damaged one counts as absent. Failing to write one is worth one warning and no more. */
#pragma once

#include "core/base/hash.h"

/* Of each section; past it, the entries that were written longest ago go. */
enum { RESULT_CACHE_LIMIT_BYTES = 256 << 20 };

bool result_cache_load(const char *section, struct hash key, struct buffer *content);
void result_cache_store(const char *section, struct hash key, const struct buffer *content);
