/* Samples that start from the run's history. The truth is `full`, which uses none of it. */
#include "base/host.h"
#include "core/checkpoint/library.h"
#include "core/sampling/passes/pass.h"
#include "studies/targets/keeper.h"
#include "tests/support.h"

#include <math.h>
#include <string.h>

SUITE(history);

#define QUICK "--checkpoints 40 --window 20K --lead 20K "
#define SCRIPT "--limit 8M script:small"
#define LARGE_TAGE "--set bpred=tage --set bpred.entries=16K "
#define FAULTY "--plugin-path " TEST_PLUGINS " --set bpred=faulty --set bpred.fault="
/* A table of 3 MiB, and caches that a lead comes nowhere near filling. */
#define ORDERS "-- orders 12000 15000"
#define SMALL_CACHES "--set caches.l2.size=64KiB --set caches.l3.size=1MiB "

static json_t *answer(const char *command, const char *arguments)
{
    return result_of(succeed("livesim %s --json %s", command, arguments));
}

static double error_of(const json_t *estimate, const json_t *truth, const char *metric)
{
    return value_of(estimate, metric) / value_of(truth, metric) - 1;
}

static bool holds(const json_t *estimate, const json_t *truth, const char *metric)
{
    double value = value_of(truth, metric);
    return metric_of(estimate, metric, "low") <= value && value <= metric_of(estimate, metric, "high");
}

static const char *note_of(const json_t *result)
{
    const char *note = json_string_value(json_object_get(result, "note"));
    return note ? note : "";
}

Test(history, every_misprediction_of_the_run_is_counted_whatever_runs_it)
{
    static const char *const targets[] = {
        SCRIPT,
        "--engine interpreter --limit 2M script:small",
        "--skip 3M --limit 3M script:small",
        "--limit 3M -- ./goroutines",
        "--cpus 2 -- server 300 2500",
        "script.gz",
    };
    static const char *const metrics[] = {"bpred.mispredictions", "bpred.branches",  "btb.misses",
                                          "ras.misses",           "indirect.misses", "bpred.corrections"};
    /* A guest's path is on its stack, so the samples would otherwise differ from one build folder to the next. */
    succeed("cp " GUESTS "goroutines . && livesim trace -o script.gz --limit 1500K script:small");
    int missed = 0;
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        succeed("livesim setup w%zu " QUICK "%s", i, targets[i]);
        const char *arguments = text("--set bpred=tagescl --set indirect=ittage w%zu", i);
        json_t *estimate = answer("run", arguments), *truth = answer("full", arguments);
        for (size_t j = 0; j < COUNT_OF(metrics); j++)
            cr_expect_float_eq(value_of(estimate, metrics[j]), value_of(truth, metrics[j]), 1e-3, "%s of %s",
                               metrics[j], targets[i]);
        missed += !holds(estimate, truth, "cpi") + !holds(estimate, truth, "power.bpred.epi_pj");
        cr_expect_lt(fabs(error_of(estimate, truth, "cpi")), 0.03, "%s", targets[i]);
        cr_expect_lt(fabs(error_of(estimate, truth, "power.bpred.epi_pj")), 0.03, "%s", targets[i]);
        succeed("livesim stop w%zu", i);
    }
    /* One of twelve 95% intervals misses nearly as often as none does. */
    cr_expect_leq(missed, 1);
}

/* With a checkpoint at every window, only warming can make an estimate differ from the truth. */
Test(history, windows_are_as_in_a_continuous_run_and_without_it_are_not)
{
    static const char *const machines[] = {
        LARGE_TAGE,
        "--set caches.l3.replacement=ship",
        "--set caches.l3.replacement=drrip",
        "-m modern",
    };
    succeed("livesim setup w --checkpoints 100 --window 200K --lead 20K --limit 20M " ORDERS);
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        const char *arguments = text("%s " SMALL_CACHES "w", machines[i]),
                   *all = text("--estimator simple --ci 0.01%% %s", arguments);
        json_t *truth = answer("full", arguments), *estimate = answer("run", all);
        double without = error_of(answer("run --warm livecache", all), truth, "cpi");
        cr_expect_lt(fabs(error_of(estimate, truth, "cpi")), 0.005, "%s: %g", machines[i],
                     error_of(estimate, truth, "cpi"));
        cr_expect_lt(fabs(error_of(estimate, truth, "l3.mpki")), 0.05, "%s", machines[i]);
        cr_expect_gt(fabs(without), 0.01, "%s: %g", machines[i], without);
    }
}

