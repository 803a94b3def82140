/* Threads and programs on several cores, in full and sampled. */
#include "core/sampling/sample.h"
#include "studies/live/setup.h"
#include "tests/support.h"

#include <math.h>
#include <string.h>

SUITE(multicore);

Test(multicore, threads_take_the_time_of_the_largest_unless_they_share_a_line)
{
    json_t *apart = full_result("--set cores=4 -- threads private 50000"),
           *sharing = full_result("--set cores=4 -- threads shared 50000");
    double share = value_of(apart, "cycles") / value_of(full_result("-- threads private 50000"), "cycles");
    cr_expect(share > 0.33 && share < 0.42, "%g", share);
    cr_expect_gt(value_of(sharing, "cycles"), 1.5 * value_of(apart, "cycles"));
    cr_expect_gt(value_of(sharing, "directory.coherence_misses"), 20 * value_of(apart, "directory.coherence_misses"));
    json_t *finely = full_result("--set cores=4 --set quantum=1 -- threads shared 50000");
    cr_expect_lt(fabs(value_of(sharing, "cycles") / value_of(finely, "cycles") - 1), 0.1,
                 "the quantum decides the cost of sharing");
    /* On two cores the time lies between half the work and that of the two largest threads. */
    share =
        value_of(full_result("--set cores=2 -- threads private 50000"), "cycles") / value_of(apart, "cycles") * 5 / 14;
    cr_expect(share > 0.48 && share < 9.0 / 14 + 0.03, "%g", share);
}

Test(multicore, sleep_counts_as_time_and_spinning_is_no_work)
{
    json_t *slept = full_result("--set cores=2 -- " GUESTS "waits sleep 10");
    cr_expect_lt(fabs(value_of(slept, "cycles") / 35e6 - 1), 0.01);
    cr_expect_gt(value_of(slept, "stack.idle"), 0.99 * value_of(slept, "cpi"));
    cr_expect_lt(fabs(value_of(full_result("--timed -- " GUESTS "waits sleep 10"), "cycles") / 35e6 - 1), 0.01);
    json_t *spun = full_result("--set cores=2 -- " GUESTS "waits spin 200000"),
           *alone = full_result("--set cores=2 -- " GUESTS "waits alone 200000");
    cr_expect_gt(value_of(spun, "executed"), 1.5 * value_of(alone, "executed"));
    cr_expect_lt(fabs(value_of(spun, "useful") / value_of(alone, "executed") - 1), 0.002);
}

Test(multicore, cores_may_differ_and_their_description_can_be_shown_and_read_again)
{
    write_text("m.yaml", "extends: modern\ncores: 2\nper_core:\n  1:\n    core: {plugin: inorder, width: 1}\n    tlbs: "
                         "null\n    caches: {l2: {prefetcher: none}}\n");
    succeed("livesim machine show m.yaml >shown.yaml");
    const char *targets = "--limit 200K --together script:small script:small";
    json_t *first = full_result("-m m.yaml %s", targets), *again = full_result("-m shown.yaml %s", targets);
    cr_expect(json_equal(json_object_get(first, "metrics"), json_object_get(again, "metrics")));
    cr_expect(value_of(first, "cores.0.uipc") > 1.3 * value_of(first, "cores.1.uipc"));
    cr_expect_lt(value_of(first, "power.area_mm2"),
                 value_of(full_result("-m modern --set cores=2 %s", targets), "power.area_mm2"));
}

/* One copy's array fits in the shared level, and two do not. */
Test(multicore, programs_slow_each_other_only_through_what_they_share)
{
    const char *targets = "--set cores=2 --together --skip 6M --limit 3M heat:small heat:small";
    cr_expect_lt(fabs(value_of(full_result("--set caches.l3.size=32MiB %s", targets), "weighted_speedup") - 2), 0.01);
    cr_expect_lt(value_of(full_result("--set caches.l3.size=2MiB %s", targets), "weighted_speedup"), 1.9);
    expect_refusal(2, "add --set cores=2", "livesim full --together image:small heat:small");
}

