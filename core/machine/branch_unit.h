/* Puts each branch to the predictors that it concerns, counts their mistakes, and marks it with the verdict. */
#pragma once

#include "core/emulation/source.h"

#include <livesim/branch.h>

struct target_predictor {
    struct livesim_target_functions functions;
    void *instance;
    uint64_t lookups, mistakes;
};

struct branch_unit {
    struct livesim_direction_functions direction;
    void *direction_instance;
    uint64_t branches, conditional_branches, wrong_directions;
    struct target_predictor btb, ras, indirect;
    bool btb_finds_all;              /* fetch knows a return or an indirect branch only by its entry there */
    struct speculation *speculation; /* unless it is NULL, branches must be judged one at a time */
};

void branch_unit_judge(struct branch_unit *unit, struct livesim_instruction *branch);
/* The same for the branch that ends a run, if one does, */
void branch_unit_judge_run(struct branch_unit *unit, struct livesim_run *run);
/* and for many, without wrong paths. */
void branch_unit_predict(struct branch_unit *unit, struct livesim_instruction *branches, size_t count);
void branch_unit_predict_runs(struct branch_unit *unit, struct trace *trace);
