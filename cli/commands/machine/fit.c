/* machine fit: reads the measurements and the free parameters, sets the programs up, searches, and judges. */
#include "cli/reports/fit.h"
#include "base/host.h"
#include "base/yaml/document.h"
#include "cli/commands/commands.h"
#include "cli/reports/chart.h"
#include "core/machine/description/resolved.h"
#include "studies/explore/evaluation.h"
#include "studies/targets/suite.h"

#include <libgen.h>
#include <string.h>

enum { DEFAULT_BUDGET = 1000, FIT_CHECKPOINTS = 100 };

struct fit_command {
    struct context *context;
    const char *machine, *path; /* the second is of the measurements */
    struct space space;
    struct measured_rows measured;
    struct targets targets;
    struct exploration_request request;
    struct exploration exploration;
    struct fit fit;
};

static bool build(void *argument, const struct words *own, struct description *machine, struct error *error)
{
    struct fit_command *command = argument;
    return context_design(command->context, command->machine, own, machine, error);
}

static bool is_space(const char *path)
{
    struct error unheeded;
    struct node *root = is_suite(path) ? document_read(path, &unheeded) : NULL;
    bool is = node_child(root, "parameters");
    node_free(root);
    return is;
}

static bool read_space(struct space *space, const char *path, struct error *error)
{
    return space_read(space, path, "cycles", error) &&
           ((!space->states_objectives && space->quantities.count == 1 && !space->search && !space->screen) ||
            reject(error,
                   "%s: a fit seeks the least error in its own way, so give only parameters, constraints on them, and "
                   "a budget",
                   path));
}

/* The last operand is the measurements. Before it come the free parameters, in a file or each by itself, and the
 * machine unless -m has given it. */
static bool read_operands(struct fit_command *command, struct error *error)
{
    const struct options *options = command->context->options;
    const struct words *operands = &options->operands;
    struct space *space = &command->space;
    bool has_machine = options->machines.count;
    if (!operands->count || options->target.program.count || is_suite(operands->items[operands->count - 1]))
        return reject(error, "machine fit ends with a CSV file, which has the columns program and cycles");
    command->path = operands->items[operands->count - 1];
    bool sound = context_machine_name(command->context, &command->machine, error);
    for (char **each = operands->items; sound && each < operands->items + operands->count - 1; each++)
        if (!space->path && is_space(*each)) {
            sound = read_space(space, *each, error);
        } else if (!strchr(*each, '=')) {
            sound = !has_machine || reject(error,
                                           "there is a machine already, and \"%s\" is neither KEY=VALUES nor a file "
                                           "with the key \"parameters\"",
                                           *each);
            command->machine = *each;
            has_machine = true;
        }
    for (size_t i = 0; sound && i + 1 < operands->count; i++)
        sound = !strchr(operands->items[i], '=') || file_exists(operands->items[i]) ||
                grid_add_any_axis(&space->grid, operands->items[i], error);
    if (!space->path)
        words_add(&space->quantities, "cycles");
    space->budget = options->budget ? options->budget : space->budget ? space->budget : DEFAULT_BUDGET;
    return sound && (space->grid.axis_count <= MOST_PARAMETERS ||
                     reject(error, "there are more than %d parameters", MOST_PARAMETERS));
}

static bool is_left_out(const struct options *options, size_t row)
{
    return options->leave_out && (row + 1) % options->leave_out == 0;
}

static bool check_rows(const struct fit_command *command, struct error *error)
{
    const struct options *options = command->context->options;
    size_t rows = command->measured.count, parameters = command->space.grid.axis_count,
           fitted = rows - (options->leave_out ? rows / options->leave_out : 0);
    if (options->leave_out == 1)
        return reject(error, "--leave-out 1 would leave nothing to fit; 0 leaves out none");
    return fitted >= parameters ||
           reject(error,
                  "%s has %zu row%s to fit%s, which cannot settle %zu parameters; measure more programs, or free fewer",
                  command->path, fitted, fitted == 1 ? "" : "s",
                  fitted < rows ? " besides those that --leave-out keeps back" : "", parameters);
}

