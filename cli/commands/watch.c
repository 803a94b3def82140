#include "base/host.h"
#include "base/warnings.h"
#include "cli/commands/commands.h"
#include "cli/reports/json.h"
#include "cli/reports/terminal.h"
#include "cli/study.h"
#include "studies/watching/file_watcher.h"

#include <stdio.h>

struct watch {
    struct study study;
    struct targets targets;
    bool is_set_up;
    struct file_watcher file_watcher;
    const char *machine_name;
    /* The last version that was answered in full, if there is one, and the one in hand. Each keeps its own copies of
     * the plugins, so the earlier can still be simulated after its files have changed. */
    struct description versions[2];
    struct modules previous_modules;
};

static bool is_superseded(void *argument)
{
    struct watch *watch = argument;
    struct report *report = &watch->study.context->report;
    return report->muted = report->muted || file_watcher_changed(&watch->file_watcher);
}

/* The others were about a version of the machine that is gone. */
static void keep_only_warnings_of_setup(const struct targets *targets)
{
    warnings_clear();
    for (const struct target *each = targets->items; each < targets->items + targets->count; each++) {
        warnings_set_subject(each->name);
        for (size_t i = 0; i < each->workload.warnings.count; i++)
            warnings_keep(each->workload.warnings.items[i]);
    }
}

static bool read_machine(struct watch *watch, struct error *error)
{
    struct context *context = watch->study.context;
    struct description *machine = &watch->versions[1];
    for (;;) {
        description_free(machine);
        modules_forget(&context->modules);
        file_watcher_reset(&watch->file_watcher);
        if (watch->is_set_up)
            keep_only_warnings_of_setup(&watch->targets);
        bool sound = context_machine(context, watch->machine_name, &context->options->settings, machine, error);
        bool settled = file_watcher_add(&watch->file_watcher, &machine->files);
        if (file_watcher_add(&watch->file_watcher, &context->modules.files) && settled)
            return sound;
    }
}

static void keep_as_previous(struct watch *watch)
{
    struct modules *modules = &watch->study.context->modules;
    struct description *previous = &watch->versions[0];
    description_free(previous);
    modules_forget(&watch->previous_modules);
    *previous = watch->versions[1];
    watch->versions[1] = (struct description){0};
    watch->previous_modules = (struct modules){.items = modules->items, .count = modules->count};
    modules->items = NULL;
    modules->count = 0;
    free(previous->name);
    previous->name = copy_text("the previous version");
    words_free(&previous->settings);
}

static bool answer(struct watch *watch, struct error *error)
{
    struct study *study = &watch->study;
    study->paired = watch->versions[0].name != NULL;
    study->machines = watch->versions + !study->paired;
    study->machine_count = 1 + study->paired;
    study->goal.ratio_precision = study->paired ? study->goal.precision / 2 : 0;
    interrupt_set_condition(is_superseded, watch);
    bool answered = study_run_on(study, &watch->targets, error);
    interrupt_set_condition(NULL, NULL);
    study->context->report.muted = false;
    if (answered)
        keep_as_previous(watch);
    return answered;
}

static bool has_only_bundled_plugins(const struct description *machine)
{
    bool has = true;
    for (size_t core = 0; core < machine->core_count; core++)
        for (size_t i = 0; i < description_of_core(machine, core)->part_count; i++)
            has &= description_of_core(machine, core)->parts[i].module->bundled;
    return has;
}

/* The program runs once only, so it is calibrated on a machine that is known to work. */
static bool set_up(struct watch *watch, bool machine_is_sound, struct error *error)
{
    struct context *context = watch->study.context;
    struct description plain = {0};
    machine_is_sound = machine_is_sound && has_only_bundled_plugins(&watch->versions[1]);
    bool done = machine_is_sound || context_machine(context, "hp", &(struct words){0}, &plain, error);
    for (size_t i = 0; done && i < watch->targets.count; i++)
        done =
            context_set_up(context, &watch->targets.items[i], machine_is_sound ? &watch->versions[1] : &plain, error);
    description_free(&plain);
    return watch->is_set_up = done;
}

static void announce(const struct context *context, const char *event, const char *key, const char *text)
{
    terminal_clear_status();
    if (context->options->json)
        json_print(event, NULL, NULL, json_pack("{so}", key, json_text(text)));
}

static void keep_watch(struct watch *watch, bool sound, struct error *problem)
{
    const struct context *context = watch->study.context;
    for (const char *changed;; sound = read_machine(watch, problem)) {
        if (!(sound && answer(watch, problem)) && problem->kind != ERROR_INTERRUPTED) {
            announce(context, "error", "message", problem->message);
            terminal_message("", problem->message);
        }
        if (!file_watcher_changed(&watch->file_watcher) && !interrupt_requested())
            fputs("Watching. Save a file to answer again; Ctrl-C ends.\n", stderr);
        if (ferror(stdout) || !(changed = file_watcher_wait(&watch->file_watcher)))
            return;
        announce(context, "change", "file", changed);
        if (report_is_text(&context->report))
            printf("\n%s has changed.\n", changed);
        terminal_flush_results();
    }
}

bool command_watch(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    struct watch watch = {.study = {.context = context,
                                    .goal.precision = options->precision > 0 ? options->precision : DEFAULT_PRECISION,
                                    .keeps_workloads = true}};
    struct error problem = {0};
    bool done = context_machine_name(context, &watch.machine_name, error) &&
                targets_open(&watch.targets, options, 0, true, error);
    bool sound = done && read_machine(&watch, &problem);
    /* A mistake on the command line is not one that saving a file could mend. */
    if (done && !sound && (!watch.file_watcher.paths.count || problem.origin == ORIGIN_COMMAND_LINE)) {
        *error = problem;
        done = false;
    }
    done = done && (!sound || context_check_metric(&watch.versions[1], options->metric, error));
    if (done && !sound)
        terminal_message("", problem.message);
    done = done && context_join_cluster(context, false, error) && set_up(&watch, sound, error);
    if (done)
        keep_watch(&watch, file_watcher_changed(&watch.file_watcher) ? read_machine(&watch, &problem) : sound,
                   &problem);
    for (size_t i = 0; i < COUNT_OF(watch.versions); i++)
        description_free(&watch.versions[i]);
    modules_free(&watch.previous_modules);
    targets_free(&watch.targets);
    file_watcher_free(&watch.file_watcher);
    return done;
}
