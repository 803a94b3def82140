#include "core/machine/branch_unit.h"

#include "core/machine/speculation.h"

/* The wrong path that a branch may lead to. */
struct straying {
    struct speculation *path; /* NULL where none is followed */
    uint64_t guess;
};

/* Returns whether the predictor had the target. */
__attribute__((always_inline)) static inline bool consult(struct target_predictor *predictor,
                                                          const struct livesim_instruction *branch, bool concerned,
                                                          struct straying *straying, enum guide guide)
{
    if (!concerned) {
        if (predictor->functions.observe)
            predictor->functions.observe(predictor->instance, branch);
        return true;
    }
    uint64_t guess = predictor->functions.predict(predictor->instance, branch->pc);
    bool right = guess == branch->target;
    if (straying && straying->path && !right) {
        straying->guess = guess;
        speculation_copy(straying->path, guide);
    }
    predictor->functions.update(predictor->instance, branch);
    predictor->lookups++;
    return right;
}

/* Any entry shows that there is a branch, and another predictor then has its target. */
static bool is_known(struct target_predictor *btb, const struct livesim_instruction *branch)
{
    bool known = btb->functions.predict(btb->instance, branch->pc);
    btb->functions.update(btb->instance, branch);
    btb->lookups++;
    return known;
}

static bool return_and_call(struct target_predictor *ras, const struct livesim_instruction *branch)
{
    struct livesim_instruction returning = *branch;
    returning.branch = LIVESIM_BRANCH_RETURN;
    bool right = consult(ras, &returning, true, NULL, GUIDES);
    consult(ras, branch, false, NULL, GUIDES);
    return right;
}

__attribute__((always_inline)) static inline enum livesim_redirect
judge(struct branch_unit *unit, const struct livesim_instruction *branch, struct straying *straying)
{
    bool right_direction = true;
    if (branch->branch == LIVESIM_BRANCH_CONDITIONAL) {
        bool seems_jump = __builtin_expect(unit->btb.functions.overrides != NULL, false) &&
                          unit->btb.functions.overrides(unit->btb.instance, branch->pc);
        right_direction = (unit->direction.predict(unit->direction_instance, branch->pc) | seems_jump) == branch->taken;
        for (enum guide guide = 0; straying->path && !right_direction && guide < GUIDES; guide++)
            speculation_copy(straying->path, guide);
        unit->direction.update(unit->direction_instance, branch);
        unit->conditional_branches++;
    } else if (unit->direction.observe) {
        unit->direction.observe(unit->direction_instance, branch);
    }
    bool direct = branch->branch <= LIVESIM_BRANCH_CALL, returns = branch->branch == LIVESIM_BRANCH_RETURN;
    bool right_btb = !direct && unit->btb_finds_all
                         ? is_known(&unit->btb, branch)
                         : consult(&unit->btb, branch, direct && branch->taken, NULL, GUIDES);
    bool does_both = __builtin_expect(livesim_hint_of(branch) == LIVESIM_HINT_RETURN_FIRST, false);
    bool right_return =
        does_both ? return_and_call(&unit->ras, branch) : consult(&unit->ras, branch, returns, straying, GUIDE_RAS);
    bool right_indirect = consult(&unit->indirect, branch, !direct && !returns && !does_both, straying, GUIDE_INDIRECT);

    if (right_direction & right_btb & right_return & right_indirect)
        return LIVESIM_REDIRECT_NONE;

    unsigned forgiven = unit->direction.forgive ? unit->direction.forgive(unit->direction_instance, branch) : 0;
    right_direction |= (forgiven & LIVESIM_FORGIVE_DIRECTION) != 0;
    if (forgiven & LIVESIM_FORGIVE_TARGET)
        right_btb = right_return = right_indirect = true;
    /* A branch is mispredicted once: where another predictor was wrong, the BTB did not matter. */
    unit->wrong_directions += !right_direction;
    unit->btb.mistakes += right_direction & right_return & right_indirect & !right_btb;
    unit->ras.mistakes += !right_return;
    unit->indirect.mistakes += !right_indirect;
    if (!(right_direction & right_return & right_indirect))
        return LIVESIM_REDIRECT_EXECUTE;
    return right_btb ? LIVESIM_REDIRECT_NONE : LIVESIM_REDIRECT_DECODE;
}

void branch_unit_judge(struct branch_unit *unit, struct livesim_instruction *branch)
{
    struct straying straying = {.path = unit->speculation};
    branch->redirect = judge(unit, branch, &straying);
    if (straying.path)
        speculation_note(straying.path, branch, straying.guess);
    unit->branches++;
}

void branch_unit_judge_run(struct branch_unit *unit, struct livesim_run *run)
{
    struct livesim_instruction branch;
    branch_of(run, &branch);
    if (branch.branch)
        branch_unit_judge(unit, &branch);
    run->redirect = branch.redirect;
}

void branch_unit_predict(struct branch_unit *unit, struct livesim_instruction *branches, size_t count)
{
    for (size_t i = 0; i < count; i++)
        branches[i].redirect = judge(unit, &branches[i], &(struct straying){0});
    unit->branches += count;
}

void branch_unit_predict_runs(struct branch_unit *unit, struct trace *trace)
{
    FOR_EACH_RUN (run, trace) {
        struct livesim_instruction branch;
        branch_of(run, &branch);
        if (!branch.branch)
            continue;
        run->redirect = judge(unit, &branch, &(struct straying){0});
        unit->branches++;
    }
}
