/* SMARTS and SimPoint. */
#include "base/random.h"
#include "studies/simpoint/files.h"
#include "tests/support.h"

#include <math.h>
#include <string.h>

SUITE(methods);

/* Every fourth instruction is a load from a ring of 2 MiB, which only the L3 holds. */
#define CHASE "--skip 2M --limit 1M --lead 200K -- kernels chase2048 9000000"
#define IMAGE "-m lp --limit 6M --lead 90K image:small"

static json_t *answer_of(const char *method, const char *options)
{
    return run_result("--method %s %s", method, options);
}

Test(methods, smarts_and_simpoint_are_near_the_truth_on_any_number_of_jobs)
{
    double truth = value_of(full_result(IMAGE), "cpi");
    json_t *smarts = answer_of("smarts", "--jobs 2 --ci 30% " IMAGE),
           *simpoint = answer_of("simpoint", "--jobs 2 " IMAGE);
    cr_expect_str_eq(json_string_value(json_object_get(smarts, "method")), "smarts");
    cr_expect(metric_of(smarts, "cpi", "low") < truth && truth < metric_of(smarts, "cpi", "high"));
    cr_expect_float_eq(value_of(smarts, "cycles"), 6e6 * value_of(smarts, "cpi"), 1e-3);
    cr_expect_float_eq(value_of(simpoint, "cpi") / truth, 1, 0.1);
    cr_expect(json_is_null(json_object_get(json_object_get(json_object_get(simpoint, "metrics"), "cpi"), "low")));
    cr_expect(strstr(json_string_value(json_object_get(simpoint, "note")), "no confidence interval"));
    cr_expect(json_equal(json_object_get(answer_of("smarts", "--jobs 1 --ci 30% " IMAGE), "metrics"),
                         json_object_get(smarts, "metrics")));
    cr_expect(json_equal(json_object_get(answer_of("simpoint", "--jobs 1 " IMAGE), "metrics"),
                         json_object_get(simpoint, "metrics")));
}

Test(methods, smarts_warms_from_translated_code_as_from_the_interpreter)
{
    static const char *const targets[] = {"--limit 4M script:small", "--limit 4M heat:small"},
                             *const metrics[] = {"cpi", "bpred.mpki", "l1i.mpki", "l1d.mpki", "l2.mpki", "l3.mpki"};
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        json_t *translated = answer_of("smarts", text("--ci 50%% %s", targets[i])),
               *interpreted = answer_of("smarts", text("--ci 50%% --engine interpreter %s", targets[i]));
        for (size_t j = 0; j < COUNT_OF(metrics); j++) {
            double truth = value_of(interpreted, metrics[j]);
            cr_expect_leq(fabs(value_of(translated, metrics[j]) - truth), 0.002 * truth, "%s: %s", targets[i],
                          metrics[j]);
        }
    }
}

/* The units that SMARTS takes are rows of a time series, so their mean and variance can be worked out from one. */
Test(methods, the_interval_of_smarts_follows_from_the_variation_of_its_units)
{
    const char *coin = "--skip 100K --limit 3M -- kernels coin 900000";
    double variation = strtod(succeed("livesim full --csv --interval 1K --metric bpred.mpki %s | awk -F, 'NR > 1 { "
                                      "n++; s += $5; q += $5 * $5 } END { print sqrt(q / n - (s / n) ^ 2) / (s / n) }'",
                                      coin)
                                  .output,
                              NULL);
    json_t *answer = answer_of("smarts", text("--metric bpred.mpki --ci 0.1%% %s", coin));
    double units = number_of(answer, "samples"),
           width = metric_of(answer, "bpred.mpki", "high") / value_of(answer, "bpred.mpki") - 1;
    cr_expect_float_eq(width / (1.96 * variation / sqrt(units)), 1, 0.15);
    cr_expect(json_is_false(json_object_get(answer, "converged")));
    const char *advice = strstr(json_string_value(json_object_get(answer, "note")), "would take about ");
    cr_assert_not_null(advice);
    cr_expect_float_eq(strtod(advice + strlen("would take about "), NULL) / pow(1.96 * variation / 0.001, 2), 1.2,
                       0.35);
}

