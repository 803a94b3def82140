/* Programs that tests/guests/parts.c puts together: random ones on random machines, and those that have shown a fault.
 * `make generated` tries many more. */
#include "tests/loops.h"
#include "tests/support.h"

#include <math.h>
#include <string.h>

SUITE(generated);

#define GENERATE PYTHON "generator/generate.py " BUILD_DIR " --jobs 1 "
#define PARTS "-- " GUESTS "parts "
#define SHORT_SAMPLES "--checkpoints 40 --window 10K --lead 10K "

/* A few cases reach the same code, and the sanitizers make each four times as slow. */
#ifdef LIVESIM_SANITIZED
#define CASES(usual) 3
#else
#define CASES(usual) (usual)
#endif

Test(generated, samples_agree_with_the_full_run)
{
    succeed(GENERATE "--cases %d --checks run", CASES(14));
}

Test(generated, so_do_smarts_simpoint_and_chunks)
{
    succeed(GENERATE "--cases %d --checks smarts simpoint chunks", CASES(8));
}

Test(generated, warming_leaves_the_caches_as_the_full_run_does)
{
    succeed(GENERATE "--cases %d --checks windows", CASES(20));
}

Test(generated, remembered_runs_are_as_fresh_ones)
{
    succeed(GENERATE "--cases %d --checks remembered", CASES(10));
}

/* Each of 4096 records is read at its first byte, and then across the end of that line. All stay in the last level, so
 * they add two misses each, where without the crossing they add one. */
Test(generated, both_lines_of_an_access_that_crosses_one_are_warmed_by_every_method)
{
    static const char *const programs[] = {PARTS "1 look_up:150000:524288:60:1:0",
                                           PARTS "1 update:150000:524288:63:1:0",
                                           "--engine interpreter " PARTS "1 look_up:150000:524288:57:1:0",
                                           "-- " GUESTS "native/parts 1 look_up:150000:524288:60:1:0"};
    static const char *const methods[] = {"run " SHORT_SAMPLES,
                                          "run --warm livecache " SHORT_SAMPLES,
                                          "run --method smarts",
                                          "run --method smarts --warm livecache",
                                          "run --method simpoint --lead 10K",
                                          "full --jobs 2 --lead 10K"};
    double within_lines = value_of(full_result(PARTS "1 look_up:150000:524288:56:1:0"), "l3.misses");
    cr_expect_float_eq(value_of(full_result("%s", programs[0]), "l3.misses") - within_lines, 4096, 10);
    for (size_t i = 0; i < COUNT_OF(programs); i++) {
        double truth = value_of(full_result("--set memory.latency=10 %s", programs[i]), "l3.misses");
        for (size_t j = 0; j < COUNT_OF(methods); j++) {
            json_t *estimate =
                result_of(succeed("livesim %s --json --set memory.latency=10 %s", methods[j], programs[i]));
            cr_expect_lt(value_of(estimate, "l3.misses"), 1.5 * truth, "%s %s", methods[j], programs[i]);
        }
    }
}

/* A lead has too few of this stream's misses for the prefetcher to find an offset that is in time. */
Test(generated, a_prefetcher_that_needs_timing_learns_from_the_history)
{
    succeed("livesim setup w " SHORT_SAMPLES PARTS "1 sweep:500000:8000000:13:1:0");
    const char *machine = "--set caches.l2.prefetcher=bestoffset w";
    double truth = value_of(full_result("%s", machine), "cpi");
    cr_expect_float_eq(value_of(run_result("%s", machine), "cpi") / truth, 1, 0.03);
    cr_expect(json_is_false(json_object_get(run_result("--ci 50%% %s", machine), "converged")));
    cr_expect(json_is_false(json_object_get(full_result("--jobs 2 --chunking equal %s", machine), "converged")));
    cr_expect_gt(value_of(run_result("--warm livecache %s", machine), "cpi") / truth, 1.1);
}

