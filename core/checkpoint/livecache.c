#include "core/checkpoint/livecache.h"

#include <livesim/memory.h>
#include <string.h>
#include <sys/mman.h>

enum {
    MARKS = LIVESIM_LINE_DATA | LIVESIM_LINE_WRITTEN | LIVESIM_LINE_FETCHED,
    MARK_BITS = 3,
    DEPTH_SHIFT = 56,
    LENGTH_BITS = 3,
    DIGIT_BITS = STAMP_BITS / 2,
    DIGITS = 1 << DIGIT_BITS,
};

/* A note has a depth above three marks. That of a line which a fold has moved to the front has at least one mark. */
enum { NOTE_DEPTH_SHIFT = MARK_BITS };

/* An instruction stamps at most two lines of code, and in a trace six of data. Vectors stamp more, but to fill this
 * they would have to go through 16 GiB between two folds. */
static const size_t most_uses = (8UL << STAMP_BITS) + 1, line_numbers = GUEST_SPACE_BYTES >> LINE_BITS;

/* With several threads, each use has a labelled copy among the spare ones. */
static void collect_table(struct livecache *cache, unsigned slot, uint64_t first_address, uint64_t end_address)
{
    struct stamps *stamps = &cache->stamps;
    if (!stamps->tables[slot])
        return;
    stamps_select(stamps, slot);
    uint64_t *use = cache->uses + cache->use_count, *end = stamps_collect(stamps, first_address, end_address, use);
    if (stamps->has_asids)
        end = stamps_pack_uses(stamps, stamps->owners[slot], use, end);
    for (; stamps->by_thread && use < end; use++)
        cache->spare_uses[use - cache->uses] = sharers_label(*use, slot);
    cache->use_count = (size_t)(end - cache->uses);
}

/* The first address space has had all line numbers to itself until there is a second. */
static void hand_over(struct stamps *stamps, unsigned slot, uint64_t start, uint64_t end)
{
    struct livecache *cache = (struct livecache *)stamps;
    for (size_t i = 0; !stamps->has_asids && i < cache->count; i++)
        cache->lines[i] = asid_part(cache->lines[i]) | stamps_pack(stamps, virtual_part(cache->lines[i]));
    for (size_t i = 0; !stamps->has_asids && i < cache->sharers.count; i++)
        cache->sharers.touches[i].line = stamps_pack(stamps, cache->sharers.touches[i].line);
    stamps->has_asids = true;
    collect_table(cache, slot, start, end);
}

bool livecache_open(struct livecache *cache, uint64_t bytes, struct error *error)
{
    size_t capacity = bytes / LINE_BYTES, room = capacity + 2;
    *cache = (struct livecache){.capacity = capacity,
                                .memory_bytes = line_numbers + (4 * room + 2 * most_uses) * sizeof(uint64_t)};
    cache->memory = cache->notes = reserve_unshared(cache->memory_bytes);
    if (!cache->memory || !stamps_open(&cache->stamps))
        return fail(error, "cannot reserve address space for LiveCache; it takes little memory, so lift the limits on "
                           "virtual memory (ulimit -v, ulimit -d, vm.overcommit_memory)");
    cache->stamps.on_handover = hand_over;
    cache->lines = (uint64_t *)(cache->notes + line_numbers);
    cache->spare_lines = cache->lines + room;
    cache->uses = cache->spare_lines + room;
    cache->spare_uses = cache->uses + most_uses;
    cache->encoded = (uint8_t *)(cache->spare_uses + most_uses);
    return true;
}

void livecache_close(struct livecache *cache)
{
    stamps_close(&cache->stamps);
    sharers_close(&cache->sharers);
    if (cache->memory)
        munmap(cache->memory, cache->memory_bytes);
}

void livecache_follow_threads(struct livecache *cache)
{
    cache->stamps.by_thread = true;
    sharers_open(&cache->sharers, &cache->stamps, cache->capacity / 16);
}

bool livecache_run(struct livecache *cache, struct guest *guest, uint64_t until, struct error *error)
{
    while (guest_retired(guest) < until && !guest_ended(guest)) {
        if (cache->stamps.horizon && guest_retired(guest) + 1 >= cache->stamps.horizon)
            livecache_fold(cache);
        if (!cache->stamps.horizon) {
            cache->start = guest_retired(guest);
            cache->stamps.horizon = smaller(until + 1, cache->start + (1 << STAMP_BITS) - 1);
        }
        if (!guest_run(guest, smaller(until, cache->stamps.horizon - 1), error))
            return false;
    }
    return true;
}

