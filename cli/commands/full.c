/* full: every instruction of each target in turn, in one piece or in chunks; or of all of them together. */
#include "cli/commands/commands.h"
#include "cli/reports/series.h"
#include "studies/chunking/chunking.h"
#include "studies/compare/mean.h"
#include "studies/pipeline/pipeline.h"
#include "studies/together/together.h"
#include "studies/warming/policies.h"
#include "studies/whole_run/speed_profile.h"

#include <string.h>

/* Instructions in a view of the pipeline, without --limit and with it. Each takes some hundreds of bytes. */
enum { USUAL_ROWS = 100000, MOST_ROWS = 2000000 };

static bool has_jobs(const struct options *options)
{
    return words_contain(&options->given, "--jobs");
}

static bool simulate_chunks(struct context *context, struct target *target, struct full_request *request,
                            struct listener *listener, struct error *error)
{
    const struct options *options = context->options;
    struct recorded_run recorded;
    enum chunking chunking = CHUNKING_EQUAL;
    while (strcmp(chunking_names[chunking], options->chunking) != 0)
        chunking++;
    if (!context_recorded_run(context, target, request->machine, &recorded, error))
        return false;
    if (request->symbols && !target->live) {
        *request->symbols = target->real_run.symbols;
        target->real_run.symbols = (struct symbols){0};
    }
    recorded.jobs = has_jobs(options) ? recorded.jobs : 1;
    return (!context->cluster || context_send_chunks(context, &recorded, error)) &&
           chunking_run(&recorded, request, chunking, options->chunks, listener, error);
}

/* It serves as the reference run of offline chunking, unless it is too short to be cut. */
static bool simulate_in_one_piece(struct context *context, struct target *target, struct full_request request,
                                  struct listener *listener, struct error *error)
{
    enum { FEWEST_BYTES = 16 };
    struct buffer slices = {0};
    request.slices = &slices;
    request.has_two_processors = context->options->jobs > 1;
    bool done = context_rerun(context, target, &request.run, error) && full_run(&request, listener, error);
    if (done && slices.size >= FEWEST_BYTES)
        reference_store(request.origin, request.machine, &slices);
    buffer_free(&slices);
    return done;
}

static bool simulate_all(struct context *context, struct target *target, const struct description *machine,
                         struct time_series *series, struct listener *listener, struct error *error)
{
    const struct options *options = context->options;
    struct pc_costs pc_costs = {0};
    struct symbols symbols = {0};
    struct pipeline_recorder recorder =
        pipeline_recorder_of(machine, words_contain(&options->given, "--limit") ? MOST_ROWS : USUAL_ROWS);
    struct full_request request = {.workload_name = target->name,
                                   .machine = machine,
                                   .seed = options->seed,
                                   .origin = target_origin(target),
                                   .expected_instructions = target->workload.instructions,
                                   .stretch_instructions = options->interval,
                                   .on_stretch = options->interval ? series_add : NULL,
                                   .context = series,
                                   .pc_costs = options->hotspots ? &pc_costs : NULL,
                                   .symbols = options->hotspots ? &symbols : NULL,
                                   .watcher = options->pipeline ? &recorder.watcher : NULL};
    bool chunked = context->cluster || (options->chunks ? options->chunks > 1 : has_jobs(options) && options->jobs > 1);
    series_begin(series);
    bool done = (!options->hotspots || !target->live || workload_symbols(&target->workload, &symbols, error)) &&
                (chunked ? simulate_chunks(context, target, &request, listener, error)
                         : simulate_in_one_piece(context, target, request, listener, error));
    if (!done)
        context_advise_replay(context, machine, NULL, error);
    else if (options->hotspots)
        report_hotspots(&context->report, target->name, machine, &pc_costs, &symbols);
    done = done && (!options->pipeline || report_pipeline(&context->report, target->name, machine,
                                                          &recorder.watcher.notes, options->pipeline, error));
    buffer_free(&recorder.watcher.notes);
    symbols_free(&symbols);
    pc_costs_free(&pc_costs);
    return done;
}

