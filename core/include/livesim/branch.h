/* The four parts that predict control flow. The host gives each branch to the parts that it concerns, in program
 * order, and counts their mistakes:
 *
 *   bpred      conditional branches       btb        taken branches whose target is in the instruction
 *   ras        returns                    indirect   other jumps and calls through a register
 *
 * For such a branch it calls `predict` and then at once `update`, so an instance may keep what it looked up in
 * between. Every other branch goes to `observe`, which is optional. A call that returns first reaches `ras` twice: as
 * a return, and then as a call. */
#ifndef LIVESIM_BRANCH_H
#define LIVESIM_BRANCH_H

#include <livesim/instruction.h>

enum { LIVESIM_FORGIVE_DIRECTION = 1, LIVESIM_FORGIVE_TARGET = 2 };

struct livesim_direction_functions {
    bool (*predict)(void *instance, uint64_t pc);
    void (*update)(void *instance, const struct livesim_instruction *branch);
    void (*observe)(void *instance, const struct livesim_instruction *branch);
    /* Optional, for limit studies: which mistakes on this mispredicted branch to count as right predictions. */
    unsigned (*forgive)(void *instance, const struct livesim_instruction *branch);
};

struct livesim_target_functions {
    uint64_t (*predict)(void *instance, uint64_t pc); /* 0 for no idea */
    void (*update)(void *instance, const struct livesim_instruction *branch);
    void (*observe)(void *instance, const struct livesim_instruction *branch);
};

/* Moves a saturating counter one step, within [lowest, highest]. */
static inline int livesim_saturate(int counter, bool up, int lowest, int highest)
{
    return up ? counter + (counter < highest) : counter - (counter > lowest);
}

#endif
