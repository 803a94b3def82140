/* What run, compare and sweep share: a list of machines, estimated on each target in turn and then on their mean.
 * Everything that can be refused is checked before anything is simulated. A study owns its machines and its chart. */
#pragma once

#include "cli/context.h"
#include "cli/reports/chart.h"
#include "studies/compare/compare.h"

struct study {
    struct context *context;
    struct goal goal; /* its precisions; the options give the rest */
    struct description *machines;
    size_t machine_count;
    bool paired;          /* the first machine is the baseline of the others */
    bool keeps_workloads; /* and their samples, since it will ask again */
    struct chart chart;

    /* Optional: sees each answer after the report has. `machine` does not count a baseline. */
    void (*on_answer)(struct study *study, size_t machine, const struct answer *answer);
    /* Optional: called when a workload's answers are complete, or will get no further. */
    void (*on_workload_end)(struct study *study);
};

bool study_add_machine(struct study *study, const char *name, const struct words *settings, struct error *error);

/* The targets are the operands from `first_operand` on, and the program. */
bool study_run(struct study *study, size_t first_operand, struct error *error);
/* The same on targets that the caller keeps, with their workloads. */
bool study_run_on(struct study *study, struct targets *targets, struct error *error);

void study_free(struct study *study);
