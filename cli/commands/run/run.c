/* run: one machine, on each target in turn, by one of the methods. */
#include "cli/commands/commands.h"
#include "cli/commands/run/simpoint.h"
#include "cli/commands/run/statistical.h"
#include "cli/study.h"
#include "studies/compare/mean.h"
#include "studies/smarts/smarts.h"
#include "studies/warming/policies.h"

#include <string.h>

static double precision_of(const struct options *options)
{
    return options->precision > 0 ? options->precision : DEFAULT_PRECISION;
}

static void add_to_chart(struct study *study, size_t machine, const struct answer *answer)
{
    (void)machine;
    if (!answer->final && !answer->provisional)
        chart_add(&study->chart, answer->workload, (double)answer->samples, answer->values[answer->deciding_metric]);
}

static bool run_live(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    struct study study = {
        .context = context,
        .goal = {.precision = precision_of(options)},
        .on_answer = add_to_chart,
        .chart = {.style = CHART_BANDS, .title = "The estimate and its confidence interval", .x_label = "samples"},
    };
    const char *machine;
    bool done = context_machine_name(context, &machine, error) &&
                study_add_machine(&study, machine, &options->settings, error) && study_run(&study, 0, error);
    study_free(&study);
    return done;
}

static bool run_smarts(struct context *context, struct target *target, const struct description *machine,
                       struct listener *listener, struct error *error)
{
    const struct options *options = context->options;
    struct smarts_request request = {
        .goal = {.metric = options->metric, .precision = precision_of(options), .confidence = options->confidence},
        .unit_instructions = options->window ? options->window : DEFAULT_UNIT_INSTRUCTIONS,
        .chunks = options->chunks};
    struct recorded_run recorded;
    if (!context_check_metric(machine, options->metric, error) ||
        !context_recorded_run(context, target, machine, &recorded, error))
        return false;
    if (!words_contain(&options->given, "--warm"))
        recorded.warming = (struct warming){.policy = &warming_continuous};
    if (recorded.warming.policy == &warming_history)
        return reject(error, "--warm: SMARTS goes through the whole run, so it needs no history; use continuous");
    return smarts_run(&recorded, &request, listener, error);
}

#define LIVE_ONLY (GROUP_PLOT | GROUP_HOTSPOTS | GROUP_HUB | GROUP_JOIN)
#define NEEDS_CHECKPOINTS (LIVE_ONLY | GROUP_CHECKPOINTS | GROUP_PROFILE | GROUP_SYNTHESIS)

static const struct method {
    const char *name;
    const char *foreign_options; /* with spaces between */
    uint64_t foreign_groups;
    /* NULL for the one that samples checkpoints. */
    bool (*run)(struct context *context, struct target *target, const struct description *machine,
                struct listener *listener, struct error *error);
} methods[] = {
    {"live", "", GROUP_SMARTS | GROUP_SIMPOINT | GROUP_PROFILE | GROUP_SYNTHESIS, NULL},
    {"smarts", "--estimator --window-cycles", GROUP_SIMPOINT | NEEDS_CHECKPOINTS, run_smarts},
    {"simpoint", "--estimator --window-cycles --ci --confidence", GROUP_SMARTS | GROUP_WINDOW | NEEDS_CHECKPOINTS,
     run_simpoint},
    {"statistical", "--estimator --ci --confidence", GROUP_SMARTS | GROUP_SIMPOINT | GROUP_WARMING | LIVE_ONLY,
     run_statistical},
};

static bool check_options(const struct method *method, const struct options *options, struct error *error)
{
    struct words foreign = {0};
    const char *given = options_given_from(options, method->foreign_groups);
    words_split(&foreign, method->foreign_options, ' ');
    for (size_t i = 0; i < options->given.count; i++)
        given = words_contain(&foreign, options->given.items[i]) ? options->given.items[i] : given;
    words_free(&foreign);
    return !given || reject(error, "%s has no effect with --method %s", given, method->name);
}

static bool check_machine(const struct context *context, const struct description *machine, struct error *error)
{
    if (machine->timed)
        return reject(error,
                      "--method %s needs a run that is the same on every machine, which that of timed threads is not; "
                      "use --method live, or full --jobs",
                      context->options->method);
    return context_check_structures(context, machine, error);
}

bool command_run(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    const struct method *method = methods;
    while (strcmp(method->name, options->method) != 0)
        method++;
    if (!check_options(method, options, error))
        return false;
    if (!method->run)
        return run_live(context, error);

    struct targets targets;
    struct description machine = {0};
    struct mean mean;
    mean_open(&mean, &context->report.listener);
    bool names_files =
        options->vectors || options->simpoints || options->save_simpoints || options_given_from(options, GROUP_PROFILE);
    bool done = targets_open(&targets, options, 0, true, error) &&
                (targets.count == 1 || !names_files ||
                 reject(error, "the files of a method are of one target, and there are %zu", targets.count)) &&
                context_only_machine(context, &machine, error) && check_machine(context, &machine, error);
    for (size_t i = 0; done && i < targets.count; i++) {
        mean.weight = targets.items[i].weight;
        if (!(done = method->run(context, &targets.items[i], &machine, &mean.listener, error)))
            context_advise_replay(context, &machine, NULL, error);
    }
    if (done)
        mean_tell(&mean);
    mean_close(&mean);
    description_free(&machine);
    targets_free(&targets);
    return done;
}
