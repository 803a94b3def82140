/* explore: its spaces, its searches, and the screen that ranks parameters. */
#include "studies/explore/effects.h"
#include "tests/held_command.h"

#include <math.h>
#include <signal.h>
#include <string.h>

SUITE(exploration);

/* 66 independent instructions an iteration, so that CPI is 1 over the least of the width and the integer units. */
#define WIDE "--skip 100K --limit 400K --checkpoints 40 --window 2K --lead 4K -- kernels wide 90000"
#define EXPLORE "livesim explore --json space.yaml "

static json_t *explored(const char *space, const char *options)
{
    write_text("space.yaml", space);
    return event_of(succeed(EXPLORE "%s", options), "exploration", 0);
}

static json_t *on_front(const json_t *exploration, size_t place)
{
    return json_array_get(json_object_get(exploration, "front"), place);
}

static double setting_of(const json_t *design, const char *key)
{
    return number_of(json_object_get(design, "set"), key);
}

Test(exploration, every_search_and_screen_finds_the_design_that_arithmetic_does)
{
    static const char *const ways[] = {"--screen statistical --synthetic 20K", "--screen samples",
                                       "--search anneal --budget 20", "--search random --budget 24"};
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        json_t *found = explored("parameters: {core: {width: 1..6, int_units: 1..6}}\nfinalists: 1\n"
                                 "constraints: [core.width <= 4, core.int_units < core.width]\n",
                                 text("--set power=none --set caches.l3.size=1MiB %s " WIDE, ways[i]));
        json_t *best = on_front(found, 0);
        cr_expect(setting_of(best, "core.width") == 4 && setting_of(best, "core.int_units") == 3, "%s", ways[i]);
        cr_expect_float_eq(value_of(best, "cpi"), 1.0 / 3, 0.01);
        cr_expect(metric_of(best, "cpi", "low") < metric_of(best, "cpi", "high"));
        cr_expect_eq(number_of(found, "designs"), 36);
        cr_expect(i > 1 || (number_of(found, "screened") == 6 && number_of(found, "excluded") == 30));
    }
}

/* A unit beyond the width, or the reverse, costs area and gains nothing. */
Test(exploration, the_front_has_the_balanced_designs_and_keeps_to_the_limits)
{
    const char *space = "parameters: {core.width: [1, 2, 4], core.int_units: [1, 2, 4]}\nfinalists: 1\n";
    json_t *found = explored(text("%sobjectives: [max ipc, power.area_mm2]\n", space), "--plot front.svg " WIDE);
    cr_assert_eq(json_array_size(json_object_get(found, "front")), 3);
    for (size_t i = 0; i < 3; i++)
        cr_expect(setting_of(on_front(found, i), "core.width") == 4 >> i &&
                  setting_of(on_front(found, i), "core.int_units") == 4 >> i);
    cr_expect(strstr(read_text("front.svg"), "The Pareto front"));

    double area = value_of(on_front(found, 1), "power.area_mm2");
    const char *const limits[] = {text("power.area_mm2 <= %f", area + 1e-4), "ipc < 3"};
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        json_t *best = on_front(explored(text("%sconstraints: %s\n", space, limits[i]), WIDE), 0);
        cr_expect_float_eq(value_of(best, "cpi"), 0.5, 0.02, "%s", limits[i]);
    }
}

/* Two bits an entry. */
Test(exploration, a_limit_on_storage_may_be_in_bytes)
{
    json_t *found = explored("parameters: {bpred.entries: [2K, 4K, 8K]}\nconstraints: bpred.storage_bits <= 1 KiB\n",
                             "--set bpred=bimodal --set power=none " WIDE);
    cr_expect(number_of(found, "screened") == 2 && number_of(found, "excluded") == 1);
}

