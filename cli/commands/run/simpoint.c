#include "cli/commands/run/simpoint.h"

#include "studies/simpoint/files.h"
#include "studies/simpoint/simpoint.h"

#include <string.h>

enum { DEFAULT_CLUSTERS = 30 };
enum { FILE_VECTORS, FILE_POINTS, FILE_WEIGHTS, FILES };

struct choice {
    const struct options *options;
    struct vectors vectors;
    struct simpoints points;
    struct atomic_file atomic_files[FILES];
};

static bool read_points(struct choice *choice, uint64_t intervals, struct error *error)
{
    const char *path = choice->options->simpoints, *suffix = ".simpoints";
    int stem = (int)(strlen(path) - (ends_with(path, suffix) ? strlen(suffix) : 0));
    char *weights =
        choice->options->weights ? copy_text(choice->options->weights) : format_text("%.*s.weights", stem, path);
    free(choice->points.items);
    bool sound = simpoints_read(&choice->points, path, weights, intervals, error);
    free(weights);
    return sound;
}

/* All that can be refused before the program has run. */
static bool open_files(struct choice *choice, struct error *error)
{
    static const char *const suffixes[FILES] = {"bb", "simpoints", "weights"};
    const struct options *options = choice->options;
    if (options->weights && !options->simpoints)
        return reject(error, "--weights are those of --simpoints, which is not given");
    if (options->simpoints && (options->vectors || options->clusters || options->save_simpoints))
        return reject(error, "with --simpoints the points are chosen already, so %s has no effect",
                      options->vectors    ? "--vectors"
                      : options->clusters ? "--clusters"
                                          : "--save-simpoints");
    bool sound = (!options->simpoints || read_points(choice, UINT64_MAX, error)) &&
                 (!options->vectors || vectors_read(&choice->vectors, options->vectors, error));
    for (size_t i = options->vectors ? FILE_POINTS : FILE_VECTORS; sound && options->save_simpoints && i < FILES; i++) {
        char *path = format_text("%s.%s", options->save_simpoints, suffixes[i]);
        sound = atomic_file_open(&choice->atomic_files[i], path, error);
        free(path);
    }
    return sound;
}

static bool save(struct choice *choice, struct error *error)
{
    struct buffer contents[FILES] = {0};
    bool sound = true;
    if (choice->atomic_files[FILE_VECTORS].path)
        vectors_write(&choice->vectors, &contents[FILE_VECTORS]);
    simpoints_write(&choice->points, &contents[FILE_POINTS], &contents[FILE_WEIGHTS]);
    for (size_t i = 0; i < FILES; i++) {
        sound = sound &&
                (!choice->atomic_files[i].path || atomic_file_write(&choice->atomic_files[i], &contents[i], error));
        buffer_free(&contents[i]);
    }
    for (size_t i = 0; sound && i < FILES; i++)
        sound = !choice->atomic_files[i].path || atomic_file_publish(&choice->atomic_files[i], error);
    return sound;
}

/* Other tools leave out a short last interval, and let each run on to the end of a block. */
static bool check_vectors(const struct choice *choice, uint64_t interval, uint64_t intervals, struct error *error)
{
    size_t count = choice->vectors.count;
    return (count <= intervals && count + 1 + intervals / 100 >= intervals) ||
           reject(error,
                  "%s has %zu vectors, and the run has %lu intervals of %s instructions; give the --interval, the "
                  "program and the region that they were taken with",
                  choice->options->vectors, count, intervals, format_exact((double)interval, UNIT_COUNT).text);
}

static bool choose(struct choice *choice, const struct recorded_run *recorded, uint64_t interval,
                   struct listener *listener, struct error *error)
{
    const struct options *options = choice->options;
    uint64_t intervals = (recorded->instructions - 1) / interval + 1;
    for (size_t i = 0; i < choice->points.count; i++)
        if (choice->points.items[i].interval >= intervals)
            return read_points(choice, intervals, error);
    if (options->simpoints)
        return true;
    if (!(options->vectors ? check_vectors(choice, interval, intervals, error)
                           : simpoint_profile(recorded, interval, &choice->vectors, listener, error)))
        return false;
    choice->points =
        phases_choose(&choice->vectors, options->clusters ? options->clusters : DEFAULT_CLUSTERS, options->seed);
    return save(choice, error);
}

bool run_simpoint(struct context *context, struct target *target, const struct description *machine,
                  struct listener *listener, struct error *error)
{
    const struct options *options = context->options;
    struct choice choice = {.options = options};
    struct recorded_run recorded = {0};
    bool done = context_check_metric(machine, options->metric, error) && open_files(&choice, error) &&
                context_recorded_run(context, target, machine, &recorded, error);
    uint64_t interval = options->interval ? options->interval : simpoint_default_interval(recorded.instructions);
    if (done && options->simpoints && !options->interval)
        warning("%s does not say how long its intervals are; taking %s instructions, which --interval changes",
                options->simpoints, format_exact((double)interval, UNIT_COUNT).text);
    done = done && choose(&choice, &recorded, interval, listener, error) &&
           simpoint_run(&recorded, interval, &choice.points, listener, error);
    for (size_t i = 0; i < FILES; i++)
        atomic_file_close(&choice.atomic_files[i]);
    free(choice.points.items);
    vectors_free(&choice.vectors);
    return done;
}