/* A radix sort by stamp, in two passes. The smallest stamp is the newest. `footprints` gets how many lines were used
 * within each length of time before the end, by the length's high digit. */
static void sort_uses(uint64_t *uses, uint64_t *spare, size_t count, uint32_t footprints[DIGITS])
{
    uint32_t lows[DIGITS] = {0};
    memset(footprints, 0, sizeof lows);
    for (size_t i = 0; i < count; i++) {
        lows[(uses[i] >> USE_STAMP_SHIFT) % DIGITS]++;
        footprints[uses[i] >> (USE_STAMP_SHIFT + DIGIT_BITS)]++;
    }
    for (unsigned pass = 0; pass < 2; pass++) {
        const uint64_t *from = pass ? spare : uses;
        uint64_t *to = pass ? uses : spare;
        uint32_t *starts = pass ? footprints : lows;
        for (uint32_t digit = 0, total = 0; digit < DIGITS; digit++) {
            total += starts[digit];
            starts[digit] = total - starts[digit];
        }
        for (size_t i = 0; i < count; i++)
            to[starts[(from[i] >> (USE_STAMP_SHIFT + pass * DIGIT_BITS)) % DIGITS]++] = from[i];
    }
}

static uint64_t line_of_use(uint64_t use)
{
    return (uint32_t)(use >> USE_LINE_SHIFT);
}

static uint64_t line_of_entry(uint64_t entry)
{
    return (uint32_t)(entry >> LINE_BITS);
}

static uint64_t footprint_of(const uint32_t *footprints, uint64_t instructions)
{
    return instructions >> DIGIT_BITS ? footprints[smaller(instructions >> DIGIT_BITS, DIGITS) - 1] : 0;
}

/* Stamps show only a line's last read and last write, so it is taken to have lain unused in between: since its write,
 * or else since the stamps began. It then sank by as many lines as the program uses in that time. Leaves one use of
 * each line that will be in the list, and returns how many those are. */
static size_t note_uses(struct livecache *cache, size_t count, const uint32_t *footprints, uint64_t span)
{
    uint8_t by_pause[USE_PAUSES] = {0};
    size_t fresh = 0;
    for (uint32_t pause = 1; pause < USE_PAUSES; pause++)
        by_pause[pause] = depth_grade(footprint_of(footprints, amount_of(pause - 1, PAUSE_UNIT)));
    for (size_t i = 0; i < count && fresh < cache->capacity; i++) {
        uint64_t use = cache->uses[i], pause = (use >> USE_PAUSE_SHIFT) % USE_PAUSES;
        uint8_t *note = &cache->notes[line_of_use(use)];
        /* Another thread used it later. A write is then taken to lie as deep as it does now. */
        if (*note && pause && !(*note & LIVESIM_LINE_WRITTEN))
            *note = (uint8_t)(depth_grade(fresh) << NOTE_DEPTH_SHIFT | (*note & MARKS) | use_marks(use));
        if (*note)
            continue;
        unsigned unwritten = depth_grade(footprint_of(footprints, span - (use >> USE_STAMP_SHIFT)));
        *note = (uint8_t)((pause ? by_pause[pause] : unwritten) << NOTE_DEPTH_SHIFT | use_marks(use));
        cache->uses[fresh++] = use;
    }
    return fresh;
}

/* Returns how many uses there are. */
static size_t collect_uses(struct livecache *cache)
{
    for (unsigned slot = 0; slot < STAMP_SLOTS; slot++)
        collect_table(cache, slot, 0, UINT64_MAX);
    size_t count = cache->use_count;
    cache->use_count = 0;
    if (cache->stamps.by_thread) {
        /* A process's uses fill less than half the room. */
        uint32_t footprints[DIGITS];
        sort_uses(cache->spare_uses, cache->spare_uses + count, count, footprints);
        sharers_fold(&cache->sharers, cache->spare_uses, count);
    }
    return count;
}

/* For a line that was at `place` in the old list, and would be at `untouched` in the new had it not been used. */
static uint8_t merge_note(uint8_t note, uint64_t old, size_t place, size_t untouched)
{
    uint64_t depth = note >> NOTE_DEPTH_SHIFT;
    if (!(note & LIVESIM_LINE_WRITTEN))
        depth =
            larger(old >> DEPTH_SHIFT, depth_grade(smaller(place + amount_of((uint32_t)depth, DEPTH_UNIT), untouched)));
    return (uint8_t)(depth << NOTE_DEPTH_SHIFT | ((note | old) & MARKS));
}

