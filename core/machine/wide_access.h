/* Cuts an instruction with further operands into the parts that a core is given, as livesim/instruction.h says. */
#pragma once

#include "core/emulation/source.h"

static inline unsigned part_count_of(const struct livesim_instruction *whole)
{
    return (operands_of(whole) + MOST_LISTED_OPERANDS - 1) / MOST_LISTED_OPERANDS;
}

static inline unsigned share_of_part(unsigned total, unsigned number, unsigned count)
{
    return total * (number + 1) / count - total * number / count;
}

/* The destination goes before the mask, which is the last source of a vector instruction if it is v0. A load that has
 * four sources has it among them already. */
static inline void keep_destination(struct livesim_instruction *part)
{
    size_t place = strnlen((const char *)part->sources, sizeof part->sources);
    if (place == sizeof part->sources || !part->destinations[0] || memchr(part->sources, part->destinations[0], place))
        return;
    if (livesim_is_vector(part) && place && part->sources[place - 1] == LIVESIM_FIRST_VECTOR_REGISTER &&
        livesim_vector_source_registers_of(part, place - 1) == 1)
        part->sources[place--] = LIVESIM_FIRST_VECTOR_REGISTER;
    part->sources[place] = part->destinations[0];
    if (livesim_is_vector(part))
        part->target |= (uint64_t)(livesim_vector_destination_registers_of(part) - 1)
                        << (LIVESIM_VECTOR_SOURCES_SHIFT + 3 * place);
}

static inline struct livesim_instruction part_of(const struct livesim_instruction *whole, unsigned number)
{
    struct livesim_instruction part = *whole;
    unsigned count = part_count_of(whole), operands = share_of_part(operands_of(whole), number, count);
    part.target &= ~((uint64_t)FURTHER_MASK << FURTHER_SHIFT);
    set_operands(&part, whole->loads ? operands : 0, whole->stores ? operands : 0);
    if (livesim_is_vector(whole)) {
        unsigned length = livesim_vector_length_of(whole);
        part.target -= (uint64_t)(length - share_of_part(length, number, count)) << LIVESIM_VECTOR_LENGTH_SHIFT;
        part.target |= (uint64_t)(number > 0) << LIVESIM_VECTOR_LATER_PART_SHIFT;
    }
    if (number)
        keep_destination(&part);
    return part;
}
