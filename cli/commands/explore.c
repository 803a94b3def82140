/* explore: checks a space, sets its targets up, screens, and races. */
#include "base/host.h"
#include "cli/commands/commands.h"
#include "cli/reports/chart.h"
#include "cli/reports/exploration.h"
#include "cli/study.h"
#include "studies/compare/compare.h"
#include "studies/explore/evaluation.h"
#include "studies/explore/search.h"
#include "studies/statistical/synthesis.h"

#include <math.h>
#include <string.h>

enum { DEFAULT_BUDGET = 256, LARGEST_DEFAULT_GRID = 4096, DESIGNS_PER_PROFILE = 8 };

struct explore_command {
    struct context *context;
    const char *machine;
    struct space space;
    struct targets targets;
    struct exploration_request request;
    struct exploration exploration;
    struct candidates chosen, corners;
    struct findings findings;
};

static bool build(void *argument, const struct words *own, struct description *machine, struct error *error)
{
    struct explore_command *explore_command = argument;
    return context_design(explore_command->context, explore_command->machine, own, machine, error);
}

static void count_cores(struct context *context, const struct grid *grid)
{
    struct error later;
    uint64_t cores;
    for (const struct axis *axis = grid->axes; axis < grid->axes + grid->axis_count; axis++)
        for (size_t i = 0; strcmp(axis->key, "cores") == 0 && i < axis->values.count; i++)
            if (parse_whole(axis->values.items[i], UNIT_PLAIN, &cores, &later) && cores <= LIVESIM_MOST_CORES)
                context->most_cores = larger(context->most_cores, cores);
}

/* The usual objective depends on the cores, which depend on the space. */
static bool read_space(struct explore_command *explore_command, struct error *error)
{
    struct context *context = explore_command->context;
    const struct options *options = context->options;
    struct space *space = &explore_command->space;
    struct description base = {0};
    if (!options->operands.count)
        return reject(error, "explore starts with the file of a space, which has parameters: {core.rob: [64, 128]}");
    bool sound = space_read(space, options->operands.items[0], options->metric, error) &&
                 context_machine_name(context, &explore_command->machine, error) &&
                 context_read_machine(context, explore_command->machine, &options->settings, &base, error);
    description_free(&base);
    count_cores(context, &space->grid);
    if (!sound || space->states_objectives)
        return sound && (!words_contain(&options->given, "--metric") ||
                         reject(error, "--metric has no effect, since %s has objectives", space->path));
    space_free(space);
    return space_read(space, options->operands.items[0], context_metric(context), error);
}

static bool settle_search(struct space *space, const struct options *options, struct error *error)
{
    double size = space_size(space);
    space->search = options->search ? choice_number(SEARCHES, options->search) : space->search;
    space->screen = options->screen ? choice_number(SCREENS, options->screen) : space->screen;
    space->budget = options->budget ? options->budget : space->budget;
    double most = space->budget ? (double)space->budget : space->search ? MOST_DESIGNS : LARGEST_DEFAULT_GRID;
    if (!space->search)
        space->search = size <= most ? SEARCH_GRID : SEARCH_ANNEAL;
    if (!space->budget)
        space->budget = DEFAULT_BUDGET;
    return space->search != SEARCH_GRID || size <= most ||
           reject(error, "%s has %.0f designs, and a grid may have %.0f; search with anneal or random", space->path,
                  size, most);
}

/* A profile costs as much as screening several designs with samples, and each set of caches and predictors needs one.
 */
static bool settle_screen(struct exploration *exploration, const struct options *options, struct error *error)
{
    const struct space *space = exploration->space;
    double systems = 1,
           designs = space->search == SEARCH_GRID ? space_size(space) : fmin((double)space->budget, space_size(space));
    for (const struct axis *axis = space->grid.axes; axis < space->grid.axes + space->grid.axis_count; axis++)
        if (strcmp(axis->key, "core") != 0 && !starts_with(axis->key, "core."))
            systems *= (double)axis->values.count;
    designs = space->search == SEARCH_RANK ? (double)plackett_burman_rows(space->grid.axis_count) : designs;
    bool timed = exploration->base.machine.timed, models = space->screen
                                                               ? space->screen == SCREEN_STATISTICAL
                                                               : !timed && designs >= DESIGNS_PER_PROFILE * systems;
    exploration->screen = models ? LEVEL_MODEL : LEVEL_FIRST_ROUND;
    if (!models && options->synthetic)
        return reject(error, "--synthetic has no effect, since the designs are screened with samples; see --screen");
    return !(models && timed) || reject(error, "the statistical model has no timed threads; screen with samples");
}

static const struct candidate *first_invalid(struct candidates list)
{
    for (size_t i = 0; i < list.count; i++)
        if (list.items[i]->fault)
            return list.items[i];
    return NULL;
}