/* The second machine's prefetcher finds its stride in accesses that the filter drops. */
Test(history, caches_hold_the_useless_lines_that_a_prefetcher_brought)
{
    static const char *const machines[] = {"--set caches.l3.size=16MiB --set caches.l2.prefetcher=stream",
                                           "-m modern --set bpred=bimodal"};
    succeed("livesim setup w --checkpoints 32 --lead 100K --window 100K -- runs 120000");
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        json_t *truth = answer("full w", machines[i]), *estimate = answer("run w", machines[i]);
        cr_expect(holds(estimate, truth, "cpi"), "%s", machines[i]);
        cr_expect_lt(fabs(error_of(estimate, truth, "l3.mpki")), 0.03, "%s: %g", machines[i],
                     error_of(estimate, truth, "l3.mpki"));
        json_t *without = answer("run --warm livecache w", machines[i]);
        cr_expect(error_of(without, truth, "l3.mpki") < -0.2 && strstr(note_of(without), "prefetched"));
    }
}

Test(history, samples_that_take_over_from_a_pass_have_the_coverage_of_the_whole_run)
{
    succeed("livesim setup w --checkpoints 100 --window 20K --lead 20K --limit 8M heat:small");
    json_t *truth = answer("full", "-m modern w"), *estimate = answer("run", "-m modern w");
    static const char *const metrics[] = {"l1d.prefetcher.coverage", "l2.prefetcher.coverage"};
    for (size_t i = 0; i < COUNT_OF(metrics); i++)
        cr_expect(holds(estimate, truth, metrics[i]) && fabs(error_of(estimate, truth, metrics[i])) < 0.03, "%s: %g",
                  metrics[i], error_of(estimate, truth, metrics[i]));
}

Test(history, a_burst_of_misses_that_no_window_has_is_counted)
{
    succeed("livesim setup w --checkpoints 32 --window 2K --lead 2K -- " GUESTS
            "parts 3 sweep:200000:4096:64:1:0 sweep:1500:96000:64:3:0");
    json_t *truth = answer("full", "w"), *estimate = answer("run", "w");
    cr_expect_gt(value_of(truth, "l3.misses"), 1500);
    cr_expect(holds(estimate, truth, "l3.misses") && fabs(error_of(estimate, truth, "l3.misses")) < 0.02);
    cr_expect_lt(error_of(answer("run --warm livecache", "w"), truth, "l3.misses"), -0.5);
}

Test(history, segments_give_every_branch_and_the_same_workload_with_any_jobs)
{
    const char *target = "--limit 140M script", *machine = "--set core=functional --set bpred=gshare";
    struct workload workloads[2];
    for (size_t i = 0; i < COUNT_OF(workloads); i++) {
        succeed("livesim setup --save %zu.lpl --jobs %zu " QUICK "%s %s", i, 1 + i, machine, target);
        cr_assert(library_open(&workloads[i], text("%zu.lpl", i), &(struct error){0}));
    }
    cr_expect_eq(workloads->history.segment_count, 2);
    cr_expect(hash_equal(workload_hash(&workloads[0]), workload_hash(&workloads[1])));
    json_t *truth = answer(text("full %s", machine), target), *estimate = answer(text("run %s", machine), "1.lpl");
    cr_expect_lt(fabs(error_of(estimate, truth, "bpred.mispredictions")), 1e-9);
    cr_expect(holds(estimate, truth, "l3.misses"));
    for (size_t i = 0; i < COUNT_OF(workloads); i++)
        workload_free(&workloads[i]);
}

/* A lead so short teaches a large predictor next to nothing. */
Test(history, statistical_simulation_and_design_have_it_too)
{
    succeed("livesim setup w " QUICK SCRIPT " && livesim setup bare --history 0 " QUICK SCRIPT);
    json_t *truth = answer("full " LARGE_TAGE, "w");
    const char *statistical = "run --method statistical " LARGE_TAGE;
    cr_expect_lt(fabs(error_of(answer(statistical, "w"), truth, "bpred.mpki")), 0.25);
    cr_expect_gt(error_of(answer(statistical, "bare"), truth, "bpred.mpki"), 0.5);
    json_t *warmups = json_object_get(answer("design " LARGE_TAGE, "w"), "warmups");
    cr_expect_gt(number_of(json_array_get(warmups, json_array_size(warmups) - 1), "misprediction_error"), 0.5);
}

Test(history, a_plugin_that_keeps_its_state_in_globals_gets_it_too)
{
    succeed("livesim setup w " QUICK SCRIPT);
    json_t *truth = answer("full", FAULTY "global w");
    cr_expect_float_eq(error_of(answer("run", FAULTY "global w"), truth, "bpred.mpki"), 0, 1e-9);
}

