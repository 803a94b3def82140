#include "core/emulation/listing.h"

#include "base/allocate.h"

#include <string.h>

static bool in_use_first(const uint8_t registers[4])
{
    return (registers[0] || !registers[1]) && (registers[1] || !registers[2]) && (registers[2] || !registers[3]);
}

bool instruction_is_sound(const struct livesim_instruction *instruction)
{
    return instruction->operation < LIVESIM_OPERATIONS && instruction->branch <= LIVESIM_BRANCH_RETURN &&
           (instruction->branch || !instruction->taken) && instruction->length_bytes &&
           (instruction->access_bytes || !(instruction->loads | instruction->stores)) &&
           in_use_first(instruction->sources) && in_use_first(instruction->destinations);
}

static struct listed entry_at(const struct listing *listing, size_t index)
{
    struct listed entry;
    memcpy(&entry, listing->entries.at + index * sizeof entry, sizeof entry);
    entry.instruction.taken = false;
    entry.instruction.redirect = LIVESIM_REDIRECT_NONE;
    return entry;
}

static bool look_up(struct guest_memory *memory, uint64_t pc, struct listed *found)
{
    const struct listing *listing = (struct listing *)memory;
    size_t count = reader_left(&listing->entries) / sizeof *found,
           index = FIRST_WHERE(i, count, entry_at(listing, i).instruction.pc >= pc);
    if (index == count)
        return false;
    *found = entry_at(listing, index);
    return found->instruction.pc == pc && instruction_is_sound(&found->instruction) && found->isa < ISAS &&
           found->instruction.length_bytes <= sizeof found->bytes;
}

struct guest_memory *listing_open(struct listing *listing, struct reader entries)
{
    *listing = (struct listing){.memory.look_up = look_up, .entries = entries};
    return reader_left(&entries) ? &listing->memory : NULL;
}
