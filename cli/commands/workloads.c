/* setup, list and stop. */
#include "base/warnings.h"
#include "cli/commands/commands.h"
#include "studies/targets/keeper.h"
#include "studies/targets/suite.h"

#include <stdio.h>
#include <string.h>

static enum lookup show(struct context *context, const char *name, struct error *error)
{
    struct workload workload;
    struct keeper_status status;
    enum lookup lookup = keeper_fetch(name, &workload, &status, error);
    if (lookup == LOOKUP_FOUND)
        report_workload(&context->report, name, &workload, status.bytes);
    workload_free(&workload);
    return lookup;
}

/* With --save, the workload is then the library. */
static bool set_up(struct context *context, struct target *target, const struct description *baseline,
                   struct error *error)
{
    const char *path = context->options->save;
    struct atomic_file output = {0};
    if (path && target->live)
        return reject(error, "--save: %s is a library already", target->name);
    context->library = path ? &output : NULL;
    bool done = (!path || (check_library_path(path, error) && atomic_file_open(&output, path, error))) &&
                context_set_up(context, target, baseline, error) && (!path || atomic_file_publish(&output, error));
    if (done && path)
        report_library(path, &target->workload);
    context->library = NULL;
    atomic_file_close(&output);
    return done;
}

/* Only a library needs no name. After the last target, the guests' output must have been written for it to be kept. */
static bool set_up_and_keep(struct context *context, const char *name, struct target *target, bool is_last,
                            const struct description *baseline, struct error *error)
{
    struct claim claim;
    if (!name) {
        bool done = set_up(context, target, baseline, error);
        if (done)
            report_workload(&context->report, context->options->save, &target->workload,
                            store_bytes(target->workload.store));
        return done;
    }
    if (!keeper_claim(&claim, name, error))
        return false;
    if (!set_up(context, target, baseline, error) || (is_last && !context_end_guest_output(context, error))) {
        keeper_release(&claim);
        return false;
    }
    if (!keeper_start(&claim, &target->workload, error))
        return false;
    enum lookup lookup = show(context, name, error);
    return lookup == LOOKUP_ABSENT ? fail(error, "the keeper of \"%s\" ended at once", name) : lookup == LOOKUP_FOUND;
}

/* Those that are set up already stay as they are, so a suite that failed part of the way can be taken up again. */
static bool set_up_suite(struct context *context, struct error *error)
{
    struct targets targets;
    struct description baseline = {0};
    struct options options = *context->options;
    options.given = (struct words){0};
    bool done = targets_open(&targets, &options, 0, true, error) && context_only_machine(context, &baseline, error);
    for (struct target *target = targets.items; done && target < targets.items + targets.count; target++) {
        done = target->live ? show(context, target->name, error) != LOOKUP_FAILED
                            : set_up_and_keep(context, target->name, target,
                                              target + 1 == targets.items + targets.count, &baseline, error);
        workload_free(&target->workload);
    }
    description_free(&baseline);
    targets_free(&targets);
    return done;
}

bool command_setup(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    size_t given = options->operands.count + (options->target.program.count > 0);
    if (given == 1 && options->operands.count && is_suite(options->operands.items[0]))
        return options->save ? reject(error, "--save is for one workload; set the suite up, and save each")
                             : set_up_suite(context, error);
    if (!(options->save ? given : options->operands.count) || given > 2 ||
        (options->operands.count && is_suite(options->operands.items[options->operands.count - 1])))
        return reject(error,
                      "setup takes a name and one program: setup NAME -- PROGRAM ARGS..., or a suite file alone");
    /* A bundled program or a trace given alone names the workload too. */
    char name[256];
    const char *first = !options->operands.count ? ""
                        : given == 1             ? basename(options->operands.items[0])
                                                 : options->operands.items[0];
    int length = (int)(given == 1 ? strcspn(first, ":") : strlen(first));
    if (given == 1 && strchr(first, '.'))
        length = (int)(strrchr(first, '.') - first);
    snprintf(name, sizeof name, "%.*s", length, first);
    struct targets targets;
    struct description baseline = {0};
    bool done =
        targets_open(&targets, options, given - 1, false, error) && context_only_machine(context, &baseline, error) &&
        set_up_and_keep(context, given == 1 && options->save ? NULL : name, &targets.items[0], true, &baseline, error);
    description_free(&baseline);
    targets_free(&targets);
    return done;
}

bool command_list(struct context *context, struct error *error)
{
    struct words names = {0};
    if (!context_no_operands(context, error))
        return false;
    bool listed = keeper_list(&names, error);
    for (size_t i = 0; i < names.count; i++)
        if (show(context, names.items[i], error) == LOOKUP_FAILED)
            notice("%s", error->message);
    if (listed && !context->report.has_header && report_is_text(&context->report))
        fputs("No workloads. \"livesim setup NAME -- PROGRAM ARGS...\" makes one.\n", stderr);
    words_free(&names);
    return listed;
}

bool command_stop(struct context *context, struct error *error)
{
    const struct words *names = &context->options->operands;
    if (!names->count || context->options->target.program.count)
        return reject(error, "stop takes the names of workloads; \"livesim list\" shows them");
    /* One wrong name does not spare the others. */
    bool stopped = true;
    for (size_t i = 0; i < names->count; i++) {
        enum lookup lookup = keeper_stop(names->items[i], error);
        if (lookup == LOOKUP_ABSENT)
            reject(error, "there is no workload \"%s\"; \"livesim list\" shows those that there are", names->items[i]);
        stopped &= lookup == LOOKUP_FOUND;
    }
    return stopped;
}
