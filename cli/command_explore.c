/* explore: checks a space, sets its targets up, screens, and races. */
#include "cli/chart.h"
#include "cli/commands.h"
#include "cli/report_exploration.h"
#include "cli/study.h"
#include "core/base/host.h"
#include "studies/explore/appraisal.h"
#include "studies/explore/search.h"
#include "studies/statistical/synthesis.h"

#include <math.h>
#include <string.h>

enum { DEFAULT_BUDGET = 256, LARGEST_DEFAULT_GRID = 4096, DESIGNS_PER_PROFILE = 8 };

struct expedition {
    struct context *context;
    const char *machine;
    struct space space;
    struct targets targets;
    struct exploration_request request;
    struct exploration exploration;
    struct candidates chosen, corners;
    struct findings findings;
};

/* Machines can be held against each other only if all count the time in which threads wait. */
static bool build(void *argument, const struct words *own, struct description *machine, struct error *error)
{
    struct expedition *expedition = argument;
    struct context *context = expedition->context;
    struct words settings = {0};
    words_add_all(&settings, &context->options->settings);
    words_add_all(&settings, own);
    bool built = context_machine(context, expedition->machine, &settings, machine, error);
    machine->timed |= context->most_cores > 1;
    words_free(&settings);
    return built;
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
static bool read_space(struct expedition *expedition, struct error *error)
{
    struct context *context = expedition->context;
    const struct options *options = context->options;
    struct space *space = &expedition->space;
    struct description base = {0};
    if (!options->operands.count)
        return reject(error, "explore starts with the file of a space, which has parameters: {core.rob: [64, 128]}");
    bool sound = space_read(space, options->operands.items[0], options->metric, error) &&
                 context_machine_name(context, &expedition->machine, error) &&
                 context_read_machine(context, expedition->machine, &options->settings, &base, error);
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
        if (strcmp(axis->key, "core") != 0 && strncmp(axis->key, "core.", strlen("core.")) != 0)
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

static bool check_designs(struct expedition *expedition, struct error *error)
{
    const struct space *space = &expedition->space;
    struct candidates met = expedition->exploration.met;
    const struct candidate *corner = first_invalid(expedition->corners), *invalid = first_invalid(met);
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
        expedition->corners.count = 0;
    }
    return true;
}

static bool set_up(struct expedition *expedition, struct error *error)
{
    struct context *context = expedition->context;
    struct exploration_request *request = &expedition->request;
    const struct description *base = &expedition->exploration.base.machine, *largest = base;
    struct candidates met = expedition->exploration.met;
    for (size_t i = 0; i < met.count; i++)
        if (met.items[i]->is_built && candidate_is_open(met.items[i]) &&
            description_cache_bytes(&met.items[i]->machine) > description_cache_bytes(largest))
            largest = &met.items[i]->machine;
    if (!context_join_cluster(context, false, error))
        return false;
    for (struct target *each = expedition->targets.items; each < expedition->targets.items + expedition->targets.count;
         each++) {
        if (!context_check_window_unset(context, each, error) || !context_set_up(context, each, base, error))
            return false;
        context_check_livecache(each, largest, HISTORY_WARMING);
        APPEND(request->workloads, request->workload_count,
               (struct explored){each->name, &each->workload, each->weight});
    }
    context->report.subject = expedition->space.path;
    appraisal_prepare(&expedition->exploration);
    return true;
}

static bool search(struct expedition *expedition, struct error *error)
{
    struct exploration *exploration = &expedition->exploration;
    struct findings *findings = &expedition->findings;
    findings->effect_count = expedition->corners.count ? expedition->space.grid.axis_count : 0;
    bool sound =
        (!findings->effect_count || effects_measure(exploration, expedition->corners, findings->effects, error)) &&
        (expedition->space.search == SEARCH_RANK ||
         (search_screen(exploration, expedition->chosen, error) && race_run(exploration, &findings->podium, error)));
    if (!sound && error->kind == ERROR_INTERRUPTED && expedition->request.remembers)
        error_append(error, "; the same command goes on from here");
    return sound;
}

bool command_explore(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    double start_seconds = monotonic_seconds();
    struct expedition expedition = {.context = context};
    struct exploration *exploration = &expedition.exploration;
    struct findings *findings = &expedition.findings;
    expedition.request = (struct exploration_request){
        .space = &expedition.space,
        .build = build,
        .context = &expedition,
        .precision = options->precision > 0 ? options->precision : DEFAULT_PRECISION,
        .confidence = options->confidence,
        .seed = options->seed,
        .synthetic_instructions = options->synthetic ? options->synthetic : DEFAULT_SYNTHETIC_INSTRUCTIONS,
        .jobs = (unsigned)options->jobs,
        .remembers = !options->fresh,
        .listener = &context->report.listener};
    context->report.leaves_text_to_command = true;
    context->report.subject = "designs";
    bool done = read_space(&expedition, error) && settle_search(&expedition.space, options, error) &&
                (!options->plot || chart_check_path("--plot", options->plot, error)) &&
                targets_open(&expedition.targets, options, 1, true, error) &&
                exploration_open(exploration, &expedition.request, error) &&
                settle_screen(exploration, options, error) && search_begin(exploration, &expedition.chosen, error) &&
                effects_choose(exploration, &expedition.corners, error) && check_designs(&expedition, error) &&
                set_up(&expedition, error) && search(&expedition, error);
    findings->seconds = monotonic_seconds() - start_seconds;
    done = done && report_exploration(&context->report, exploration, findings, error);

    free(findings->podium.front.items);
    free(findings->podium.others.items);
    free(expedition.corners.items);
    free(expedition.chosen.items);
    exploration_close(exploration);
    free(expedition.request.workloads);
    targets_free(&expedition.targets);
    space_free(&expedition.space);
    return done;
}
