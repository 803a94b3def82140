/* subset: principal components, Ward's clusters, and the suite that comes of them. */
#include "studies/subset/tree.h"
#include "tests/support.h"

#include <math.h>
#include <string.h>

SUITE(subsets);

/* But for scale and offset, the columns are x, y, z and a constant. The first two correlate by 12/20, and z with
 * neither. So the components are x + y, z and x - y, with variances of 1.6, 1 and 0.4. */
Test(subsets, the_principal_components_are_those_worked_out_on_paper)
{
    const double x[] = {-3, -1, 1, 3}, y[] = {-1, -3, 3, 1}, z[] = {1, -1, -1, 1};
    double table[4][4];
    for (size_t i = 0; i < 4; i++)
        memcpy(table[i], (double[]){1000 * x[i] + 7, y[i] / 8 - 2, 3 * z[i], 0.1}, sizeof table[i]);
    struct components found = components_of(table[0], 4, 4);
    const double variances[] = {1.6 / 3, 1.0 / 3, 0.4 / 3, 0}, loadings[] = {M_SQRT1_2, M_SQRT1_2, 0, 0, 0, 0, 1, 0};
    cr_expect_eq(found.kept, 3);
    for (size_t i = 0; i < COUNT_OF(loadings); i++)
        cr_expect_float_eq(found.loadings[i], loadings[i], 1e-12);
    for (size_t i = 0; i < 4; i++) {
        cr_expect_float_eq(found.variances[i], variances[i], 1e-12);
        cr_expect_float_eq(found.scores[4 * i], (x[i] + y[i]) / sqrt(2 * 20.0 / 3), 1e-12);
        cr_expect_float_eq(found.scores[4 * i + 1], z[i] / sqrt(4.0 / 3), 1e-12);
        cr_expect_float_eq(fabs(found.scores[4 * i + 2]), fabs(x[i] - y[i]) / sqrt(2 * 20.0 / 3), 1e-12);
    }
    components_free(&found);
}

/* Groups of m and n points, with centres d apart, join at d × √(2mn / (m + n)). */
Test(subsets, points_on_a_line_join_at_the_heights_of_wards_formula)
{
    struct components points = {.rows = 5, .columns = 1, .kept = 1, .scores = (double[]){0, 1, 5, 7, 20}};
    const double heights[] = {1, 2, 5.5 * M_SQRT2, 16.75 * sqrt(1.6)};
    struct tree tree = tree_grow(&points, (double[]){1, 1, 1, 1, 1}, 2);
    for (size_t i = 0; i < COUNT_OF(heights); i++)
        cr_expect_float_eq(tree.joins[i].height, heights[i], 1e-12);
    cr_expect(tree.representatives[0] == 2 && tree.representatives[1] == 4 && tree.weights[0] == 0.8);
    tree_free(&tree);

    tree = tree_grow(&points, (double[]){1, 6, 1, 1, 1}, 2);
    cr_expect_eq(tree.representatives[0], 1);
    cr_expect_float_eq(tree.weights[0], 0.9, 1e-12);
    tree_free(&tree);
}

Test(subsets, representatives_that_are_off_centre_are_so_in_opposite_ways)
{
    struct components points = {.rows = 4, .columns = 1, .kept = 1, .scores = (double[]){0, 2, 10, 12}};
    struct tree tree = tree_grow(&points, (double[]){1, 1, 1, 1}, 2);
    cr_expect_eq(points.scores[tree.representatives[0]] + points.scores[tree.representatives[1]], 12);
    tree_free(&tree);
}

static double trait_of(struct ran ran, int workload, const char *trait)
{
    return number_of(json_object_get(event_of(ran, "character", workload), "traits"), trait);
}

Test(subsets, loops_are_told_apart_and_their_representatives_run_as_a_suite)
{
    static const char *const runs[] = {"chain 9000, limit: 400K", "chain 9000, limit: 200K, weight: 2",
                                       "chase128 90000, limit: 100K", "chase128 90000, limit: 150K"};
    const char *suite = "workloads:\n";
    for (size_t i = 0; i < COUNT_OF(runs); i++)
        suite = text("%s  - {name: w%zu, program: kernels, skip: 150K, arguments: %s}\n", suite, i, runs[i]);
    write_text("all.yaml", suite);
    struct ran ran =
        succeed("mkdir away && livesim subset --json all.yaml --lead 100K --clusters 2 -o away/kept.yaml --plot "
                "scatter.svg --dendrogram tree.svg | tee events");
    cr_expect_float_eq(trait_of(ran, 0, "ilp_256"), 66.0 / 64, 0.01);
    cr_expect_float_eq(trait_of(ran, 0, "branches"), 1.0 / 66, 0.001);
    cr_expect_float_eq(trait_of(ran, 2, "loads"), 0.25, 0.001);
    cr_expect_float_eq(trait_of(ran, 2, "mpki_64kib"), 250, 1);
    cr_expect_lt(trait_of(ran, 2, "mpki_256kib"), 1);
    cr_expect(json_is_true(json_object_get(event_of(ran, "input", 0), "alike")));
    cr_expect(json_is_false(json_object_get(event_of(ran, "input", 1), "alike")));
    cr_expect(strstr(read_text("scatter.svg"), ">w3<") && strstr(read_text("tree.svg"), ">w3<"));
    succeed(PYTHON "validate.py " SOURCE_DIR "/schemas/result.schema.json events");

    json_t *mean = result_of(succeed("cd / && livesim run --json --lead 100K \"$OLDPWD/away/kept.yaml\""));
    cr_expect_float_eq(value_of(mean, "cpi"), pow(64.0 / 66, 0.6) * pow(15.0 / 4, 0.4), 0.02);

    expect_refusal(2, "--clusters 5 needs as many workloads, and there are 4", "livesim subset --clusters 5 all.yaml");
    expect_refusal(2, "would replace the suite", "livesim subset all.yaml -o ./all.yaml");
    expect_refusal(2, "at least two workloads", "livesim subset image");
    expect_refusal(2, "two workloads are called \"image\"", "livesim subset image image");
}

Test(subsets, workloads_that_are_set_up_are_written_as_themselves)
{
    succeed("for name in image heat; do livesim setup $name --limit 100K $name:small; done");
    succeed("livesim subset image heat --clusters 2 -o kept.yaml");
    cr_expect_eq(number_of(event_of(succeed("livesim run --json kept.yaml"), "result", 0), "instructions"), 1e5);
    succeed("livesim stop image && livesim setup image --limit 200K image");
    write_text("plain.yaml", "workloads: [{target: image, limit: 200K}]");
    cr_expect_eq(number_of(run_result("plain.yaml"), "instructions"), 2e5);
    succeed("livesim stop image heat");
}