Test(methods, smarts_goes_again_with_as_many_units_as_the_first_pass_calls_for)
{
    const char *options = "--set core=functional --set bpred=bimodal --set power=none --warm stitch --metric "
                          "bpred.mpki --limit 200M -- kernels coin 90000000";
    json_t *first = answer_of("smarts", text("--ci 10%% %s", options));
    double width = metric_of(first, "bpred.mpki", "high") / value_of(first, "bpred.mpki") - 1;
    json_t *second = answer_of("smarts", text("--ci %.9f %s", 0.95 * width, options));
    cr_expect_eq(number_of(first, "samples"), 10000);
    cr_expect_float_eq(number_of(second, "samples"), 1.2 * 10000 / (0.95 * 0.95), 2);
    cr_expect_eq(number_of(second, "simulated"), 10000 + number_of(second, "samples"));
    cr_expect(json_is_true(json_object_get(second, "converged")));
}

Test(methods, the_warming_policies_apply_to_both)
{
    static const struct {
        const char *method, *policy;
        double low, high; /* cycles a load */
    } cases[] = {
        {"smarts", "continuous", 34.9, 35.2},
        {"smarts", "livecache:5K", 34.9, 35.2},
        {"smarts", "structures:l3", 34, 35.2},
        {"smarts", "cold", 144, 146},
        {"smarts", "prime:50", 144, 146},
        {"smarts", "stitch", 40, 120},
        {"simpoint --interval 10K --clusters 2", "livecache", 34.9, 35.2},
        {"simpoint --interval 10K --clusters 2", "continuous", 34.9, 35.2},
        {"simpoint --interval 10K --clusters 1", "stitch", 144, 146},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double cycles = 4 * value_of(answer_of(cases[i].method, text("--warm %s " CHASE, cases[i].policy)), "cpi");
        cr_expect(cycles > cases[i].low && cycles < cases[i].high, "%s, %s: %g", cases[i].method, cases[i].policy,
                  cycles);
    }
    json_t *tiny = answer_of("smarts", "-- kernels chain 10");
    cr_expect_str_eq(json_string_value(json_object_get(tiny, "method")), "full");
    cr_expect_eq(value_of(tiny, "cycles"), value_of(full_result("-- kernels chain 10"), "cycles"));
}

/* Three phases that share no block, of 50, 30 and 20 intervals, each with noise in twenty blocks. */
Test(methods, simpoint_finds_planted_phases)
{
    for (uint64_t seed = 1; seed <= 5; seed++) {
        struct random random = random_seeded(seed, RANDOM_TESTS);
        struct vectors vectors = {allocate(100, sizeof *vectors.items), 100};
        for (uint64_t i = 0; i < vectors.count; i++)
            for (uint64_t block = 1, phase = (i >= 50) + (i >= 80); block <= 20; block++) {
                double noise = (double)random_below(&random, 40);
                APPEND(vectors.items[i].blocks, vectors.items[i].count,
                       (struct block_count){20 * phase + block, 1000 + noise});
            }
        struct simpoints points = phases_choose(&vectors, 10, seed);
        cr_assert_eq(points.count, 3);
        static const double shares[] = {0.5, 0.3, 0.2};
        for (size_t i = 0; i < points.count; i++) {
            cr_expect_eq((size_t)((points.items[i].interval >= 50) + (points.items[i].interval >= 80)), i);
            cr_expect_float_eq(points.items[i].weight, shares[i], 0.002);
        }
        free(points.items);
        vectors_free(&vectors);
    }
}

Test(methods, of_equal_intervals_simpoint_takes_the_one_in_the_middle)
{
    struct vectors vectors = {allocate(101, sizeof *vectors.items), 101};
    for (size_t i = 0; i < vectors.count; i++)
        APPEND(vectors.items[i].blocks, vectors.items[i].count, (struct block_count){1, 1000});
    struct simpoints points = phases_choose(&vectors, 1, 1);
    cr_expect(points.count == 1 && points.items[0].interval == 50);
    free(points.items);
    vectors_free(&vectors);
}

#define SHORT "-m lp --limit 1050K --lead 50K --interval 100K image:small"

