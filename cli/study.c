#include "cli/study.h"

#include "base/allocate.h"
#include "base/host.h"
#include "core/machine/description/layers.h"
#include "studies/compare/mean.h"
#include "studies/hotspots/hotspots.h"
#include "studies/live/setup.h"
#include "studies/whole_run/full.h"

#include <string.h>

bool study_add_machine(struct study *study, const char *name, const struct words *settings, struct error *error)
{
    APPEND(study->machines, study->machine_count, (struct description){0});
    return context_machine(study->context, name, settings, &study->machines[study->machine_count - 1], error);
}

void study_free(struct study *study)
{
    for (size_t i = 0; i < study->machine_count; i++)
        description_free(&study->machines[i]);
    free(study->machines);
    chart_free(&study->chart);
}

/* One machine's answers go to its mean, from there to this tap, and on to the report and the command. */
struct tap {
    struct listener listener;
    struct study *study;
    size_t machine, samples;
    struct mean mean;
};

static void on_activity(struct listener *listener, const struct activity *activity)
{
    struct listener *report = &((struct tap *)listener)->study->context->report.listener;
    report->on_activity(report, activity);
}

static void on_answer(struct listener *listener, const struct answer *answer)
{
    struct tap *tap = (struct tap *)listener;
    struct listener *report = &tap->study->context->report.listener;
    tell_answer(report, answer);
    tap->samples = answer->samples;
    if (tap->study->on_answer)
        tap->study->on_answer(tap->study, tap->machine, answer);
}

static bool check(const struct study *study, const struct targets *targets, const struct comparison *comparison,
                  struct error *error)
{
    const char *plot = study->context->options->plot;
    const char *method = study->context->options->method;
    if (strcmp(method, "live") != 0)
        return reject(error, "--method %s is only for run", method);
    bool sound =
        context_check_sample_warming(study->context, error) && (!plot || chart_check_path("--plot", plot, error));
    for (size_t i = 0; sound && i < study->machine_count; i++)
        sound = context_check_metric(&study->machines[i], comparison->live.goal.metric, error);
    for (size_t i = 0; sound && i < targets->count; i++)
        sound = !targets->items[i].live ||
                comparison_check(comparison, targets->items[i].name, &targets->items[i].workload, error);
    return sound;
}

static struct comparison comparison_of(const struct study *study)
{
    const struct options *options = study->context->options;
    struct comparison comparison = {
        .live = {.estimator = context_estimator(study->context),
                 .goal = study->goal,
                 .seed = options->seed,
                 .jobs = (unsigned)options->jobs},
        .pattern = {.warming = options->warming,
                    .window_instructions = options->window,
                    .window_cycles = options->window_cycles},
        .baseline = study->paired ? study->machines : NULL,
        .machines = study->machines + study->paired,
        .machine_count = study->machine_count - study->paired,
    };
    comparison.live.goal.metric = study->paired && strcmp(options->metric, "speedup") == 0 ? "cpi"
                                  : study->goal.precision > 0 ? context_metric(study->context)
                                                              : options->metric;
    comparison.live.goal.confidence = options->confidence;
    return comparison;
}

static bool set_up(const struct study *study, struct target *target, const struct comparison *comparison,
                   struct error *error)
{
    struct context *context = study->context;
    const struct options *options = context->options;
    struct listener *listener = &context->report.listener;
    if (study->keeps_workloads || target->live || target->workload.store.file >= 0)
        return context_set_up(context, target, comparison->calibrator, error);
    struct preview preview = {
        comparison->live.goal.metric,
        {target->name, study->machines, .seed = comparison->live.seed, .confidence = comparison->live.goal.confidence},
        .start_seconds = monotonic_seconds()};
    struct build_request request;
    if (!context_build_request(context, target, &request, error))
        return false;
    /* Hotspots, and other warming than calibration's, simulate samples of their own. */
    if (!options->hotspots && !options_given_from(options, GROUP_WARMING))
        comparison_trim_setup(comparison, &request,
                              options_given_from(options, GROUP_CHECKPOINTS | GROUP_WINDOW) ||
                                  words_contain(&options->given, "--lead"));
    /* A user who has chosen how to sample wants samples. */
    if (options_given_from(options, GROUP_CHECKPOINTS | GROUP_WINDOW))
        request.is_too_short = NULL;
    bool sound = setup_workload(&request, comparison->calibrator, comparison->live.jobs,
                                study->machine_count == 1 ? &preview : NULL, listener, &target->workload, error);
    preview_close(&preview, !sound && error->kind == ERROR_INTERRUPTED, listener);
    return sound;
}

