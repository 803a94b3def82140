/* pipeline: a few instructions of a workload, stage by stage, at a function or an address. */
#include "studies/pipeline/pipeline.h"
#include "base/suggest.h"
#include "cli/commands/commands.h"
#include "studies/whole_run/full.h"

#include <string.h>

enum { USUAL_INSTRUCTIONS = 60 };

static bool find_place(const struct workload *workload, const char *place, uint64_t *start, uint64_t *end,
                       struct error *error)
{
    char *rest;
    *start = 0;
    *end = UINT64_MAX;
    if (!place)
        return true;
    if (starts_with(place, "0x")) {
        *end = (*start = strtoul(place, &rest, 16)) + 1;
        return !*rest || reject(error, "--at: \"%s\" is not an address", place);
    }
    struct symbols symbols = {0};
    struct words titles = {0};
    struct suggestion suggestion = {.typed = place};
    bool sound = workload_symbols(workload, &symbols, error), found = false;
    for (size_t i = 0; !found && i < symbols.count; i++) {
        APPEND(titles.items, titles.count, symbol_title(&symbols.items[i]));
        suggestion_offer(&suggestion, titles.items[i]);
        found = strcmp(titles.items[i], place) == 0 || strcmp(symbols.items[i].name, place) == 0;
        *start = symbols.items[i].start;
        *end = symbols.items[i].end;
    }
    const char *hint = sound && !found ? suggestion_hint(&suggestion) : "";
    sound =
        sound && (found || reject(error, "--at: there is no function \"%s\"%s", place,
                                  strstr(hint, "did you mean") ? hint : "; give its name, or an address as 0x1a2b"));
    words_free(&titles);
    symbols_free(&symbols);
    return sound;
}

static bool show_pipeline(struct context *context, struct target *target, const struct description *machine,
                          struct error *error)
{
    const struct options *options = context->options;
    struct sample sample = {.workload = &target->workload, .machine = machine, .warming = HISTORY_WARMING};
    struct buffer rows = {0};
    uint64_t start, end;
    bool done = pipeline_check_machine(machine, error) && context_set_up(context, target, machine, error) &&
                find_place(&target->workload, options->place, &start, &end, error) &&
                pipeline_around(&sample, start, end, options->rows ? options->rows : USUAL_INSTRUCTIONS, options->seed,
                                &rows, error) &&
                report_pipeline(&context->report, target->name, machine, &rows, options->pipeline, error);
    buffer_free(&rows);
    return done;
}

bool command_pipeline(struct context *context, struct error *error)
{
    return context_for_one_target(context, show_pipeline, error);
}