Test(multicore, the_threaded_workloads_answer_as_under_qemu_and_their_samples_hold_the_full_run)
{
    static const char *const cases[][2] = {{"kmeans", "1000 1"}, {"server", "700 2500"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *name = cases[i][0];
        cr_expect_str_eq(succeed("livesim setup %s --set cores=4 --checkpoints 60 --window 50K --lead 100K "
                                 "--guest-output out -- %s %s >&2; cat out",
                                 name, name, cases[i][1])
                             .output,
                         succeed("qemu-riscv64 " WORKLOADS "%s %s", name, cases[i][1]).output);
        json_t *truth = full_result("--set cores=4 %s", name), *run = run_result("--set cores=4 --ci 5%% %s", name);
        cr_expect(metric_of(run, "uipc", "low") < 1.03 * value_of(truth, "uipc") &&
                      metric_of(run, "uipc", "high") > 0.97 * value_of(truth, "uipc"),
                  "%s: %g for %g", name, value_of(run, "uipc"), value_of(truth, "uipc"));
    }
    succeed("livesim stop kmeans server");
}

Test(multicore, a_limit_that_went_on_spinning_is_noted)
{
    cr_expect(
        strstr(succeed("livesim full --set cores=2 --cpus 4 --limit 2M kmeans:small").output, "went on spinning"));
    cr_expect(!strstr(succeed("livesim full --set cores=2 --limit 200K image:small").output, "went on spinning"));
}

/* The largest thread has 5/14 of the work. */
Test(multicore, one_core_is_timed_beside_several)
{
    json_t *pair = compare_result("--set cores=4 --ci 3%% --checkpoints 100 --window 10K "
                                  "--lead 20K -- threads private 100000");
    cr_expect_lt(fabs(value_of(pair, "speedup") * 5 / 14 - 1), 0.1, "%g", value_of(pair, "speedup"));
}

Test(multicore, an_estimate_for_cores_that_differ_gives_no_interval_and_says_why)
{
    json_t *run = run_result("--set cores=4 --set per_core.2-3.core=inorder --checkpoints 30 "
                             "--window 10K --lead 20K -- threads private 20000");
    cr_expect(json_is_null(json_object_get(json_object_get(json_object_get(run, "metrics"), "uipc"), "low")));
    cr_expect(json_is_false(json_object_get(run, "converged")) &&
              strstr(json_string_value(json_object_get(run, "note")), "use full"));
}

Test(multicore, perturbing_memory_makes_runs_differ_by_their_seed)
{
    double cycles[3];
    for (int i = 0; i < 3; i++)
        cycles[i] = value_of(full_result("--set cores=4 --perturb 4 --seed %d -- threads queue 1000", i / 2), "cycles");
    cr_expect(cycles[0] == cycles[1] && cycles[1] != cycles[2]);
}

static double *sample_of(const struct workload *workload, size_t checkpoint, const struct description *machine)
{
    struct error error;
    double *counters = keep(allocate(counter_count(machine), sizeof *counters));
    struct sample sample = {
        .workload = workload, .checkpoint = checkpoint, .machine = machine, .warming = LIVECACHE_WARMING};
    cr_assert(sample_simulate(&sample, counters, NULL, &error), "%s", error.message);
    return counters;
}

/* Without its constants a flex point has no code, so its sample must run the program up to there. */
Test(multicore, a_flex_point_gives_what_the_whole_program_would)
{
    struct program program = *program_of(WORKLOADS "server 500 2500");
    program.processors = 4;
    struct build_request build = {.run = {.program = &program,
                                          .world = world_writing_to("/dev/null"),
                                          .lead_instructions = 40000,
                                          .livecache_bytes = DEFAULT_LIVECACHE_BYTES},
                                  .checkpoints = 30,
                                  .window_instructions = 20000};
    const struct description *machine = machine_named("lp", "cores=4");
    struct workload workload;
    struct error error;
    cr_assert(setup_workload(&build, machine, 1, NULL, NULL, &workload, &error), "%s", error.message);
    size_t replayed = first_timed_counter(machine) + TIMED_REPLAYED, kept = 0;
    for (size_t i = 0; i < workload.checkpoint_count; i += 3) {
        double *flexed = sample_of(&workload, i, machine);
        workload.checkpoints[i].constants = (struct span){0};
        double *whole = sample_of(&workload, i, machine);
        cr_assert_gt(whole[replayed], 0);
        kept += !flexed[replayed];
        flexed[replayed] = whole[replayed];
        cr_expect_arr_eq(flexed, whole, counter_count(machine) * sizeof *whole, "checkpoint %zu", i);
    }
    cr_expect_geq(kept, 8);
    workload_free(&workload);
}

Test(multicore, a_sample_that_leaves_its_state_is_noticed_and_not_lost)
{
    const char *guest = "--set cores=2 --skip 100K -- " GUESTS "waits stray 1000";
    json_t *run = run_result("--checkpoints 30 --window 50K --lead 50K %s", guest);
    cr_expect_gt(value_of(run, "replayed"), 0.5);
    cr_expect_lt(fabs(value_of(run, "uipc") / value_of(full_result("%s", guest), "uipc") - 1), 0.05);
}
