/* compare, sweep, design, timeline, warming policies and remembered samples, as a user meets them. */
#include "tests/support.h"

#include <math.h>
#include <string.h>

SUITE(studies);

#define QUICK "--checkpoints 60 --window 30K --lead 100K "

static const char *text_of(const json_t *object, const char *key)
{
    const char *value = json_string_value(json_object_get(object, key));
    return value ? value : "(none)";
}

static bool holds(const json_t *result, const char *metric, double truth)
{
    return metric_of(result, metric, "low") <= truth && truth <= metric_of(result, metric, "high");
}

static double full_metric(const char *options, const char *metric)
{
    return value_of(full_result("mine %s", options), metric);
}

Test(studies, compare_gives_an_interval_on_the_speedup_and_a_verdict)
{
    succeed("livesim setup mine " QUICK "--limit 8M paths:small");
    struct ran ran = succeed("livesim compare --json -m hp -m lp -m hp mine --ci 3%% --plot pair.svg");
    json_t *slower = event_of(ran, "result", 0), *same = event_of(ran, "result", 1);
    cr_expect(holds(slower, "speedup", full_metric("", "cpi") / 3.5 / (full_metric("-m lp", "cpi") / 1.7)));
    cr_expect_str_eq(text_of(slower, "verdict"), "slower");
    cr_expect_str_eq(text_of(json_object_get(slower, "baseline"), "machine"), "hp");
    cr_expect_str_eq(text_of(same, "verdict"), "not distinguishable");
    cr_expect(holds(same, "speedup", 1));
    succeed("python3 -c 'import xml.dom.minidom as x; assert len(x.parse(\"pair.svg\").getElementsByTagName(\"path\")) "
            "== 2'");

    json_t *clocked = compare_result("mine --set frequency=7GHz");
    cr_expect_float_eq(value_of(clocked, "speedup"), 2, 1e-9);
    cr_expect(
        strstr(succeed("livesim compare mine --set memory.latency=10 --ci 5%%").output, "Verdict: faster than hp."));
    json_t *misses = compare_result("mine --set caches.l1d.size=4K --metric l1d.mpki --ci 20%%");
    cr_expect(
        holds(misses, "ratio", full_metric("--set caches.l1d.size=4K", "l1d.mpki") / full_metric("", "l1d.mpki")));
    succeed("livesim stop mine");
}

Test(studies, a_sweep_has_a_result_for_each_point_of_its_grid)
{
    /* A dependent load that misses the L2 costs 15 cycles more than the L3's latency, and a loop has 4 instructions. */
    const char *sweep = "livesim sweep caches.l3.latency=10..40*2 caches.l1d.latency=4,8 " QUICK "--skip 3M --limit 3M";
    struct ran ran = succeed("%s --json --plot 'a<b.svg' -- kernels chase2048 9000000", sweep);
    for (int point = 0; point < 6; point++) {
        json_t *result = event_of(ran, "result", point), *set = json_object_get(result, "set");
        double l3 = 10 << point / 2, l1 = point % 2 ? 8 : 4;
        cr_expect(number_of(set, "caches.l3.latency") == l3 && number_of(set, "caches.l1d.latency") == l1);
        cr_expect_float_eq(value_of(result, "cpi"), (l1 + 11 + l3) / 4, 0.01);
        cr_expect_float_eq(value_of(result, "speedup"), 35 / (l1 + 11 + l3), 0.001);
    }
    cr_expect(json_equal(event_of(ran, "result", 5), result_of(ran)));
    succeed("python3 -c 'import xml.dom.minidom as x; x.parse(\"a<b.svg\")'");
    ran = succeed("livesim sweep caches.l2.size=128KiB..384KiB+128K -- kernels chase128 1000");
    cr_expect(strstr(ran.output, "  256KiB ") && strstr(ran.output, "  384KiB ") && strstr(ran.output, "●"), "%s",
              ran.output);
}

static double simulated(const char *options)
{
    return number_of(run_result("mine --jobs 1 --plugin-path . %s", options), "simulated");
}