void livecache_fold(struct livecache *cache)
{
    uint64_t *old = cache->lines, *new = cache->spare_lines;
    uint8_t *notes = cache->notes;
    uint32_t footprints[DIGITS];
    size_t used = collect_uses(cache), capacity = cache->capacity;
    sort_uses(cache->uses, cache->spare_uses, used, footprints);
    size_t fresh = note_uses(cache, used, footprints, cache->stamps.horizon - cache->start), count = fresh;
    cache->stamps.horizon = 0;
    /* A line that falls off the end has been written back in any cache, and is clean if it comes again. */
    for (size_t place = 0; place < cache->count && count < capacity; place++) {
        uint8_t *note = &notes[line_of_entry(old[place])];
        if (*note)
            *note = merge_note(*note, old[place], place, count);
        else
            new[count++] = old[place];
    }
    for (size_t i = 0; i < fresh; i++) {
        uint64_t line = line_of_use(cache->uses[i]), note = notes[line];
        uint64_t depth = note & LIVESIM_LINE_WRITTEN ? note >> NOTE_DEPTH_SHIFT : 0;
        new[i] = depth << DEPTH_SHIFT | line << LINE_BITS | (note & MARKS);
        notes[line] = 0;
    }
    cache->lines = new;
    cache->spare_lines = old;
    cache->count = count;
}

/* After a count of eight bytes, each line takes one to eight, low bits first: how many less one, its marks, and the
 * step from the line before. A written line has the depth of the written one before it, unless it lacks the mark of
 * data; then its own follows in a byte. Eight bytes of padding let the decoder read whole words. */
struct reader livecache_encode(struct livecache *cache)
{
    uint64_t count = cache->count, previous = 0, last_depth = 0;
    uint8_t *out = mempcpy(cache->encoded, &count, sizeof count);
    bool packed = !cache->stamps.chunk_used || cache->stamps.has_asids;
    for (size_t i = 0; i < count; i++) {
        uint64_t entry = cache->lines[i], address = line_of_entry(entry) << LINE_BITS, depth = entry >> DEPTH_SHIFT;
        address = packed ? stamps_address(&cache->stamps, address) : address;
        uint64_t step = zigzag((uint64_t)((int64_t)(address - previous) >> LINE_BITS));
        unsigned changes = (entry & LIVESIM_LINE_WRITTEN) / LIVESIM_LINE_WRITTEN & (depth != last_depth);
        uint64_t word = (step << MARK_BITS | ((entry & MARKS) ^ changes * LIVESIM_LINE_DATA)) << LENGTH_BITS;
        unsigned more_bytes = (63 - (unsigned)__builtin_clzll(word)) / 8;
        word |= more_bytes;
        memcpy(out, &word, sizeof word);
        out[1 + more_bytes] = (uint8_t)depth;
        out += 1 + more_bytes + changes;
        last_depth = changes ? depth : last_depth;
        previous = address;
    }
    memset(out, 0, sizeof(uint64_t));
    return reader_of(cache->encoded, (size_t)(out - cache->encoded) + sizeof(uint64_t));
}

bool livecache_decode(struct reader in, size_t most, struct arena *arena, struct recent_lines *recent)
{
    uint64_t word, line = 0;
    if (reader_left(&in) < 2 * sizeof word)
        return false;
    memcpy(&word, in.at, sizeof word);
    if (word > reader_left(&in))
        return false;
    size_t count = smaller(word, most);
    uint64_t *lines = arena_allocate(arena, count, sizeof *lines);
    uint8_t *depths = arena_allocate(arena, count, 1), depth = 0;
    const uint8_t *at = in.at + sizeof word, *last = in.end - sizeof word;
    for (size_t i = 0; i < count; i++) {
        if (at >= last)
            return false;
        memcpy(&word, at, sizeof word);
        unsigned more_bytes = word % (1 << LENGTH_BITS);
        word = (word & (~0UL >> (56 - 8 * more_bytes))) >> LENGTH_BITS;
        at += 1 + more_bytes;
        if ((word & (LIVESIM_LINE_WRITTEN | LIVESIM_LINE_DATA)) == LIVESIM_LINE_WRITTEN) {
            depth = *at++;
            word |= LIVESIM_LINE_DATA;
        }
        line += unzigzag(word >> MARK_BITS);
        lines[i] = line << LINE_BITS | (word & MARKS);
        depths[i] = depth;
    }
    *recent = (struct recent_lines){.lines = lines, .depths = depths, .count = count};
    return true;
}