Test(methods, simpoints_files_go_out_and_come_back)
{
    double cpi = value_of(answer_of("simpoint", "--save-simpoints own " SHORT), "cpi");
    cr_expect_str_eq(succeed("tr -d T <own.bb | awk -F'[: ]+' '{ s = 0; for (i = 3; i <= NF; i += 2) s += $i; print s "
                             "}' | uniq -c | xargs")
                         .output,
                     "10 100000 1 50000\n");
    succeed("cut -d' ' -f2 own.weights | diff - <(cut -d' ' -f2 own.simpoints)");
    cr_expect_eq(value_of(answer_of("simpoint", "--simpoints own.simpoints " SHORT), "cpi"), cpi);
    cr_expect_eq(value_of(answer_of("simpoint", "--vectors own.bb " SHORT), "cpi"), cpi);

    /* The loop of this kernel is one block of 66 instructions. */
    answer_of("simpoint", "--save-simpoints loop --interval 66K --skip 100K --limit 66K -- kernels chain 9000");
    cr_expect_geq(strtod(succeed("tr ' ' '\\n' <loop.bb | cut -d: -f3 | sort -n | tail -1").output, NULL), 66000 - 66);

    write_text("mine.simpoints", "\xef\xbb\xbf# from another tool\r\n7 4\r\n\r\n 2\t1");
    write_text("other", "0.125 1\n3.75e-1 4\n");
    json_t *weighted = answer_of("simpoint", "--warm continuous --simpoints mine.simpoints --weights other " SHORT);
    struct ran series = succeed("livesim full --json " SHORT);
    double rates[] = {number_of(json_object_get(event_of(series, "interval", 2), "values"), "bpred.mpki"),
                      number_of(json_object_get(event_of(series, "interval", 7), "values"), "bpred.mpki")};
    cr_expect_float_eq(value_of(weighted, "bpred.mpki"), 0.25 * rates[0] + 0.75 * rates[1], 1e-9);
    cr_expect(strstr(json_string_value(json_object_get(weighted, "note")), "the weights add up to 0.5"));
}

Test(methods, a_malformed_simpoint_file_is_refused_with_its_line)
{
    static const char *const pairs[][3] = {
        {"1 0\n2 x\n", "1 0\n", "p.simpoints:2: \"2 x\" is not two whole numbers"},
        {"1 0\n-2 1\n", "1 0\n", "p.simpoints:2:"},
        {"0.5 0\n", "1 0\n", "p.simpoints:1:"},
        {"1 0 0\n", "1 0\n", "p.simpoints:1:"},
        {"99999999999999999999 0\n", "1 0\n", "p.simpoints:1:"},
        {"1 0\n\n2 0\n", "1 0\n", "p.simpoints:3: line 1 has the same cluster"},
        {"1 0\n11 1\n", "0.5 0\n0.5 1\n", "p.simpoints:2: there is no interval 11, since the run has 11"},
        {"1 0\n2 1\n", "1 0\n", "p.simpoints:2: p.weights has no weight for cluster 1"},
        {"1 0\n", "0,5 0\n", "p.weights:1:"},
        {"1 0\n", "nan 0\n", "p.weights:1:"},
        {"1 0\n", "7 0\n", "p.weights:1: \"7 0\" is not a weight from 0 to 1"},
        {"1 0\n", "0.5 0\n0.5 3\n", "p.weights:2: p.simpoints has no point for cluster 3"},
        {"1 0\n", "0.5 0\n0.5 0\n", "p.weights:2: cluster 0 has a weight already"},
        {"1 0\n", "0 0\n", "all the weights are 0"},
        {"\n", "1 0\n", "p.simpoints: it has no entries"},
    };
    for (size_t i = 0; i < COUNT_OF(pairs); i++) {
        write_text("p.simpoints", pairs[i][0]);
        write_text("p.weights", pairs[i][1]);
        expect_refusal(2, pairs[i][2], "livesim run --method simpoint --simpoints p.simpoints " SHORT);
    }
    static const char *const vectors[][2] = {
        {"T:1:5\n:2:5\n", "v.bb:2: a vector starts with T"},
        {"T:1:5 :2\n", "v.bb:1: \":2\" is not :BLOCK:COUNT"},
        {"T:1:5\nT:1:-5\n", "v.bb:2:"},
        {"T:1:5\nT\n", "v.bb:2: this vector counts no instructions"},
        {"T:1:5\nT:1:5\n", "v.bb has 2 vectors, and the run has 11 intervals"},
    };
    for (size_t i = 0; i < COUNT_OF(vectors); i++) {
        write_text("v.bb", vectors[i][0]);
        expect_refusal(2, vectors[i][1], "livesim run --method simpoint --vectors v.bb " SHORT);
    }
}

Test(methods, options_of_another_method_are_refused)
{
    static const char *const cases[][2] = {
        {"run --interval 1M", "--interval has no effect with --method live"},
        {"run --warm stitch", "needs the run before a window"},
        {"run --method smarts --checkpoints 50", "--checkpoints has no effect with --method smarts"},
        {"run --method simpoint --ci 1%", "--ci has no effect with --method simpoint"},
        {"run --method smarts --set cores=2", "timed threads"},
        {"run --method simpoint --weights w", "--simpoints, which is not given"},
        {"run --method simpoint --save-simpoints nowhere/x", "nowhere/x.bb"},
        {"compare --set core.rob=64 --method smarts", "only for run"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_refusal(2, cases[i][1], text("livesim %s image", cases[i][0]));
}
