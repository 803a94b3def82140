#include "base/host.h"
#include "cli/commands/commands.h"
#include "cli/reports/terminal.h"
#include "traces/writer.h"

#include <stdio.h>

static bool write_region(struct context *context, const struct run_request *run, struct guest *guest,
                         struct trace_writer *writer, struct error *error)
{
    struct listener *listener = &context->report.listener;
    if (!region_reach(run, guest, error))
        return false;
    uint64_t start = guest_retired(guest), end = bounds_end(&run->bounds, start);
    region_watch_stops(run, guest);
    for (struct trace trace; !guest_ended(guest) && guest_retired(guest) < end;) {
        if (!interrupt_check(error) || !guest->source.next(&guest->source, end - guest_retired(guest), &trace, error) ||
            !trace_writer_add(writer, &trace, error))
            return false;
        if (guest_retired(guest) % (1 << 20) < trace.count)
            tell_activity(listener, STAGE_EMULATING, guest_retired(guest) - start, 0);
    }
    if (!region_check(run, guest, start, error) || !trace_writer_finish(writer, error))
        return false;
    terminal_clear_status();
    printf("Wrote %lu instructions to %s.\n", guest_retired(guest) - start, context->options->output);
    if (trace_writer_further_records(writer))
        printf("Some have more memory operands than a record holds, so ChampSim will count %lu more.\n",
               trace_writer_further_records(writer));
    return true;
}

bool command_trace(struct context *context, struct error *error)
{
    const char *given = context->options->output;
    if (!given)
        return reject(error, "trace needs a file to write, as in: trace -o mine.champsimtrace.xz -- PROGRAM ARGS...");
    struct targets targets;
    struct run_request run;
    struct guest *guest = NULL;
    struct trace_writer *writer = NULL;
    /* The guest may change the working folder. */
    char *here = absolute_path("."), *path = *given == '/' ? copy_text(given) : format_text("%s/%s", here, given);
    bool done = targets_open(&targets, context->options, 0, true, error) &&
                (targets.count == 1 || reject(error, "trace takes one target, and has %zu", targets.count)) &&
                context_rerun(context, targets.items, &run, error) && (writer = trace_writer_open(path, error)) &&
                (guest = guest_create(run.program, &run.world, run.engine, NULL, error)) &&
                write_region(context, &run, guest, writer, error);
    guest_destroy(guest);
    trace_writer_close(writer);
    targets_free(&targets);
    free(path);
    free(here);
    return done;
}