Test(exploration, it_goes_on_after_an_interruption_and_its_files_follow_their_schemas)
{
    succeed("livesim setup mine --limit 3M --checkpoints 40 --window 20K --lead 40K image:small");
    json_t *whole = explored("parameters: {core.width: [2, 4], core.rob: [16, 64], caches.l2.size: [100, 256KiB]}\n"
                             "objectives: power.edp\nscreen: samples\nfinalists: 2\n",
                             "--fresh mine");
    succeed("rm -rf livesim/{samples,history,states}");
    struct ran cut = release_signalled(hold_at("finalists", EXPLORE "--progress mine"), SIGKILL);
    cr_assert_eq(cut.status, 128 + SIGKILL, "%s", cut.errors);
    struct ran ran = succeed(EXPLORE "mine | tee events");
    json_t *resumed = event_of(ran, "exploration", 0);
    cr_expect(json_equal(json_object_get(resumed, "front"), json_object_get(whole, "front")));
    cr_expect_lt(number_of(resumed, "simulated"), number_of(whole, "simulated"), "%s", cut.errors);
    cr_expect_eq(number_of(event_of(succeed(EXPLORE "mine"), "exploration", 0), "simulated"), 0);

    cr_expect(number_of(resumed, "invalid") == 4 && number_of(resumed, "screened") == 4);
    cr_expect(strstr(json_string_value(json_object_get(event_of(ran, "skipped", 3), "message")), "l2"));
    succeed(PYTHON "validate.py " SOURCE_DIR "/schemas/result.schema.json events");
    succeed(PYTHON "validate.py " SOURCE_DIR "/schemas/space.schema.json " SOURCE_DIR "/examples/space.yaml");
    succeed("livesim stop mine");
    cr_expect_eq(stray_processes(), 0);
}

Test(exploration, the_screen_ranks_the_parameter_that_matters_first)
{
    write_text("space.yaml", "parameters: {core.fp_units: [1, 4], core.width: [1, 2], core.load_ports: [1, 2]}");
    struct ran ran = succeed(EXPLORE "--search rank --set power=none " WIDE);
    cr_expect_str_eq(json_string_value(json_object_get(event_of(ran, "effect", 0), "parameter")), "core.width");
    for (int i = 0; i < 3; i++)
        cr_expect_float_eq(number_of(json_object_get(event_of(ran, "effect", i), "changes"), "cpi"), i ? 0 : -0.5,
                           0.01);
}

Test(exploration, each_column_of_the_screen_is_orthogonal_to_the_others_and_to_their_pairs)
{
    for (size_t factors = 1; factors <= MOST_PARAMETERS; factors += 3)
        for (size_t a = 0; a < factors; a++)
            for (size_t b = 0; b <= a; b++) {
                int rows = (int)plackett_burman_rows(factors), pair = 0, triple = 0;
                for (int row = 0; row < rows; row++) {
                    int both = plackett_burman_sign(factors, row, a) * plackett_burman_sign(factors, row, b);
                    pair += both;
                    triple += both * plackett_burman_sign(factors, row, (a + b) % factors);
                }
                if (pair != (a == b ? rows : 0) || triple)
                    cr_assert_fail("columns %zu and %zu of %zu", a, b, factors);
            }
}

Test(exploration, a_bad_space_is_refused_before_anything_runs)
{
    static const char *const cases[][2] = {
        {"search: grid", "the space is empty"},
        {"parameters: {core.rob: []}", "core.rob has no values"},
        {"parameter: {core.rob: 64}", "did you mean \"parameters\"?"},
        {"parameters: {core.rbo: [64, 128]}", "did you mean \"rob\"?"},
        {"parameters: {core.rob: 64, core: {rob: 128}}", "given twice"},
        {"parameters: {core.rob: 128..64}", "128..64"},
        {"parameters: {core.rob: 64}\nobjectives: cip", "did you mean \"cpi\"?"},
        {"parameters: {core.rob: 64}\nobjectives: [cpi, amat, cycles]", "there can be two"},
        {"parameters: {core.rob: 64}\nconstraints: [cpi < 1, cpi > 2]", "\"cpi > 2\" contradicts \"cpi < 1\""},
        {"parameters: {core.rob: [64, 96]}\nconstraints: core.rob > 96", "breaks \"core.rob > 96\""},
        {"parameters: {core.rob: 64}\nconstraints: power.area_mm2 < 1", "meets the constraints"},
        {"parameters: {bpred.entries: 4K}\nconstraints: bpred.storage_bits <= 16 KiB", "meets the constraints"},
        {"parameters: {bpred: [{plugin: gshare}, tage]}", "vary bpred.KEY beside it"},
        {"parameters: {core.rob: 64}\nconstraints: cpi = 1", "is not understood"},
        {"parameters: {core.rob: 64}\nsearch: genetic", "search is one of"},
        {"parameters: {core.rob: 1..1000, core.width: 1..64}\nsearch: grid", "has 64000 designs"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_text("space.yaml", cases[i][0]);
        expect_refusal(2, cases[i][1], "livesim explore space.yaml image");
    }
    expect_refusal(2, "--synthetic has no effect",
                   "livesim explore space.yaml --search rank --screen samples --synthetic 9K image");
    expect_refusal(2, "explore starts with the file of a space", "livesim explore");
}