Test(studies, samples_are_remembered_and_never_stale)
{
    succeed("livesim setup mine --checkpoints 100 --window 30K --lead 100K image:small");
    cr_expect_eq(simulated(""), 0, "calibration has simulated these");
    json_t *first = run_result("mine --jobs 1 -m mp --ci 20%%"), *again = run_result("mine -m mp --ci 20%%");
    cr_expect_eq(number_of(first, "simulated"), number_of(first, "samples"));
    cr_expect_eq(number_of(again, "simulated"), 0);
    cr_expect(json_equal(json_object_get(first, "metrics"), json_object_get(again, "metrics")));
    json_t *tighter = run_result("mine --jobs 1 -m mp --ci 1%%");
    cr_expect_gt(number_of(tighter, "samples"), number_of(first, "samples"));
    cr_expect_eq(number_of(tighter, "simulated"), number_of(tighter, "samples") - number_of(first, "samples"));
    cr_expect(simulated("-m mp --ci 20% --fresh") > 0 && simulated("-m mp --ci 20% --window 20K") > 0 &&
              simulated("-m mp --ci 20% --warm cold") > 0);
    /* The samples of lp fork from a pass, which takes more than are needed at once. None is simulated twice. */
    double ahead = simulated("-m lp --ci 20%");
    cr_expect(ahead > 0 && simulated("-m lp --ci 20%") == 0);
    cr_expect_eq(ahead + simulated("-m lp --ci 0.1%"), 100);

    /* The same name and path, with other content. */
    succeed("cp " BUILD_DIR "/plugins/.libs/twolevel.so own.so");
    cr_expect(simulated("--set bpred.plugin=own --ci 20%") > 0 && simulated("--set bpred.plugin=own --ci 20%") == 0);
    cr_expect_gt((succeed("echo >>own.so"), simulated("--set bpred.plugin=own --ci 20%")), 0);
    succeed("for entry in livesim/samples/*; do printf x | dd of=$entry bs=1 seek=40 conv=notrunc; done");
    again = run_result("mine -m mp --ci 20%%");
    cr_expect(number_of(again, "simulated") > 0 &&
              json_equal(json_object_get(first, "metrics"), json_object_get(again, "metrics")));
    cr_expect(
        strstr(succeed("XDG_CACHE_HOME=/dev/null livesim run mine -m mp --ci 20%%").errors, "will not be remembered"));
    succeed("livesim stop mine");
}

Test(studies, each_warming_policy_leaves_the_misses_that_it_should)
{
    /* A ring of 8,192 lines fits the L3, and takes 32,768 instructions a lap, at 35 cycles a warm load or 145 a cold
     * one. 5,000 instructions fill the pipeline before a window of two laps. */
    const double warm = 35.0 / 4, lap = 32768;
    static const struct {
        const char *policy;
        double unwarmed_instructions, measured;
    } cases[] = {
        {"livecache", 0, 65536},
        {"livecache:0", 0, 65536},
        {"trend", 0, 65536},
        {"reuse", 0, 65536},
        {"cold", 32768 - 5000, 65536},
        {"functional:20K", 32768 - 20000, 65536},
        {"functional:40K", 0, 65536},
        {"prime:25", 32768 - 5000 - 16384, 49152},
        {"cold --window 16384", 16384, 16384},
    };
    succeed("livesim setup mine --checkpoints 30 --window 65536 --lead 100K --skip 1M --limit 4M -- kernels chase512 "
            "9000000");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        json_t *result = run_result("mine --warm %s", cases[i].policy);
        double expected = warm + 110.0 / 4 * cases[i].unwarmed_instructions / cases[i].measured;
        cr_expect_float_eq(value_of(result, "cpi"), expected, 0.02, "%s: %g", cases[i].policy, value_of(result, "cpi"));
        if (strcmp(cases[i].policy, "reuse") == 0)
            cr_expect_float_eq(value_of(result, "warmup"), lap, 1024);
        if (strcmp(cases[i].policy, "trend") == 0)
            cr_expect_eq(value_of(result, "warmup"), 8 * 4096);
    }
    expect_refusal(2, "set it up with --lead 200000", "livesim run mine --warm functional:200K");
    expect_refusal(2, "set it up with --window 100000", "livesim run mine --window 100K");
    succeed("livesim stop mine");
}

Test(studies, design_shows_the_cold_start_and_warns_of_a_predictor_that_is_still_learning)
{
    struct ran ran =
        succeed("livesim design --json --window 32K --lead 128K --skip 1M --limit 5M -- kernels chase512 9000000");
    json_t *curve = json_object_get(result_of(ran), "warmups"),
           *advice = json_object_get(result_of(ran), "recommended");
    cr_expect_float_eq(number_of(json_array_get(curve, 0), "cold_error"), 110.0 / 35 * (32768 - 5000) / 32000, 0.01);
    cr_expect_float_eq(number_of(json_array_get(curve, 5), "cold_error"), 0, 1e-3);
    cr_expect(number_of(advice, "lead") == 4000 && number_of(advice, "window") == 4000, "%s", ran.output);
    cr_expect(!strstr(ran.errors, "still learning"));
    ran = succeed("livesim design --window 20K --lead 20K --set bpred.entries=64K script:small");
    cr_expect(strstr(ran.errors, "still learning") && strstr(ran.output, "Recommended: setup --lead 80K"), "%s%s",
              ran.output, ran.errors);
}

