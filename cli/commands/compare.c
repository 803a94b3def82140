#include "cli/commands/commands.h"
#include "cli/study.h"

#include <stdlib.h>
#include <string.h>

static void add_to_chart(struct study *study, size_t machine, const struct answer *answer)
{
    if (!answer->final)
        return;
    if (machine == 0)
        words_add(&study->chart.x_names, answer->workload);
    char *name = machine_title(answer->machine);
    chart_add(&study->chart, name, (double)study->chart.x_names.count - 1, answer->values[answer->deciding_metric]);
    free(name);
}

static bool add_machines(struct study *study, struct error *error)
{
    const struct words *names = &study->context->options->machines, *settings = &study->context->options->settings;
    if (names->count < 2) {
        const char *name = names->count ? names->items[0] : "hp";
        if (!settings->count)
            return reject(error,
                          "compare needs a second machine: another -m, or --set KEY=VALUE for a change to the first");
        return study_add_machine(study, name, &(struct words){0}, error) &&
               study_add_machine(study, name, settings, error);
    }
    for (size_t i = 0; i < names->count; i++)
        if (!study_add_machine(study, names->items[i], settings, error))
            return false;
    return true;
}

bool command_compare(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    bool of_time = strcmp(options->metric, "cpi") == 0 || strcmp(options->metric, "speedup") == 0;
    struct study study = {
        .context = context,
        .goal = {.ratio_precision = options->precision > 0 ? options->precision : DEFAULT_RATIO_PRECISION},
        .paired = true,
        .on_answer = add_to_chart,
        .chart = {.style = CHART_POINTS,
                  .title = "Against the baseline, with confidence intervals",
                  .x_label = "workload",
                  .y_label = of_time ? "speed-up" : options->metric,
                  .reference = 1},
    };
    bool done = add_machines(&study, error) && study_run(&study, 0, error);
    study_free(&study);
    return done;
}
