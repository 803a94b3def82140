/* 128-bit hashes (XXH3) that name content. They guard against accident, not against an adversary. */
#pragma once

#include "base/units.h"
#include "base/words.h"

struct hash {
    uint64_t low, high;
};

struct hash hash_bytes(const void *bytes, size_t count);
/* Hashes a buffer, and frees it. */
struct hash hash_finish(struct buffer *buffer);

/* Of their contents. One that cannot be read differs from any that can. */
struct hash hash_files(const struct words *paths);
/* 32 hexadecimal digits. */
struct short_text hash_text(struct hash hash);
void hash_encode(struct hash hash, struct buffer *out);
struct hash hash_decode(struct reader *in);

static inline bool hash_equal(struct hash a, struct hash b)
{
    return a.low == b.low && a.high == b.high;
}
