#include "base/hash.h"

#include "base/allocate.h"

#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>

struct hash hash_bytes(const void *bytes, size_t count)
{
    XXH128_hash_t hash = XXH3_128bits(bytes, count);
    return (struct hash){hash.low64, hash.high64};
}

struct hash hash_finish(struct buffer *buffer)
{
    struct hash hash = hash_bytes(buffer->data, buffer->size);
    buffer_free(buffer);
    return hash;
}

void hash_encode(struct hash hash, struct buffer *out)
{
    buffer_put_number(out, hash.low);
    buffer_put_number(out, hash.high);
}

struct hash hash_decode(struct reader *in)
{
    struct hash hash = {.low = reader_number(in)};
    hash.high = reader_number(in);
    return hash;
}

struct hash hash_files(const struct words *paths)
{
    XXH3_state_t *state = XXH3_createState();
    if (!state)
        out_of_memory();
    XXH3_128bits_reset(state);
    for (size_t i = 0; i < paths->count; i++) {
        uint8_t piece[1 << 16];
        struct stat status;
        int file = open(paths->items[i], O_RDONLY | O_NONBLOCK | O_CLOEXEC);
        int64_t bytes = file >= 0 && fstat(file, &status) == 0 && S_ISREG(status.st_mode) ? 0 : -1;
        for (ssize_t step; bytes >= 0 && (step = read(file, piece, sizeof piece)) > 0; bytes += step)
            XXH3_128bits_update(state, piece, (size_t)step);
        XXH3_128bits_update(state, &bytes, sizeof bytes);
        if (file >= 0)
            close(file);
    }
    XXH128_hash_t hash = XXH3_128bits_digest(state);
    XXH3_freeState(state);
    return (struct hash){hash.low64, hash.high64};
}

struct short_text hash_text(struct hash hash)
{
    struct short_text text;
    snprintf(text.text, sizeof text.text, "%016lx%016lx", hash.high, hash.low);
    return text;
}