static bool simulate_together(struct context *context, struct targets *targets, const struct description *machine,
                              struct error *error)
{
    const char **names = allocate(targets->count, sizeof *names);
    struct run_request *runs = allocate(targets->count, sizeof *runs);
    struct buffer origins = {0};
    bool done = !context->options->hotspots ||
                reject(error, "--hotspots is for one program at a time, and not with --together");
    for (size_t i = 0; done && i < targets->count; i++) {
        names[i] = targets->items[i].name;
        hash_encode(target_origin(&targets->items[i]), &origins);
        done = context_rerun(context, &targets->items[i], &runs[i], error);
    }
    context->report.subject = "together";
    struct together_request request = {machine,
                                       targets->count,
                                       names,
                                       runs,
                                       (unsigned)context->options->jobs,
                                       context->options->seed,
                                       hash_finish(&origins)};
    done = done && together_run(&request, &context->report.listener, error);
    free(runs);
    free(names);
    return done;
}

static bool check_options(const struct options *options, struct error *error)
{
    const char *of_chunks = options_given_from(options, GROUP_CHUNKS | GROUP_HUB | GROUP_JOIN),
               *of_series = options_given_from(options, GROUP_SERIES | GROUP_PLOT);
    if (options->together && (of_chunks || of_series))
        return reject(error, "%s is for one program at a time, and not with --together",
                      of_chunks ? of_chunks : of_series);
    const char *of_one_piece = options_given_from(options, GROUP_PIPELINE | GROUP_ZERO_PAGE);
    if (of_one_piece && (options->together || of_chunks || (has_jobs(options) && options->jobs > 1)))
        return reject(error, "%s is for one program in one piece, and not with %s", of_one_piece,
                      options->together ? "--together"
                      : of_chunks       ? of_chunks
                                        : "--jobs");
    if (options->pipeline && options->csv && strcmp(options->pipeline, "-") == 0)
        return reject(error, "--pipeline has no place among the columns of --csv; give it a file");
    if (of_chunks && !has_jobs(options) && !options->chunks && !options_given_from(options, GROUP_HUB | GROUP_JOIN))
        return reject(error, "%s has no effect on a run in one piece; add --jobs N", of_chunks);
    if (of_series && !options->interval)
        return reject(error, "%s is for a time series; add --interval N", of_series);
    if (options->warming.policy == &warming_prime || options->warming.policy == &warming_stitch)
        return reject(error, "--warm: chunks must measure all their instructions and run at once, so they can be "
                             "neither primed nor stitched");
    return true;
}

bool command_full(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    struct targets targets = {0};
    struct description machine = {0};
    struct time_series series = {0};
    struct mean mean;
    mean_open(&mean, &context->report.listener);
    context->report.has_series = options->interval;
    bool done =
        check_options(options, error) && targets_open(&targets, options, 0, true, error) &&
        context_only_machine(context, &machine, error) && context_check_structures(context, &machine, error) &&
        (!options->pipeline ||
         (pipeline_check_machine(&machine, error) &&
          (targets.count == 1 || reject(error, "--pipeline is for one target, and there are %zu", targets.count)))) &&
        (!options->interval || series_open(&series, &context->report, &machine, error)) &&
        context_join_cluster(context, false, error);
    if (done && options->together)
        done = simulate_together(context, &targets, &machine, error);
    for (size_t i = 0; done && !options->together && i < targets.count; i++) {
        mean.weight = targets.items[i].weight;
        done = simulate_all(context, &targets.items[i], &machine, &series, &mean.listener, error);
    }
    if (done)
        mean_tell(&mean);
    done = done && (!options->plot || chart_write_svg(&series.chart, options->plot, error));
    series_close(&series);
    mean_close(&mean);
    description_free(&machine);
    targets_free(&targets);
    return done;
}
