#include "cli/commands/commands.h"
#include "cli/reports/terminal.h"

#include <signal.h>
#include <stdio.h>
#include <unistd.h>

static struct guest *start_guest(struct context *context, const struct targets *targets, struct error *error)
{
    struct run_request run = {.world.streams = {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}};
    if (targets->count > 1) {
        reject(error, "exec runs one program; its arguments go after --, as in exec -- PROGRAM ARGS...");
        return NULL;
    }
    if (targets->items->program.is_trace || targets->items->live) {
        reject(error, "%s is a %s, which can be simulated but not run", targets->items->name,
               targets->items->live ? "library" : "trace");
        return NULL;
    }
    if (target_needs_qemu(targets->items)) {
        reject(error, "%s is not for RISC-V, so it can be simulated and recorded, but exec cannot run it",
               targets->items->name);
        return NULL;
    }
    if (context->options->guest_output && !context_run_request(context, targets->items, &run, error))
        return NULL;
    return guest_create(&targets->items[0].program, &run.world, context_engine(context->options), NULL, error);
}

bool command_exec(struct context *context, struct error *error)
{
    struct targets targets;
    struct guest *guest =
        targets_open(&targets, context->options, 0, false, error) ? start_guest(context, &targets, error) : NULL;
    if (!guest) {
        targets_free(&targets);
        return false;
    }
    /* There is no estimate to print first, so these end it as they would end the guest. */
    signal(SIGINT, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    if (!guest_run(guest, INT64_MAX, error))
        terminal_message("", error->message);
    if (context->options->stats)
        fprintf(stderr, "instructions %lu\n", guest_retired(guest));
    int status = guest->process.exit_status;
    /* The guest has descriptors of its own for its output. */
    if (context->options->guest_output)
        guest_destroy(guest);
    if (context_end_guest_output(context, error))
        _exit(status);
    targets_free(&targets);
    return false;
}