static bool check_designs(struct explore_command *explore_command, struct error *error)
{
    const struct space *space = &explore_command->space;
    struct candidates met = explore_command->exploration.met;
    const struct candidate *corner = first_invalid(explore_command->corners), *invalid = first_invalid(met);
    const struct constraint *breach = NULL;
    bool any = false;
    for (size_t i = 0; i < met.count; i++) {
        any |= candidate_is_open(met.items[i]);
        breach = breach ? breach : met.items[i]->breach;
    }
    if (space->search == SEARCH_RANK)
        return !corner || reject(error, "%s: ranking needs the first and the last values to go together: %s",
                                 space->path, corner->fault);
    if (!any && invalid)
        return reject(error, "%s: no design is valid%s; the first: %s", space->path,
                      breach ? " and meets the constraints" : "", invalid->fault);
    if (!any)
        return reject(error, "%s: none of %zu designs meets the constraints; the first breaks \"%s\"", space->path,
                      met.count, breach ? breach->text : "");
    if (corner) {
        warning("the parameters are not ranked, since their first and last values do not go together");
        explore_command->corners.count = 0;
    }
    return true;
}

static bool set_up(struct explore_command *explore_command, struct error *error)
{
    struct context *context = explore_command->context;
    struct exploration_request *request = &explore_command->request;
    const struct description *base = &explore_command->exploration.base.machine, *largest = base;
    struct candidates met = explore_command->exploration.met;
    for (size_t i = 0; i < met.count; i++)
        if (met.items[i]->is_built && candidate_is_open(met.items[i]) &&
            description_cache_bytes(&met.items[i]->machine) > description_cache_bytes(largest))
            largest = &met.items[i]->machine;
    if (!context_join_cluster(context, false, error))
        return false;
    for (struct target *each = explore_command->targets.items;
         each < explore_command->targets.items + explore_command->targets.count; each++) {
        if (!context_check_window_unset(context, each, error) || !context_set_up(context, each, base, error))
            return false;
        context_check_livecache(each, largest, HISTORY_WARMING);
        APPEND(request->workloads, request->workload_count,
               (struct explored){each->name, &each->workload, .weight = each->weight});
    }
    context->report.subject = explore_command->space.path;
    evaluation_prepare(&explore_command->exploration);
    return true;
}

static bool search(struct explore_command *explore_command, struct error *error)
{
    struct exploration *exploration = &explore_command->exploration;
    struct findings *findings = &explore_command->findings;
    findings->effect_count = explore_command->corners.count ? explore_command->space.grid.axis_count : 0;
    bool sound =
        (!findings->effect_count || effects_measure(exploration, explore_command->corners, findings->effects, error)) &&
        (explore_command->space.search == SEARCH_RANK || (search_screen(exploration, explore_command->chosen, error) &&
                                                          race_run(exploration, &findings->podium, error)));
    if (!sound && error->kind == ERROR_INTERRUPTED && explore_command->request.remembers)
        error_append(error, "; the same command goes on from here");
    return sound;
}

bool command_explore(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    double start_seconds = monotonic_seconds();
    struct explore_command explore_command = {.context = context};
    struct exploration *exploration = &explore_command.exploration;
    struct findings *findings = &explore_command.findings;
    explore_command.request = (struct exploration_request){
        .space = &explore_command.space,
        .build = build,
        .context = &explore_command,
        .precision = options->precision > 0 ? options->precision : DEFAULT_PRECISION,
        .confidence = options->confidence,
        .seed = options->seed,
        .synthetic_instructions = options->synthetic ? options->synthetic : DEFAULT_SYNTHETIC_INSTRUCTIONS,
        .jobs = (unsigned)options->jobs,
        .remembers = !options->fresh,
        .listener = &context->report.listener};
    context->report.leaves_text_to_command = true;
    context->report.subject = "designs";
    bool done =
        read_space(&explore_command, error) && settle_search(&explore_command.space, options, error) &&
        (!options->plot || chart_check_path("--plot", options->plot, error)) &&
        targets_open(&explore_command.targets, options, 1, true, error) &&
        exploration_open(exploration, &explore_command.request, error) && settle_screen(exploration, options, error) &&
        search_begin(exploration, &explore_command.chosen, error) &&
        effects_choose(exploration, &explore_command.corners, error) && check_designs(&explore_command, error) &&
        set_up(&explore_command, error) && search(&explore_command, error);
    findings->seconds = monotonic_seconds() - start_seconds;
    done = done && report_exploration(&context->report, exploration, findings, error);

    free(findings->podium.front.items);
    free(findings->podium.others.items);
    free(explore_command.corners.items);
    free(explore_command.chosen.items);
    exploration_close(exploration);
    free(explore_command.request.workloads);
    targets_free(&explore_command.targets);
    space_free(&explore_command.space);
    return done;
}
