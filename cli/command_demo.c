#include "cli/commands.h"
#include "cli/terminal.h"

#include <stdio.h>

static const char workload_name[] = "solver", change[] = "core.width=2";

/* Passes events on, and keeps the last final CPI. */
struct witness {
    struct listener listener;
    struct listener *next;
    double cpi;
};

static void on_answer(struct listener *listener, const struct answer *answer)
{
    struct witness *witness = (struct witness *)listener;
    witness->cpi = answer->values[0].value;
    witness->next->on_answer(witness->next, answer);
}

static void narrate(const struct context *context, const char *words, const char *command)
{
    terminal_clear_status();
    FILE *stream = context->options->json || context->options->csv ? stderr : stdout;
    fprintf(stream, "\n%s\n$ livesim %s\n", words, command);
    fflush(stream);
}

static bool show(struct context *context, struct target *target, const struct description *machines,
                 struct error *error)
{
    struct witness witness = {.listener.on_answer = on_answer, .next = &context->report.listener};
    narrate(context, "Set a program up once: emulate it, make checkpoints, calibrate them.", "setup solver");
    if (!context_set_up(context, target, &machines[0], error))
        return false;
    narrate(context, "Estimate it on the high-performance machine.", "run solver");
    struct live_request request = context_live_request(context, target, &machines[0]);
    if (!live_run(&request, &witness.listener, error))
        return false;
    double before = witness.cpi;
    narrate(context, "Halve the core's width, and ask again. The program does not run again.",
            "run solver --set core.width=2");
    request.machine = &machines[1];
    if (!live_run(&request, &witness.listener, error))
        return false;
    fprintf(context->options->json || context->options->csv ? stderr : stdout,
            "\nThe narrower core takes %.0f%% more cycles.\n", 100 * (witness.cpi / before - 1));
    return true;
}

bool command_demo(struct context *context, struct error *error)
{
    if (context->options->operands.count || context->options->program.count)
        return reject(error, "demo takes no operands");
    struct options names = {0};
    struct targets targets;
    struct description machines[2] = {0};
    words_add(&names.operands, workload_name);
    words_add(&names.settings, change);
    bool done = targets_open(&targets, &names, 0, false, error) &&
                context_machine(context, "hp", &(struct words){0}, &machines[0], error) &&
                context_machine(context, "hp", &names.settings, &machines[1], error) &&
                show(context, &targets.items[0], machines, error);
    description_free(&machines[0]);
    description_free(&machines[1]);
    targets_free(&targets);
    options_free(&names);
    return done;
}