Test(studies, a_timeline_shows_the_phases_as_clusters)
{
    /* The ring is built at under 2 cycles an instruction, and then chased at 35 / 4. */
    succeed("livesim setup mine " QUICK "--limit 4M -- kernels chase2048 9000000");
    json_t *points = json_object_get(result_of(succeed("livesim timeline --json mine --plot t.svg")), "timeline");
    json_t *first = json_array_get(points, 0), *last = json_array_get(points, 59);
    double weight = 0;
    for (size_t i = 0; i < 60; i++)
        weight += number_of(json_array_get(points, i), "weight");
    cr_expect_float_eq(weight, 1, 1e-9);
    cr_expect_float_eq(number_of(last, "cpi"), 35.0 / 4, 0.01);
    cr_expect(number_of(last, "cluster") == 0 && number_of(first, "cluster") > 0 &&
              number_of(json_array_get(points, 5), "cpi") < 2);
    cr_expect(strstr(succeed("livesim timeline mine").output, "8.750\n  b "));
    succeed("livesim stop mine");
}

Test(studies, bad_requests_are_refused_before_the_program_runs)
{
    static const char *const cases[][2] = {
        {"run --warm hot", "\"hot\" is not a policy"},
        {"run --warm prime", "needs an amount: prime:PERCENT"},
        {"run --warm prime:100", "nothing to measure"},
        {"run --plot /absent/a.svg", "--plot /absent/a.svg: No such file"},
        {"run --plot a.png", "plots are SVG"},
        {"compare", "needs a second machine"},
        {"compare -m hp -m mp --metric l3.mpki", "mp: there is no metric \"l3.mpki\""},
        {"sweep", "starts with what to vary"},
        {"sweep core.rob=", "a value is empty"},
        {"sweep core.rob=512..32*2", "the range 512..32*2 is empty"},
        {"sweep 'core.rob=32..64*1'", "never advances"},
        {"sweep core.rob=a..b", "a number at each end"},
        {"sweep core.rob=64,0", "core.rob: 0 is out of range"},
        {"sweep core.robb=1,2", "did you mean \"rob\"?"},
        {"sweep core.rob=1 core.rob=2", "swept twice"},
        {"sweep core.rob=1..100 core.width=1..50", "limit of 4096 points"},
        {"sweep caches.l2.size=256K,1000", "not a whole number of sets"},
        {"design --metric nothing", "no metric \"nothing\""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_refusal(2, cases[i][1], text("livesim %s -- filter ran", cases[i][0]));
    cr_expect_neq(shell("test -e ran").status, 0);
}

static bool covers(const json_t *estimate, const json_t *truth, const char *metric)
{
    double value = value_of(truth, metric);
    return metric_of(estimate, metric, "low") <= value && value <= metric_of(estimate, metric, "high");
}

Test(studies, a_policy_converges_with_history_and_says_that_it_has_not_without)
{
    /* A cycle through twice the L3, of which DRRIP keeps nearly half and LRU nothing. */
    const char *machine = "--json --set caches.l3.size=1MiB --set caches.l3.replacement";
    succeed("livesim setup mine --checkpoints 40 --window 10K --lead 10K --skip 3M --limit 4M -- kernels chase2048 "
            "9000000");
    json_t *estimate = result_of(succeed("livesim run --ci 5%% mine %s=drrip", machine));
    cr_expect(covers(estimate, result_of(succeed("livesim full mine %s=drrip", machine)), "cpi"));
    cr_expect(json_is_true(json_object_get(estimate, "converged")));
    estimate = result_of(succeed("livesim run --warm livecache mine %s=drrip", machine));
    cr_expect(json_is_false(json_object_get(estimate, "converged")) &&
              strstr(json_string_value(json_object_get(estimate, "note")), "as LRU would leave them"));
    estimate = result_of(succeed("livesim run --warm livecache mine %s=lru", machine));
    cr_expect(json_is_true(json_object_get(estimate, "converged")));
    succeed("livesim stop mine");
}

Test(studies, without_history_predictors_that_are_still_learning_widen_the_interval_of_mispredictions)
{
    const char *region = "--json --skip 5M --limit 20M script:small";
    json_t *estimate = result_of(succeed(
        "livesim run --warm livecache --checkpoints 100 --window 50K --lead 100K --metric bpred.mpki %s", region));
    json_t *truth = result_of(succeed("livesim full --lead 5M %s", region));
    cr_expect_gt(value_of(estimate, "bpred.mpki"), 1.1 * value_of(truth, "bpred.mpki"));
    cr_expect(covers(estimate, truth, "bpred.mpki") &&
              strstr(json_string_value(json_object_get(estimate, "note")), "with history"));
}

Test(studies, a_machine_against_itself_has_intervals_for_its_other_metrics)
{
    json_t *same = compare_result("--set core.rob=192 --checkpoints 40 --window 10K --limit 2M image");
    cr_expect(metric_of(same, "speedup", "low") == 1 && metric_of(same, "speedup", "high") == 1);
    cr_expect_lt(metric_of(same, "l3.mpki", "low"), metric_of(same, "l3.mpki", "high"));
    cr_expect_leq(metric_of(same, "l3.miss_rate", "high"), 1);
}