Test(history, estimates_are_provisional_until_it_is_played_and_the_same_with_any_jobs)
{
    succeed("livesim setup w " QUICK SCRIPT);
    struct ran ran = succeed("livesim compare --json --progress --fresh --jobs 1 -m hp -m modern w");
    json_t *first = event_of(ran, "progress", 0);
    cr_expect(json_is_true(json_object_get(first, "provisional")));
    cr_expect_null(json_object_get(event_of(ran, "progress", -1), "provisional"));
    cr_expect_null(json_object_get(result_of(ran), "provisional"));
    cr_expect_str_eq(json_string_value(json_object_get(event_of(ran, "activity", 0), "stage")), "history");
    cr_expect(json_equal(json_object_get(result_of(ran), "metrics"),
                         json_object_get(answer("compare", "--fresh --jobs 5 -m hp -m modern w"), "metrics")));
    cr_expect(strstr(succeed("livesim run -m mp w").output, "(provisional) after 1 sample"));
}

/* The plugin speaks whenever it is run. */
Test(history, predictors_are_not_run_again_for_a_change_elsewhere)
{
    succeed("livesim setup w " QUICK SCRIPT);
    cr_expect(strstr(succeed("livesim run " FAULTY "print w").errors, "a word from the plugin"));
    struct ran ran = succeed("livesim run --json " FAULTY "print --set core.rob=48 --set caches.l2.latency=20 w");
    cr_expect(!strstr(ran.errors, "a word from the plugin") && !strstr(ran.output, "provisional"));
    cr_expect_gt(number_of(result_of(ran), "simulated"), 0);
    cr_expect(!strstr(succeed("livesim run --json --fresh --set core.rob=48 w").output, "provisional"));
}

/* A library has no outflow, so its passes play every access. */
Test(history, a_last_level_that_is_played_alone_gives_the_same_numbers)
{
    static const struct {
        const char *region, *machine, *change;
    } cases[] = {
        {"--limit 3M", SMALL_CACHES,
         "--set caches.l3.replacement=ship --set caches.l3.size=256KiB --set caches.l3.line=32 --set "
         "caches.l2.latency=20"},
        {"--skip 2M --limit 3M",
         SMALL_CACHES
         "--set physical_pages=4KiB --set caches.l2.replacement=random --set caches.l2.inclusion=inclusive",
         "--set caches.l3.replacement=hawkeye"},
        {"--lead 200K --limit 8M", SMALL_CACHES, "--set caches.l3.replacement=drrip"},
        {"--limit 3M", "-m mp --set physical_pages=4KiB --set caches.l2.size=128KiB",
         "--set caches.l2.replacement=drrip"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        succeed("livesim setup w " QUICK "%s %s " ORDERS " && livesim save w w%zu.lpl", cases[i].region,
                cases[i].machine, i);
        const char *run = text("run --fresh %s %s", cases[i].machine, cases[i].change);
        json_t *alone = answer(run, "w"), *whole = answer(run, text("w%zu.lpl", i));
        cr_expect(json_equal(json_object_get(alone, "metrics"), json_object_get(whole, "metrics")), "%s", run);
        succeed("livesim stop w");
    }
}

Test(history, only_a_last_level_that_the_others_do_not_depend_on_is_played_alone)
{
    static const char *const others[] = {"caches.l3.inclusion=inclusive", "caches.l3.inclusion=exclusive",
                                         "caches.l3.prefetcher=stream",   "caches.l2.prefetcher=stream",
                                         "caches.l2.replacement=srrip",   "caches.l1d.ways=4",
                                         "physical_pages=4KiB",           "cores=2"};
    struct workload workload;
    struct error error;
    struct buffer result = {0};
    succeed("livesim setup w " QUICK "--limit 3M " ORDERS);
    cr_assert_eq(keeper_fetch("w", &workload, &(struct keeper_status){0}, &error), LOOKUP_FOUND);
    struct sample sample = {.workload = &workload, .machine = machine_named("hp", ""), .warming = HISTORY_WARMING};
    /* The outflow lies between the results of the two passes and the trainer's core. Its key has the hash of the
     * executable that made it. */
    cr_assert_eq(workload.history.pass_count, 4);
    workload.history.passes[2].key = upper_levels_key(&sample);
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        sample.machine = machine_named("hp", others[i]);
        cr_expect_null(history_find_pass(&workload.history, upper_levels_key(&sample)), "%s", others[i]);
    }
    for (size_t i = 0; i < workload.history.block_count; i++)
        workload.history.blocks[i].accesses = (struct span){0};
    sample.machine = machine_named("hp", "caches.l3.replacement=ship caches.l3.size=1MiB caches.l1d.latency=3");
    cr_expect(pass_run(&(struct pass){&sample, .kind = PASS_ACCESSES}, &result, &error), "%s", error.message);
    buffer_free(&result);
    workload_free(&workload);
}

