/* Which parts of the history a pass plays. */
#pragma once

#include "core/sampling/passes/pass_plan.h"

/* Each learner sees a stretch that ends with a checkpoint's window. */
struct coverage {
    struct stretch {
        bool is_played;
        uint64_t starts[LEARNERS];
        const struct checkpoint *catch_up; /* at whose lead the caches catch up with its LiveCache; or NULL */
    } * stretches;                         /* by checkpoint; the caller frees them */
    double shares[LEARNERS]; /* of the history's instructions; 1 for a learner that the pass does not have */
    double share;            /* the least of those; at 1, what follows the last window is played too */
};

struct coverage pass_coverage(const struct sample *sample, enum pass_kind kind);
/* The share of the history that a learner has. */
double learner_share(const struct sample *sample, enum learner learner, bool in_twin);
/* Whether LiveCache can stand in for history that its caches do not see. */
bool sample_can_catch_up(const struct sample *sample);
