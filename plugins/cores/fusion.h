/* The pairs of instructions that RISC-V cores fuse into one operation (Celio, Dabbelt, Patterson and Asanović, 2016).
 * The second takes the result of the first and overwrites it, so the pair has one result. */
#pragma once

#include "pipeline.h"

INLINE bool can_fuse(enum livesim_idiom first, unsigned result, const struct livesim_uop *second)
{
    if (!first || !result || second->destinations[0] != result || second->destinations[1] ||
        (second->sources[0] != result && second->sources[1] != result))
        return false;
    enum livesim_idiom idiom = second->idiom;
    bool loads = second->operation == LIVESIM_OPERATION_LOAD && second->loads == 1;
    switch (first) {
    /* A constant, an address, a global variable, or a far call. */
    case LIVESIM_IDIOM_UPPER:
        return idiom == LIVESIM_IDIOM_ADD_CONSTANT || loads || second->branch == LIVESIM_BRANCH_INDIRECT_CALL;
    /* The address of an element, or a field of bits. */
    case LIVESIM_IDIOM_SHIFT_LEFT: return idiom == LIVESIM_IDIOM_ADD || idiom == LIVESIM_IDIOM_SHIFT_RIGHT;
    /* An indexed load. */
    case LIVESIM_IDIOM_ADD: return loads;
    default: return false;
    }
}
