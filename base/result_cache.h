/* Results on disk, each under a hash of all that it depends on, so that nothing is ever stale. An entry is written
 * whole or not at all, and a damaged one counts as absent. Failing to write one is worth one warning and no more. */
#pragma once

#include "base/error.h"
#include "base/hash.h"

/* Of each section; past it, the entries that were written longest ago go. */
enum { RESULT_CACHE_LIMIT_BYTES = 256 << 20 };

bool result_cache_load(const char *section, struct hash key, struct buffer *content);
void result_cache_store(const char *section, struct hash key, const struct buffer *content);

/* Waits until no other process is computing this entry. Where locks cannot be had, it does not wait. It fails only if
 * it is interrupted; unlock in any case. */
bool result_cache_lock(const char *section, struct hash key, int *lock, struct error *error);
void result_cache_unlock(int lock);

/* NULL if the user has no home. The caller frees this, and the keys. */
char *result_cache_folder(const char *section);
size_t result_cache_keys(const char *section, struct hash **keys);
bool result_cache_clear(const char *section, size_t *count, struct error *error);
