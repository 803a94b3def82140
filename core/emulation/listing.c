#include "core/emulation/listing.h"

#include "base/allocate.h"

#include <string.h>

void listing_add(struct buffer *entries, const struct listed *listed)
{
    struct stored_instruction stored =
        stored_instruction_of(&listed->instruction, &(struct livesim_run){.target = listed->target}, (uint64_t[]){0});
    buffer_put_bytes(entries, (uint64_t[]){stored.pc, stored.details}, 2 * sizeof(uint64_t));
    stored_instruction_put(&stored, entries);
    buffer_put_bytes(entries, &(uint8_t){0}, 1);
    buffer_put_bytes(entries, listed->bytes, sizeof listed->bytes);
    buffer_put_bytes(entries, &listed->isa, 1);
}

static uint64_t word_at(const void *bytes)
{
    uint64_t word;
    memcpy(&word, bytes, sizeof word);
    return word;
}

static int by_address(const void *entry, const void *other)
{
    return (word_at(entry) > word_at(other)) - (word_at(entry) < word_at(other));
}

void listing_sort(struct buffer *entries)
{
    if (entries->size)
        qsort(entries->data, entries->size / LISTED_BYTES, LISTED_BYTES, by_address);
}

static bool look_up(struct guest_memory *memory, uint64_t pc, struct listed *found)
{
    struct reader entries = ((struct listing *)memory)->entries;
    size_t count = reader_left(&entries) / LISTED_BYTES,
           index = FIRST_WHERE(i, count, word_at(entries.at + i * LISTED_BYTES) >= pc);
    if (index == count)
        return false;
    struct reader in = reader_of(entries.at + index * LISTED_BYTES, LISTED_BYTES);
    const uint8_t *words = reader_bytes(&in, 2 * sizeof(uint64_t));
    struct stored_instruction stored = {word_at(words), .details = word_at(words + sizeof(uint64_t))};
    stored_instruction_take(&stored, &in);
    stored.taken = false;
    *found = (struct listed){stored_description(&stored), .target = stored.target};
    memcpy(found->bytes, in.at + 1, sizeof found->bytes);
    found->isa = in.end[-1];
    return found->instruction.pc == pc && instruction_is_sound(&stored) && found->isa < ISAS &&
           found->instruction.length_bytes <= sizeof found->bytes;
}

struct guest_memory *listing_open(struct listing *listing, struct reader entries)
{
    *listing = (struct listing){.memory.look_up = look_up, .entries = entries};
    return reader_left(&entries) ? &listing->memory : NULL;
}
