#include "cli/reports/subset.h"

#include "base/allocate.h"
#include "cli/reports/chart.h"
#include "cli/reports/dendrogram.h"
#include "cli/reports/json.h"
#include "cli/reports/table.h"
#include "cli/reports/terminal.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <stdio.h>

static double score(const struct subset *subset, size_t workload, size_t component)
{
    return subset->components.scores[workload * TRAITS + component];
}

static const char *representative_of(const struct subset *subset, size_t cluster)
{
    return subset->names.items[subset->tree.representatives[cluster]];
}

static struct words members_of(const struct subset *subset, size_t cluster)
{
    struct words members = {0};
    for (size_t i = 0; i < subset->names.count; i++)
        if (subset->tree.clusters[i] == cluster)
            words_add(&members, subset->names.items[i]);
    return members;
}

static struct words differences_of(const struct subset *subset, size_t workload)
{
    struct words traits = {0};
    for (size_t i = 0; i < TRAITS; i++)
        if (traits_differ(&subset->characters[workload], &subset->characters[subset->references[workload]], i))
            words_add(&traits, trait_names[i]);
    return traits;
}

/* Frees the words. */
static void add_list(struct table *table, const char *title, struct words words)
{
    char *list = words_join(&words, ", ");
    table_add(table, "%s%s", title, list);
    table_end_row(table);
    free(list);
    words_free(&words);
}

static void print_components(const struct components *components)
{
    enum { SHOWN = 3 };
    struct table table = {0};
    for (size_t i = 0; i < components->kept; i++) {
        const double *loadings = components->loadings + i * TRAITS;
        double sizes[TRAITS];
        size_t largest[SHOWN];
        struct words traits = {0};
        for (size_t j = 0; j < TRAITS; j++)
            sizes[j] = fabs(loadings[j]);
        gsl_sort_largest_index(largest, SHOWN, sizes, 1, TRAITS);
        for (size_t j = 0; j < SHOWN; j++)
            words_print(&traits, "%+.2f %s", loadings[largest[j]], trait_names[largest[j]]);
        table_add(&table, "%zu", i + 1);
        table_add(&table, "%3.0f%%", 100 * components->variances[i]);
        add_list(&table, "", traits);
    }
    puts("Principal components, with their share of the variance and their main traits");
    table_print(&table);
}

static void print_text(const struct subset *subset)
{
    struct table clusters = {0}, inputs = {0};
    print_components(&subset->components);
    printf("%zu of %zu workloads, with their weights\n", subset->tree.cluster_count, subset->names.count);
    for (size_t i = 0; i < subset->tree.cluster_count; i++) {
        table_add(&clusters, "%s", representative_of(subset, i));
        table_add(&clusters, "%.4f", subset->tree.weights[i]);
        add_list(&clusters, "for ", members_of(subset, i));
    }
    table_print(&clusters);
    for (size_t i = 0; i < subset->names.count; i++) {
        if (subset->references[i] == i)
            continue;
        struct words differences = differences_of(subset, i);
        table_add(&inputs, "%s", subset->names.items[i]);
        table_add(&inputs, "%s %s", differences.count ? "is unlike" : "is like",
                  subset->names.items[subset->references[i]]);
        table_add(&inputs, "%.2f away", points_distance(&subset->components, i, subset->references[i]));
        add_list(&inputs, differences.count ? "in " : "", differences);
    }
    if (inputs.count)
        puts("Reduced inputs, against the longest run of the same program");
    table_print(&inputs);
}

static json_t *json_traits(const double *values)
{
    json_t *traits = json_object();
    for (size_t i = 0; i < TRAITS; i++)
        json_object_set_new(traits, trait_names[i], json_number(values[i]));
    return traits;
}

static void print_json(const struct subset *subset)
{
    const struct components *components = &subset->components;
    json_t *kept = json_array(), *representatives = json_array();
    for (size_t i = 0; i < subset->names.count; i++) {
        size_t reference = subset->references[i];
        json_t *scores = json_array();
        for (size_t j = 0; j < components->kept; j++)
            json_array_append_new(scores, json_number(score(subset, i, j)));
        json_print("character", subset->names.items[i], NULL,
                   json_pack("{so so}", "traits", json_traits(subset->characters[i].traits), "scores", scores));
        struct words differences = differences_of(subset, i);
        if (reference != i)
            json_print("input", subset->names.items[i], NULL,
                       json_pack("{so sb so so}", "reference", json_text(subset->names.items[reference]), "alike",
                                 !differences.count, "distance", json_number(points_distance(components, i, reference)),
                                 "differences", json_words(&differences)));
        words_free(&differences);
    }
    for (size_t i = 0; i < components->kept; i++)
        json_array_append_new(kept, json_pack("{so so}", "variance", json_number(components->variances[i]), "loadings",
                                              json_traits(components->loadings + i * TRAITS)));
    for (size_t i = 0; i < subset->tree.cluster_count; i++) {
        struct words members = members_of(subset, i);
        json_array_append_new(representatives,
                              json_pack("{so so so}", "workload", json_text(representative_of(subset, i)), "weight",
                                        json_number(subset->tree.weights[i]), "members", json_words(&members)));
        words_free(&members);
    }
    json_print("subset", NULL, NULL, json_pack("{so so}", "components", kept, "representatives", representatives));
}

static void print_csv(const struct subset *subset)
{
    fputs("workload,representative,weight,component_1,component_2", stdout);
    for (size_t j = 0; j < TRAITS; j++)
        printf(",%s", trait_names[j]);
    puts(",note");
    for (size_t i = 0; i < subset->names.count; i++) {
        size_t cluster = subset->tree.clusters[i];
        csv_text(subset->names.items[i], ',');
        csv_text(representative_of(subset, cluster), ',');
        printf("%.15g,%.15g,%.15g", subset->tree.representatives[cluster] == i ? subset->tree.weights[cluster] : 0,
               score(subset, i, 0), score(subset, i, 1));
        for (size_t j = 0; j < TRAITS; j++)
            printf(",%.15g", subset->characters[i].traits[j]);
        putchar(',');
        csv_note(subset->names.items[i], NULL);
    }
}

static bool plot(const struct subset *subset, const char *path, struct error *error)
{
    char *labels[2];
    for (size_t i = 0; i < COUNT_OF(labels); i++)
        labels[i] = format_text("component %zu (%.0f%% of the variance)", i + 1, 100 * subset->components.variances[i]);
    struct chart chart = {.style = CHART_SCATTER,
                          .title = "The workloads, by their representatives",
                          .x_label = labels[0],
                          .y_label = labels[1]};
    for (size_t i = 0; i < subset->names.count; i++)
        chart_add(&chart, representative_of(subset, subset->tree.clusters[i]), score(subset, i, 0),
                  (struct interval){score(subset, i, 1), NAN, NAN})
            ->label = subset->names.items[i];
    bool written = chart_write_svg(&chart, path, error);
    chart_free(&chart);
    free(labels[0]);
    free(labels[1]);
    return written;
}

bool report_subset(const struct report *report, const struct subset *subset, struct error *error)
{
    const struct options *options = report->options;
    terminal_clear_status();
    (options->json ? print_json : options->csv ? print_csv : print_text)(subset);
    if (report_is_text(report))
        text_note("Note", NULL, NULL);
    return (!options->plot || plot(subset, options->plot, error)) &&
           (!options->dendrogram || dendrogram_write(&subset->tree, &subset->names, options->dendrogram, error));
}