Test(history, what_thinning_loses_is_allowed_for_and_the_advice_ends_it)
{
    struct ran ran = succeed("livesim setup thin --history 20KiB " QUICK SCRIPT " && livesim setup w " QUICK SCRIPT);
    cr_expect(strstr(ran.errors, "thinned to"), "%s", ran.errors);
    json_t *truth = answer("full", LARGE_TAGE "w");
    static const char *const cases[][2] = {{"thin", "set up with --history "},
                                           {"--warm history:100K w", "use --warm history:all"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        json_t *estimate = answer("run --metric bpred.mpki " LARGE_TAGE, cases[i][0]);
        cr_expect_gt(fabs(error_of(estimate, truth, "bpred.mpki")), 0.05);
        cr_expect(holds(estimate, truth, "bpred.mpki"), "%s", cases[i][0]);
        const char *advice = strstr(note_of(estimate), cases[i][1]);
        cr_assert(advice && json_is_false(json_object_get(estimate, "converged")), "%s", note_of(estimate));
        advice = strstr(advice, "--");
        const char *option = text("%.*s", (int)strcspn(advice, ";"), advice);
        estimate = answer("run --metric bpred.mpki " LARGE_TAGE, text(i ? "%s w" : "%s " QUICK SCRIPT, option));
        cr_expect(json_is_true(json_object_get(estimate, "converged")) && holds(estimate, truth, "bpred.mpki"));
    }
}

/* The CPI stack has only half of that cost, which would leave CPI 6% too high or more. So little history overshoots. */
Test(history, a_thinned_predictors_excess_is_taken_off_cycles_at_what_a_misprediction_costs)
{
    succeed("livesim setup w --checkpoints 60 --window 20K --lead 20K -m modern --limit 12M compiler:small");
    json_t *good = answer("full", "-m modern w"),
           *poor = answer("full", "-m modern --set bpred=tage --set bpred.entries=128 w"),
           *whole = answer("run", "-m modern w"), *thinned = answer("run", "-m modern --warm history:300K w");
    double cost = (value_of(poor, "cpi") - value_of(good, "cpi")) /
                  (value_of(poor, "bpred.mpki") - value_of(good, "bpred.mpki")),
           expected = value_of(whole, "cpi") + cost * (value_of(thinned, "bpred.mpki") - value_of(whole, "bpred.mpki"));
    double error = (value_of(thinned, "cpi") - expected) / value_of(whole, "cpi");
    cr_expect(error > -0.08 && error < 0.03, "%g", error);
}

/* The twin's stretches begin within a block of the history. */
Test(history, what_thinning_costs_a_policy_widens_one_side_of_its_interval)
{
    const char *machine = SMALL_CACHES "--set caches.l3.replacement=ship ";
    json_t *truth = answer("full", text("%s" ORDERS, machine)),
           *estimate = answer("run --metric l3.mpki --history 400KiB " QUICK, text("%s" ORDERS, machine));
    double value = value_of(estimate, "l3.mpki");
    cr_expect_gt(error_of(estimate, truth, "l3.mpki"), 0.2);
    cr_expect(holds(estimate, truth, "l3.mpki"));
    cr_expect_gt(value - metric_of(estimate, "l3.mpki", "low"), 2 * (metric_of(estimate, "l3.mpki", "high") - value));
}

Test(history, up_to_three_times_an_allowance_is_played_whole)
{
    /* The history has 300 branches, with the one that is always added. */
    struct history_block block = {.start = 500, .end = 1500};
    struct workload workload = {.skipped_instructions = 550,
                                .instructions = 950,
                                .history = {&block, .block_count = 1, .kept_instructions = 1000, .branch_count = 299}};
    cr_expect_eq(learner_allowance(&(struct sample){&workload, .warming.amount = 100}, LEARNER_PREDICTORS), UINT64_MAX);
    cr_expect_eq(learner_allowance(&(struct sample){&workload, .warming.amount = 99}, LEARNER_PREDICTORS), 330);
}

Test(history, chunks_start_from_it)
{
    const char *arguments = LARGE_TAGE SMALL_CACHES "--set caches.l3.replacement=ship --lead 20K --skip 1M " ORDERS;
    json_t *truth = answer("full", arguments), *chunks = answer("full --jobs 2 --chunks 8", arguments);
    cr_expect_eq(error_of(chunks, truth, "bpred.mispredictions"), 0);
    cr_expect_lt(fabs(error_of(chunks, truth, "l3.misses")), 0.002);
    cr_expect_gt(fabs(error_of(answer("full --jobs 2 --chunks 8 --warm livecache", arguments), truth, "l3.misses")),
                 0.01);
}

Test(history, several_cores_have_it_in_the_level_that_they_share)
{
    const char *machine = "--set cores=2 --set caches.l2.size=32KiB --set caches.l3.size=256KiB "
                          "--set caches.l3.replacement=drrip w";
    succeed("livesim setup w --cpus 2 --checkpoints 60 --window 100K --lead 20K kmeans:small");
    json_t *truth = answer("full", machine);
    double with = error_of(answer("run --ci 0.1%", machine), truth, "l3.mpki"),
           without = error_of(answer("run --ci 0.1% --warm livecache", machine), truth, "l3.mpki");
    cr_expect(fabs(with) < 0.05 && fabs(without) > 2 * fabs(with), "%g, and without it %g", with, without);
}

/* No sample has so many branches. */
Test(history, a_plugin_that_crashes_in_it_fails_the_run_with_a_command_that_repeats_that)
{
    succeed("livesim setup w " QUICK SCRIPT);
    struct ran ran = shell("livesim run --json " FAULTY "crash --set bpred.after=300K w");
    const char *command = strstr(ran.errors, "gdb --args ");
    cr_assert(ran.status == 1 && command && strstr(ran.errors, "history of branches") &&
                  strstr(ran.errors, "the plugin \"faulty\""),
              "%s", ran.errors);
    cr_expect(!strstr(ran.output, "\"result\""));
    command += strlen("gdb --args ");
    cr_expect_neq(shell("ulimit -c 0; %s", command).status, 0);
    cr_expect(
        strstr(succeed("%.*s --set bpred.after=300M", (int)strcspn(command, "\n"), command).output, "to its end"));
    succeed("livesim stop w");
    cr_expect_eq(stray_processes(), 0);
}

Test(history, a_damaged_part_is_refused_by_name_or_made_again)
{
    struct workload workload;
    struct buffer file = {0};
    struct error error;
    succeed("livesim setup --save good.lpl " QUICK SCRIPT);
    cr_assert(library_open(&workload, "good.lpl", &error) && read_file("good.lpl", SIZE_MAX, &file, &error));
    const struct history *history = &workload.history;
    const struct span spans[] = {*history->tables, history->blocks[9].branches, history->blocks[9].accesses,
                                 history->passes[0].result};
    for (size_t i = 0; i < COUNT_OF(spans); i++) {
        file.data[spans[i].offset + spans[i].bytes / 2] ^= 1;
        write_file("bad.lpl", file.data, file.size);
        file.data[spans[i].offset + spans[i].bytes / 2] ^= 1;
        cr_expect(strstr(shell("livesim info bad.lpl").errors, "the history: the library is damaged"));
        if (i + 1 == COUNT_OF(spans))
            break;
        struct ran ran = shell("livesim run --json --fresh -m modern bad.lpl");
        cr_expect(ran.status == 2 && strstr(ran.errors, "history") && !strstr(ran.output, "\"result\""), "%s",
                  ran.errors);
    }
    json_t *right = json_object_get(answer("run", "--set core.rob=48 good.lpl"), "metrics");
    cr_expect(json_equal(right, json_object_get(answer("run", "--fresh --set core.rob=48 bad.lpl"), "metrics")));

    right = json_object_get(answer("run", "-m mp good.lpl"), "metrics");
    succeed("rm -r livesim/samples && for file in livesim/history/*; do truncate -s -9 $file; done");
    cr_expect(json_equal(right, json_object_get(answer("run", "-m mp good.lpl"), "metrics")));
    buffer_free(&file);
    workload_free(&workload);
}

Test(history, a_workload_without_it_says_so)
{
    const char *library = SOURCE_DIR "/tests/libraries/program-1.lpl";
    cr_expect(strstr(note_of(answer("run", library)), "has no history"));
    cr_expect(json_is_false(json_object_get(answer("run --set caches.l3.replacement=ship", library), "converged")));
    succeed("livesim setup old %s && livesim save old again.lpl", library);
    cr_expect(strstr(succeed("livesim info again.lpl").output, "history       none"));
    cr_expect(json_equal(json_object_get(answer("run", library), "metrics"),
                         json_object_get(answer("run", "again.lpl"), "metrics")));
    cr_expect(strstr(note_of(answer("run", "--history 0 " QUICK SCRIPT)), "has no history"));
}
