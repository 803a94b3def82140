#include "cli/commands/commands.h"
#include "cli/reports/terminal.h"
#include "cli/study.h"

#include <stdio.h>

#define WORKLOAD "script"
#define CHANGE "bpred.plugin=twolevel"

static void narrate(const struct context *context, const char *words, const char *command)
{
    terminal_clear_status();
    FILE *stream = report_is_text(&context->report) ? stdout : stderr;
    fprintf(stream, "\n%s\n$ livesim %s\n", words, command);
    fflush(stream);
}

static bool show(struct study *study, struct targets *targets, struct error *error)
{
    struct words change = {.items = (char *[]){CHANGE}, .count = 1};
    narrate(study->context,
            "Set a program up once. This one is a JavaScript engine, and runs two billion instructions.",
            "setup " WORKLOAD);
    if (!study_add_machine(study, "hp", &(struct words){0}, error) ||
        !context_set_up(study->context, targets->items, study->machines, error))
        return false;
    narrate(study->context, "Estimate it on the default machine, a four-wide out-of-order core.", "run " WORKLOAD);
    if (!study_run_on(study, targets, error))
        return false;
    narrate(study->context, "Give it a simpler branch predictor, and measure the difference on the same checkpoints.",
            "compare " WORKLOAD " --set " CHANGE " --ci 2%");
    study->paired = true;
    study->goal = (struct goal){.ratio_precision = DEFAULT_PRECISION};
    return study_add_machine(study, "hp", &change, error) && study_run_on(study, targets, error);
}

bool command_demo(struct context *context, struct error *error)
{
    if (!context_no_operands(context, error))
        return false;
    struct options workload = {.operands = {.items = (char *[]){WORKLOAD}, .count = 1}};
    struct study study = {.context = context, .goal = {.precision = DEFAULT_PRECISION}};
    struct targets targets;
    bool done = targets_open(&targets, &workload, 0, false, error) && show(&study, &targets, error);
    study_free(&study);
    targets_free(&targets);
    return done;
}
