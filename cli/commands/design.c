#include "studies/design/design.h"
#include "base/allocate.h"
#include "cli/commands/commands.h"
#include "cli/reports/json.h"
#include "cli/reports/terminal.h"
#include "cli/study.h"

#include <math.h>
#include <stdio.h>

static struct short_text count_text(uint64_t count)
{
    return format_exact((double)count, UNIT_COUNT);
}

/* A cell for each quarter of a decade above 0.1%. */
static void print_error(double error)
{
    enum { CELLS = 14 };
    double cells = 4 * log10(fabs(error) * 1000);
    printf("  %+8.2f%% ", 100 * error);
    for (int cell = 0; cell < CELLS; cell++)
        fputs(cell < cells ? "█" : " ", stdout);
}

static void print_text(const struct design *design, const struct design_request *request, const char *name)
{
    char *machine = machine_title(request->machine);
    printf("%s on %s, from %zu checkpoints\n\nError in %s by length of warm-up, against %s:\n", name, machine,
           design->checkpoints, request->goal.metric,
           design->has_history ? "samples with history" : "the longest with LiveCache");
    free(machine);
    printf("  %8s  %-24s  %-24s  %s\n", "warm-up", "from cold", "with LiveCache", "its mispredictions");
    for (const struct warmup_row *row = design->warmups; row < design->warmups + DESIGN_WARMUPS; row++) {
        printf("  %8s", count_text(row->instructions).text);
        print_error(row->cold_error);
        print_error(row->livecache_error);
        printf("  %+8.2f%%\n", 100 * row->misprediction_error);
    }
    printf("\nPlain random sampling to ±%g%%, by length of window:\n  %8s  %9s  %8s  %6s\n",
           100 * request->goal.precision, "window", "variation", "samples", "cost");
    for (const struct window_row *row = design->windows; row < design->windows + design->window_count; row++)
        printf("  %8s  %8.1f%%  %8.0f  %6.2f\n", count_text(row->instructions).text, 100 * row->variation, row->samples,
               row->cost);
    printf("\nRecommended: setup --lead %s --window %s --checkpoints %lu\n", count_text(design->lead_instructions).text,
           count_text(design->window_instructions).text, design->checkpoint_count);
}

static void print_json(const struct options *options, const struct design *design, const struct design_request *request,
                       const char *name)
{
    json_t *warmups = json_array(), *windows = json_array();
    for (const struct warmup_row *row = design->warmups; row < design->warmups + DESIGN_WARMUPS; row++)
        json_array_append_new(warmups, json_pack("{sI so so so}", "instructions", (json_int_t)row->instructions,
                                                 "cold_error", json_number(row->cold_error), "livecache_error",
                                                 json_number(row->livecache_error), "misprediction_error",
                                                 json_number(row->misprediction_error)));
    for (const struct window_row *row = design->windows; row < design->windows + design->window_count; row++)
        json_array_append_new(windows, json_pack("{sI so sI so}", "instructions", (json_int_t)row->instructions,
                                                 "variation", json_number(row->variation), "samples",
                                                 (json_int_t)row->samples, "cost", json_number(row->cost)));
    json_print("result", name, request->machine,
               json_pack("{ss sI sI ss so so sb s{sI sI sI} so}", "method", "design", "seed", (json_int_t)request->seed,
                         "samples", (json_int_t)design->checkpoints, "metric", request->goal.metric, "warmups", warmups,
                         "windows", windows, "predictor_unsettled", design->predictor_unsettled, "recommended", "lead",
                         (json_int_t)design->lead_instructions, "window", (json_int_t)design->window_instructions,
                         "checkpoints", (json_int_t)design->checkpoint_count, "provenance",
                         json_provenance(options, request->machine, NULL, request->workload->origin,
                                         workload_hash(request->workload))));
}

static bool design_for(struct context *context, struct target *target, const struct description *machine,
                       struct error *error)
{
    const struct options *options = context->options;
    struct design_request request = {&target->workload,
                                     machine,
                                     {.metric = context_metric(context),
                                      .precision = options->precision > 0 ? options->precision : DEFAULT_PRECISION,
                                      .confidence = options->confidence},
                                     options->seed,
                                     (unsigned)options->jobs};
    struct design design;
    context->default_checkpoints = 4 * DESIGN_CHECKPOINTS;
    if (!context_check_metric(machine, request.goal.metric, error) ||
        !context_set_up(context, target, machine, error) ||
        !design_run(&request, &context->report.listener, &design, error))
        return false;
    terminal_clear_status();
    context_check_livecache(target, machine, LIVECACHE_WARMING);
    if (design.checkpoint_count == target->workload.instructions / design.window_instructions)
        warning("the run has only %lu such windows, which may not give that precision; full would cost less",
                design.checkpoint_count);
    if (design.predictor_unsettled)
        warning("the predictors are still learning after the %s instructions of warm-up that the checkpoints hold, so "
                "without history mispredictions are overstated; for --warm livecache, "
                "set up with --lead %s, and run design again",
                count_text(target->workload.lead_instructions).text, count_text(design.lead_instructions).text);
    if (options->json)
        print_json(options, &design, &request, target->name);
    else
        print_text(&design, &request, target->name);
    terminal_flush_results();
    return true;
}

bool command_design(struct context *context, struct error *error)
{
    return context_for_one_target(context, design_for, error);
}