/* All the misses come at the start. Without a prefetcher, each is one read of memory. */
Test(generated, the_reads_of_dram_are_its_misses_in_a_burst_too)
{
    succeed("livesim setup w " SHORT_SAMPLES PARTS "1 look_up:150000:262144:8:1:0");
    double truth = value_of(full_result("--set memory=dram w"), "l3.misses");
    cr_expect_float_eq(value_of(run_result("--set memory=dram w"), "memory.reads") / truth, 1, 0.01);
}

/* Every window is sampled. One of 5K would end before the first refresh, and one of 12K would always have it. */
Test(generated, windows_have_their_share_of_refreshes)
{
    const char *program = "--set memory=dram " PARTS "1 sweep:400000:40000000:13:1:0";
    double truth = value_of(full_result("%s", program), "cpi");
    for (int window = 5000; window <= 12000; window += 7000) {
        json_t *estimate =
            run_result("--checkpoints 1000 --window %d --lead 5K --estimator simple --ci 0.01%% %s", window, program);
        cr_expect_float_eq(value_of(estimate, "cpi") / truth, 1, 0.01, "%d", window);
    }
}

/* The first 2,000 instructions have all the misses, and most seeds put no unit there. */
Test(generated, smarts_allows_for_a_burst_that_all_units_miss)
{
    assemble(
        "burst",
        "li s0, 500\n1:" MISS
        "addi s0, s0, -1\nbnez s0, 1b\nli s0, 1000000\n2: addi s0, s0, -1\nbnez s0, 2b\nli a0, 0\nli a7, 93\necall");
    double truth = value_of(full_result("-- ./burst"), "cpi");
    for (int seed = 1; seed <= 5; seed++) {
        json_t *estimate = run_result("--method smarts --seed %d -- ./burst", seed);
        cr_expect(metric_of(estimate, "cpi", "high") >= truth, "%d", seed);
        cr_expect_geq(metric_of(estimate, "l3.misses", "high"), 499, "%d", seed);
    }
}

/* The policy stands for any plugin that makes use of time while it is warmed. */
Test(generated, what_hears_of_latencies_is_not_remembered_beyond_a_change_to_them)
{
    static const char *const machines[] = {"caches.l1d.prefetcher=localdelta", "caches.l2.replacement=./timely.c"};
    write_text("timely.c",
               "#include <livesim/plugin.h>\n"
               "static unsigned victim(void *self, uint64_t set, const struct livesim_request *request)\n"
               "{ return (request->address >> 15) % (1 + request->cycle % 8); }\n"
               "static void touch(void *self, uint64_t set, unsigned way, const struct livesim_request *request) {}\n"
               "static const struct livesim_replacement_functions functions = {victim, touch, touch};\n"
               "LIVESIM_PLUGIN(REPLACEMENT, char, functions, .name = \"timely\");\n");
    succeed("livesim setup w " SHORT_SAMPLES PARTS "20 sweep:4000:400000:100:1:0 look_up:1000:200000:8:1:0");
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        const char *changed = text("--set %s --set caches.l1d.latency=7 --set caches.l2.latency=40 w", machines[i]);
        run_result("--set %s w", machines[i]);
        cr_expect(json_equal(json_object_get(run_result("%s", changed), "metrics"),
                             json_object_get(run_result("--fresh %s", changed), "metrics")),
                  "%s", machines[i]);
    }
}

Test(generated, a_run_that_just_misses_its_precision_advises_more_checkpoints_than_it_has)
{
    succeed("livesim setup w --checkpoints 32 --window 2K --lead 2K " PARTS
            "30 sweep:9000:4000000:64:1:0 calls:1500:0:3000:1:0");
    json_t *widest = run_result("--ci 0.2%% w");
    double reached = metric_of(widest, "cpi", "high") / value_of(widest, "cpi") - 1;
    json_t *all = run_result("--ci %.4f%% w", 100 * 0.97 * reached);
    const char *advice = strstr(json_string_value(json_object_get(all, "note")), "--checkpoints ");
    cr_assert(advice);
    cr_expect_geq(strtoul(advice + strlen("--checkpoints "), NULL, 10), 48, "%s", advice);
}
