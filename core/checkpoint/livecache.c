#include "core/checkpoint/livecache.h"

#include "core/base/host.h"

#include <livesim/memory.h>
#include <string.h>
#include <sys/mman.h>

enum {
    MARKS = LIVESIM_LINE_DATA | LIVESIM_LINE_WRITTEN | LIVESIM_LINE_FETCHED,
    MARK_BITS = 3,
    FRESH = 8, /* among a line's marks, during a fold that has just moved it to the front */
    LENGTH_BITS = 3,
    STEP_INSTRUCTIONS = 1 << 22,
};

/* An instruction stamps at most two lines of code and one of data. */
static const size_t most_uses = (3UL << STAMP_BITS) + 1, line_numbers = GUEST_SPACE_BYTES >> LINE_BITS;

bool livecache_open(struct livecache *cache, uint64_t bytes, struct error *error)
{
    size_t capacity = bytes / LINE_BYTES, room = capacity + 2;
    *cache = (struct livecache){.capacity = capacity,
                                .memory_bytes = line_numbers + (3 * room + 2 * most_uses) * sizeof(uint64_t)};
    cache->memory = cache->marks = reserve_unshared(cache->memory_bytes);
    if (!cache->memory || !stamps_open(&cache->stamps))
        return fail(error, "cannot reserve address space for LiveCache; it takes little memory, so lift the limits on "
                           "virtual memory (ulimit -v, ulimit -d, vm.overcommit_memory)");
    cache->lines = (uint64_t *)(cache->marks + line_numbers);
    cache->spare_lines = cache->lines + room;
    cache->uses = cache->spare_lines + room;
    cache->spare_uses = cache->uses + most_uses;
    cache->encoded = (uint8_t *)(cache->spare_uses + most_uses);
    return true;
}

void livecache_close(struct livecache *cache)
{
    stamps_close(&cache->stamps);
    if (cache->memory)
        munmap(cache->memory, cache->memory_bytes);
}

bool livecache_run(struct livecache *cache, struct guest *guest, uint64_t until, struct error *error)
{
    while (guest_retired(guest) < until && !guest->process.ended) {
        if (cache->stamps.horizon && guest_retired(guest) + 1 >= cache->stamps.horizon)
            livecache_fold(cache, guest);
        if (!cache->stamps.horizon)
            cache->stamps.horizon = smaller(until + 1, guest_retired(guest) + (1 << STAMP_BITS) - 1);
        uint64_t step_end =
            smaller(smaller(until, cache->stamps.horizon - 1), guest_retired(guest) + STEP_INSTRUCTIONS);
        if (!guest_run(guest, step_end, error) || !host_check_memory(error))
            return false;
    }
    return true;
}

/* A radix sort by stamp, in two passes. The smallest stamp is the newest. */
static void sort_uses(struct livecache *cache, size_t count)
{
    enum { DIGIT_BITS = STAMP_BITS / 2, DIGITS = 1 << DIGIT_BITS };
    uint32_t starts[2][DIGITS] = {0};
    for (size_t i = 0; i < count; i++) {
        starts[0][(cache->uses[i] >> USE_STAMP_SHIFT) % DIGITS]++;
        starts[1][cache->uses[i] >> (USE_STAMP_SHIFT + DIGIT_BITS)]++;
    }
    for (unsigned pass = 0; pass < 2; pass++) {
        const uint64_t *from = pass ? cache->spare_uses : cache->uses;
        uint64_t *to = pass ? cache->uses : cache->spare_uses;
        for (uint32_t digit = 0, total = 0; digit < DIGITS; digit++) {
            total += starts[pass][digit];
            starts[pass][digit] = total - starts[pass][digit];
        }
        for (size_t i = 0; i < count; i++)
            to[starts[pass][(from[i] >> (USE_STAMP_SHIFT + pass * DIGIT_BITS)) % DIGITS]++] = from[i];
    }
}

static uint64_t line_of_use(uint64_t use)
{
    return (uint32_t)(use >> USE_LINE_SHIFT);
}

void livecache_fold(struct livecache *cache, const struct guest *guest)
{
    uint64_t *end = cache->uses, *old = cache->lines, *new = cache->spare_lines;
    uint8_t *marks = cache->marks;
    for (uint64_t chunk = 0; chunk < CHUNKS; chunk++)
        if (guest->process.space.chunk_used[chunk])
            end = stamps_collect(&cache->stamps, chunk << CHUNK_BITS, (chunk + 1) << CHUNK_BITS, end);
    cache->stamps.horizon = 0;
    size_t used = (size_t)(end - cache->uses), capacity = cache->capacity, fresh = smaller(used, capacity),
           count = fresh;
    sort_uses(cache, used);

    for (size_t i = 0; i < fresh; i++) {
        uint64_t line = line_of_use(cache->uses[i]);
        new[i] = line << LINE_BITS | marks[line] | (cache->uses[i] & MARKS);
        marks[line] |= FRESH;
    }
    size_t kept = 0;
    for (; kept < cache->count && count < capacity; kept++) {
        new[count] = old[kept];
        count += !(marks[old[kept] >> LINE_BITS] & FRESH);
    }
    /* A line that falls off the end has been written back in any cache, and is clean if it comes again. */
    for (size_t i = kept; i < cache->count; i++)
        marks[old[i] >> LINE_BITS] = 0;
    for (size_t i = 0; i < fresh; i++)
        marks[new[i] >> LINE_BITS] = new[i] & MARKS;
    cache->lines = new;
    cache->spare_lines = old;
    cache->count = count;
}

/* After a count of eight bytes, each line takes one to eight, low bits first: how many less one, its marks, and the
 * step from the line before. Eight bytes of padding let the decoder read whole words. */
struct reader livecache_encode(struct livecache *cache)
{
    uint64_t count = cache->count, previous = 0;
    uint8_t *out = mempcpy(cache->encoded, &count, sizeof count);
    for (size_t i = 0; i < count; i++) {
        uint64_t line = cache->lines[i] >> LINE_BITS;
        uint64_t word = (zigzag(line - previous) << MARK_BITS | (cache->lines[i] & MARKS)) << LENGTH_BITS;
        unsigned more_bytes = (63 - (unsigned)__builtin_clzll(word)) / 8;
        word |= more_bytes;
        memcpy(out, &word, sizeof word);
        out += 1 + more_bytes;
        previous = line;
    }
    memset(out, 0, sizeof(uint64_t));
    return reader_of(cache->encoded, (size_t)(out - cache->encoded) + sizeof(uint64_t));
}

uint64_t *livecache_decode(struct reader in, struct arena *arena, size_t *count)
{
    uint64_t word, line = 0;
    if (reader_left(&in) < 2 * sizeof word)
        return NULL;
    memcpy(&word, in.at, sizeof word);
    if (word > reader_left(&in))
        return NULL;
    *count = word;
    uint64_t *lines = arena_allocate(arena, *count, sizeof *lines);
    const uint8_t *at = in.at + sizeof word, *last = in.end - sizeof word;
    for (uint64_t *next = lines, *end = lines + *count; next < end; next++) {
        if (at >= last)
            return NULL;
        memcpy(&word, at, sizeof word);
        unsigned more_bytes = word % (1 << LENGTH_BITS);
        word = (word & (~0UL >> (56 - 8 * more_bytes))) >> LENGTH_BITS;
        at += 1 + more_bytes;
        line += unzigzag(word >> MARK_BITS);
        *next = line << LINE_BITS | (word & MARKS);
    }
    return lines;
}
