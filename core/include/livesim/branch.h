/* The four parts that predict control flow. The host gives each branch to the parts that it concerns, in program
 * order, and counts their mistakes:
 *
 *   bpred      conditional branches       btb        taken branches whose target is in the instruction
 *   ras        returns                    indirect   other jumps and calls through a register
 *
 * For such a branch it calls `predict` and then at once `update`, so an instance may keep what it looked up in
 * between. Every other branch goes to `observe`, which is optional. A call that returns first reaches `ras` twice: as
 * a return, and then as a call.
 *
 * On a core with a front end, fetch knows of no branch that is not in the btb. So there the btb is given every taken
 * branch, and holds one through a register if it predicts any target for it. Decode finds a branch that the btb lacks,
 * and follows the other parts from there.
 *
 * A part that has `speculate` is followed down wrong paths. That is done on a copy of the bytes of its instance, which
 * shares its tables. There `predict` is called as above, and then, for every branch, `speculate` with what was
 * predicted. Those two may change the copy, such as a history in it, and nothing that it points to. */
#ifndef LIVESIM_BRANCH_H
#define LIVESIM_BRANCH_H

#include <livesim/instruction.h>

enum { LIVESIM_FORGIVE_DIRECTION = 1, LIVESIM_FORGIVE_TARGET = 2 };

/* What a direction predictor can ask to be told of, in its descriptor's `follows`. */
enum livesim_follows {
    LIVESIM_FOLLOW_FETCH = 1, /* just before a branch's `predict` or `observe` */
    LIVESIM_FOLLOW_DECODE = 2,
    LIVESIM_FOLLOW_ADDRESS = 4, /* of loads and stores */
    LIVESIM_FOLLOW_EXECUTE = 8, /* where a branch resolves */
    LIVESIM_FOLLOW_RETIRE = 16,
    LIVESIM_FOLLOW_STAGES = 31,
    LIVESIM_FOLLOW_VALUES = 1 << 8,
    LIVESIM_FOLLOW_ONLY_BRANCHES = 1 << 9,
};

/* An instruction at one stage. Events come in the order of their cycles, so a branch may be predicted before older ones
 * have resolved. Without timing, all of an instruction's come at once, and a history has only the branches. */
struct livesim_event {
    struct livesim_instruction instruction;
    uint64_t number; /* it rises by one with each instruction that is followed */
    uint64_t cycle;
    uint64_t address;     /* of its first memory operand */
    uint64_t value;       /* of its first result, for those that follow values */
    unsigned stage;       /* one of enum livesim_follows */
    bool predicted_taken; /* after its fetch */
};

struct livesim_direction_functions {
    bool (*predict)(void *instance, uint64_t pc);
    void (*update)(void *instance, const struct livesim_instruction *branch);
    void (*observe)(void *instance, const struct livesim_instruction *branch);
    /* Optional, for limit studies: which mistakes on this mispredicted branch to count as right predictions. */
    unsigned (*forgive)(void *instance, const struct livesim_instruction *branch);
    /* For those that set `follows`. One that learns here keeps only its speculative history in `update`. */
    void (*follow)(void *instance, const struct livesim_event *event);
    void (*speculate)(void *instance, const struct livesim_instruction *branch);
};

struct livesim_target_functions {
    uint64_t (*predict)(void *instance, uint64_t pc); /* 0 for no idea */
    void (*update)(void *instance, const struct livesim_instruction *branch);
    void (*observe)(void *instance, const struct livesim_instruction *branch);
    /* Optional, for a btb, and asked first of each conditional branch: whether its entry says that this is a jump, as
     * an entry of another branch may. The branch is then predicted taken, whatever the direction predictor says. */
    bool (*overrides)(void *instance, uint64_t pc);
    void (*speculate)(void *instance, const struct livesim_instruction *branch); /* of a ras or an indirect */
    /* Optional, for a btb, and asked on wrong paths: whether it has a branch there. It must change nothing. */
    bool (*holds)(void *instance, uint64_t pc);
};

/* Moves a saturating counter one step, within [lowest, highest]. */
static inline int livesim_saturate(int counter, bool up, int lowest, int highest)
{
    return up ? counter + (counter < highest) : counter - (counter > lowest);
}

#endif