static bool run_target(struct study *study, struct target *target, struct comparison *comparison,
                       struct listener *const *listeners, struct error *error)
{
    comparison->live.workload_name = target->name;
    comparison->pattern.workload = &target->workload;
    double start_seconds = monotonic_seconds();
    if (!set_up(study, target, comparison, error))
        return false;
    comparison->live.setup_seconds = monotonic_seconds() - start_seconds;
    const struct description *largest = machines_largest(study->machines, study->machine_count);
    context_check_livecache(target, largest, comparison->pattern.warming);
    if (comparison->pattern.window_cycles && !(largest->timed && target->workload.kind == STATE_FLEXIBLE))
        warning("--window-cycles has no effect on %s, since it is for threads on a timed machine", target->name);
    /* A workload that was made for this run leaves nothing behind. */
    comparison->remembers = (target->live || study->keeps_workloads) && !study->context->options->fresh;
    bool done = compare_run(comparison, listeners, error);
    if (study->on_workload_end)
        study->on_workload_end(study);
    return done;
}

static bool show_hotspots(struct study *study, struct target *target, const struct comparison *comparison,
                          size_t samples, struct error *error)
{
    struct sample pattern = comparison->pattern;
    struct pc_costs pc_costs = {0};
    struct symbols symbols = {0};
    pattern.machine = study->machines;
    bool done = hotspots_sample(&pattern, smaller(larger(samples, FEWEST_SAMPLES), target->workload.checkpoint_count),
                                comparison->live.seed, comparison->live.jobs, &pc_costs, error) &&
                workload_symbols(&target->workload, &symbols, error);
    if (done)
        report_hotspots(&study->context->report, target->name, pattern.machine, &pc_costs, &symbols);
    symbols_free(&symbols);
    pc_costs_free(&pc_costs);
    return done;
}

/* Puts another plugin in a part's place, and drops the settings of the old one. */
static void replace_part(struct words *settings, const struct part *part, const char *plugin)
{
    struct words kept = {0};
    for (size_t i = 0; i < settings->count; i++)
        if (!starts_with(settings->items[i], part->path) || !strchr(".=", settings->items[i][strlen(part->path)]))
            words_add(&kept, settings->items[i]);
    words_print(&kept, "%s=%s", part->path, plugin);
    words_free(settings);
    *settings = kept;
}

/* Calibration simulates every checkpoint after all of the history, so it does without modules that may be slow, if the
 * machine can. */
static const struct description *find_calibrator(struct study *study, struct description *stand_in)
{
    const struct description *machine = study->machines;
    struct words settings = {0};
    bool stands_in = false;
    words_add_all(&settings, &machine->settings);
    for (const struct part *part = machine->parts; part < machine->parts + machine->part_count; part++)
        if (!part->module->self_contained && (part->level || part == &machine->parts[PART_BPRED])) {
            replace_part(&settings, part, part->level ? "none" : default_plugin("bpred"));
            stands_in = true;
        }
    stands_in = stands_in && context_machine(study->context, machine->name, &settings, stand_in, &(struct error){0});
    stand_in->timed = machine->timed;
    words_free(&settings);
    return stands_in ? stand_in : machine;
}

bool study_run_on(struct study *study, struct targets *targets, struct error *error)
{
    machines_time_alike(study->machines, study->machine_count, study->context->most_cores);
    struct comparison comparison = comparison_of(study);
    size_t count = comparison.machine_count;
    study->chart.y_label = study->goal.precision > 0 ? comparison.live.goal.metric : study->chart.y_label;
    struct tap *taps = allocate(count, sizeof *taps);
    struct listener **listeners = allocate(count, sizeof(struct listener *));
    for (size_t i = 0; i < count; i++) {
        taps[i] = (struct tap){.listener = {on_activity, on_answer}, .study = study, .machine = i};
        mean_open(&taps[i].mean, &taps[i].listener);
        listeners[i] = &taps[i].mean.listener;
    }
    struct description stand_in = {0};
    bool done = check(study, targets, &comparison, error) && context_join_cluster(study->context, false, error);
    comparison.calibrator = done ? find_calibrator(study, &stand_in) : NULL;
    for (size_t i = 0; done && i < targets->count; i++) {
        for (size_t j = 0; j < count; j++)
            taps[j].mean.weight = targets->items[i].weight;
        done = run_target(study, &targets->items[i], &comparison, listeners, error);
        if (done && study->context->options->hotspots)
            done = show_hotspots(study, &targets->items[i], &comparison, taps->samples, error);
        if (i + 1 < targets->count && !study->keeps_workloads)
            workload_free(&targets->items[i].workload);
    }
    for (size_t i = 0; i < count; i++) {
        if (done)
            mean_tell(&taps[i].mean);
        mean_close(&taps[i].mean);
    }
    if (done && study->on_workload_end)
        study->on_workload_end(study);
    description_free(&stand_in);
    free(listeners);
    free(taps);
    const char *plot = study->context->options->plot;
    return done && (!plot || chart_write_svg(&study->chart, plot, error));
}

bool study_run(struct study *study, size_t first_operand, struct error *error)
{
    struct targets targets;
    bool done = targets_open(&targets, study->context->options, first_operand, true, error) &&
                study_run_on(study, &targets, error);
    targets_free(&targets);
    return done;
}