/* A row names a file in the folder, or else anything that is a target. With arguments, it is always a program. */
static bool open_row(struct fit_command *command, const struct measured_row *row, const char *folder,
                     struct error *error)
{
    struct target_options wishes = command->context->options->target;
    struct target *target = targets_add(&command->targets, row->program, NULL);
    struct words *line = &wishes.program;
    char *whole = format_text("%s/%s", folder, row->program);
    if (is_file(whole))
        words_add(line, row->program);
    else
        words_split_filled(line, row->program, ' ');
    const char *name = line->items[0];
    char *beside = *name == '/' ? copy_text(name) : format_text("%s/%s", folder, name);
    bool is_there = is_file(beside), is_program = line->count > 1 || (is_there && is_executable_file(beside));
    if (is_there) {
        free(line->items[0]);
        name = line->items[0] = copy_text(beside);
    }
    bool opened = target_open(target, is_program ? NULL : name, &wishes, true, error);
    if (!opened && !is_there)
        error_append(error, "; nor is there a file %s, and --programs gives another folder", beside);
    if (!opened)
        error_locate(error, row->location);
    words_free(line);
    free(beside);
    free(whole);
    return opened;
}

static bool open_rows(struct fit_command *command, struct error *error)
{
    const struct options *options = command->context->options;
    struct exploration_request *request = &command->request;
    char *copy = copy_text(command->path);
    const char *folder = options->programs ? options->programs : dirname(copy);
    bool sound = true;
    for (size_t i = 0; sound && i < command->measured.count; i++)
        sound = open_row(command, &command->measured.items[i], folder, error);
    for (size_t i = 0; sound && i < command->targets.count; i++)
        APPEND(request->workloads, request->workload_count,
               (struct explored){command->targets.items[i].name, &command->targets.items[i].workload,
                                 !is_left_out(options, i), command->measured.items[i].cycles});
    free(copy);
    return sound;
}

static bool search_and_judge(struct fit_command *command, struct error *error)
{
    struct context *context = command->context;
    struct exploration *exploration = &command->exploration;
    bool sound = true, searches = command->space.grid.axis_count,
         whole = context->options->full || context->options->zero_page;
    struct run_request *runs = whole ? allocate(command->targets.count, sizeof *runs) : NULL;
    context->default_checkpoints = FIT_CHECKPOINTS;
    for (size_t i = 0; sound && i < command->targets.count; i++) {
        struct target *target = &command->targets.items[i];
        bool is_sampled = !whole || (searches && command->request.workloads[i].weight);
        sound = (!is_sampled || (context_check_window_unset(context, target, error) &&
                                 context_set_up(context, target, &exploration->base.machine, error))) &&
                (!whole || context_rerun(context, target, &runs[i], error));
    }
    context->report.subject = command->path;
    if (sound && searches)
        evaluation_prepare(exploration);
    sound = sound && (!searches || fit_search(exploration, &command->fit, error)) &&
            fit_judge(exploration, &command->fit, runs, error);
    free(runs);
    return sound;
}

bool command_machine_fit(struct context *context, struct error *error)
{
    const double default_precision = 0.01;
    const struct options *options = context->options;
    struct fit_command command = {.context = context};
    struct atomic_file output = {0};
    struct buffer text = {0};
    command.request =
        (struct exploration_request){.space = &command.space,
                                     .build = build,
                                     .context = &command,
                                     .precision = options->precision > 0 ? options->precision : default_precision,
                                     .confidence = options->confidence,
                                     .seed = options->seed,
                                     .jobs = (unsigned)options->jobs,
                                     .remembers = !options->fresh,
                                     .listener = &context->report.listener};
    context->report.leaves_text_to_command = true;
    bool done = read_operands(&command, error) && measured_rows_read(&command.measured, command.path, error) &&
                check_rows(&command, error) && (!options->plot || chart_check_path("--plot", options->plot, error)) &&
                (!options->output || atomic_file_open(&output, options->output, error)) && open_rows(&command, error) &&
                exploration_open(&command.exploration, &command.request, error) &&
                fit_begin(&command.exploration, &command.fit, error) && search_and_judge(&command, error) &&
                report_fit(&context->report, &command.exploration, &command.fit, &command.measured, error);
    if (done && options->output) {
        resolved_write(&command.fit.best->machine, &text);
        done = atomic_file_fill(&output, &text, error);
    }
    buffer_free(&text);
    atomic_file_close(&output);
    free(command.fit.rows);
    exploration_close(&command.exploration);
    free(command.request.workloads);
    targets_free(&command.targets);
    measured_rows_free(&command.measured);
    space_free(&command.space);
    return done;
}
