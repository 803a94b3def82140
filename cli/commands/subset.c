/* subset: characterises each target, clusters them, and writes the representatives as a suite. */
#include "cli/reports/subset.h"
#include "base/atomic_file.h"
#include "base/host.h"
#include "cli/commands/commands.h"
#include "cli/reports/chart.h"
#include "studies/targets/suite.h"
#include "studies/targets/suite_entry.h"

#include <string.h>

/* Enough for a few windows of each cluster, which is all that is looked at. */
enum { SUBSET_CHECKPOINTS = 120 };

static bool check(const struct options *options, const struct targets *targets, size_t clusters, struct error *error)
{
    for (size_t i = 0; i < targets->count; i++)
        for (size_t j = 0; j < i; j++)
            if (strcmp(targets->items[i].name, targets->items[j].name) == 0)
                return reject(error, "two workloads are called \"%s\"", targets->items[i].name);
    if (targets->count < 2)
        return reject(error, "subset needs at least two workloads, and has one");
    if (clusters > targets->count)
        return reject(error, "--clusters %zu needs as many workloads, and there are %zu", clusters, targets->count);
    for (size_t i = 0; options->output && i < options->operands.count; i++)
        if (same_file(options->output, options->operands.items[i]))
            return reject(error, "--output %s would replace the suite that it is chosen from; give another name",
                          options->output);
    return (!options->output || is_suite(options->output) ||
            reject(error, "--output %s: a suite's name ends in .yaml", options->output)) &&
           (!options->plot || chart_check_path("--plot", options->plot, error)) &&
           (!options->dendrogram || chart_check_path("--dendrogram", options->dendrogram, error));
}

static bool build_machines(struct context *context, struct description *machines, struct error *error)
{
    bool sound = true;
    for (size_t i = 0; sound && i < CHARACTER_MACHINES; i++) {
        struct words settings = {0};
        words_split_filled(&settings, character_settings[i], ' ');
        sound = context_machine(context, "hp", &settings, &machines[i], error);
        words_free(&settings);
    }
    return sound;
}

/* Each workload is let go before the next is made. Runs are of one program if their commands begin alike. */
static bool characterise_all(struct context *context, struct targets *targets, struct subset *subset,
                             struct error *error)
{
    const struct options *options = context->options;
    struct description machines[CHARACTER_MACHINES] = {0};
    struct words programs = {0};
    uint64_t *lengths = allocate(targets->count, sizeof *lengths);
    bool sound = build_machines(context, machines, error);
    for (size_t i = 0; sound && i < targets->count; i++) {
        struct target *target = &targets->items[i];
        const struct workload *workload = &target->workload;
        if (!(sound = context_check_window_unset(context, target, error) &&
                      context_set_up(context, target, &machines[CHARACTER_MACHINES - 1], error)))
            break;
        context_check_livecache(target, &machines[CHARACTER_MACHINES - 1], HISTORY_WARMING);
        sound = characterise(workload, machines, options->seed, (unsigned)options->jobs, &context->report.listener,
                             &subset->characters[i], error);
        words_add(&subset->names, target->name);
        words_print(&programs, "%.*s", (int)strcspn(workload->command, " "), workload->command);
        lengths[i] = workload->instructions;
        workload_free(&target->workload);
    }
    for (size_t i = 0; i < programs.count; i++) {
        subset->references[i] = i;
        for (size_t j = 0; j < programs.count; j++)
            if (strcmp(programs.items[i], programs.items[j]) == 0 && lengths[j] > lengths[subset->references[i]])
                subset->references[i] = j;
    }
    for (size_t i = 0; i < CHARACTER_MACHINES; i++)
        description_free(&machines[i]);
    words_free(&programs);
    free(lengths);
    return sound;
}

static void cluster(struct subset *subset, const struct targets *targets, size_t clusters)
{
    double *table = allocate(targets->count * TRAITS, sizeof *table),
           *weights = allocate(targets->count, sizeof *weights);
    for (size_t i = 0; i < targets->count; i++) {
        weights[i] = targets->items[i].weight;
        for (size_t j = 0; j < TRAITS; j++)
            table[i * TRAITS + j] = trait_scaled(&subset->characters[i], j);
    }
    subset->components = components_of(table, targets->count, TRAITS);
    subset->tree = tree_grow(&subset->components, weights, clusters);
    free(weights);
    free(table);
}

static bool write_suite(struct atomic_file *output, const struct tree *tree, const struct targets *targets,
                        struct error *error)
{
    struct buffer text = {0};
    buffer_print(&text, "# %zu workloads that stand for %zu, chosen by \"livesim subset\".\nworkloads:\n",
                 tree->cluster_count, targets->count);
    for (size_t i = 0; i < tree->cluster_count; i++) {
        const struct target *target = &targets->items[tree->representatives[i]];
        suite_entry_write(&target->entry, target->in_suite ? target->name : NULL, target->program.input,
                          tree->weights[i], &text);
    }
    bool written = atomic_file_fill(output, &text, error);
    buffer_free(&text);
    return written;
}

bool command_subset(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    struct targets targets;
    struct atomic_file output = {0};
    bool done = targets_open(&targets, options, 0, true, error);
    size_t clusters = options->clusters ? options->clusters : larger(targets.count / 3, 1);
    struct subset subset = {.characters = allocate(targets.count, sizeof *subset.characters),
                            .references = allocate(targets.count, sizeof *subset.references)};
    context->default_checkpoints = SUBSET_CHECKPOINTS;
    done = done && check(options, &targets, clusters, error) &&
           (!options->output || atomic_file_open(&output, options->output, error)) &&
           characterise_all(context, &targets, &subset, error);
    if (done)
        cluster(&subset, &targets, clusters);
    done = done && report_subset(&context->report, &subset, error) &&
           (!options->output || write_suite(&output, &subset.tree, &targets, error));
    atomic_file_close(&output);
    tree_free(&subset.tree);
    components_free(&subset.components);
    words_free(&subset.names);
    free(subset.references);
    free(subset.characters);
    targets_free(&targets);
    return done;
}
