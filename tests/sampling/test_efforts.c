/* A run spends what its answer needs: on history, on checkpoints, or on simulating everything. The truth is `full`. */
#include "tests/held_command.h"
#include "tests/support.h"

#include <math.h>
#include <signal.h>
#include <string.h>

SUITE(efforts);

/* Long enough for a chain to see less than a third of it. */
#define LONG_RUN "--checkpoints 200 --window 20K --lead 500K --limit 60M -- orders 12000 150000"
#define OWN "--set caches.l2.prefetcher=./own.c "

/* A copy of `stride` that is not self-contained, as no published module is. `edit` is a script for sed. */
static void write_prefetcher(const char *edit)
{
    succeed("sed -e 's/, .self_contained = true//' -e '%s' " SOURCE_DIR "/plugins/prefetchers/stride.c >own.c", edit);
}

static bool notes(const json_t *result, const char *words)
{
    const char *note = json_string_value(json_object_get(result, "note"));
    return note && strstr(note, words);
}

static bool holds(const json_t *estimate, const json_t *truth, const char *metric)
{
    double value = value_of(truth, metric);
    return metric_of(estimate, metric, "low") <= value && value <= metric_of(estimate, metric, "high");
}

static void expect_exact(const json_t *result, const json_t *truth)
{
    static const char *const metrics[] = {"cycles", "l2.misses", "bpred.mispredictions"};
    cr_expect_str_eq(json_string_value(json_object_get(result, "method")), "full");
    cr_expect(notes(result, "simulated whole"));
    for (size_t i = 0; i < COUNT_OF(metrics); i++)
        cr_expect_float_eq(value_of(result, metrics[i]) / value_of(truth, metrics[i]), 1, 1e-9, "%s", metrics[i]);
}

Test(efforts, a_run_that_is_quicker_to_simulate_than_to_set_up_is_simulated_whole)
{
    expect_exact(run_result("-m modern --limit 30M script"), full_result("-m modern --limit 30M script"));
}

Test(efforts, a_precision_that_sampling_cannot_reach_is_met_by_simulating_everything)
{
    succeed("livesim setup w --limit 60M script");
    expect_exact(run_result("-m mp --ci 0.01%% w"), full_result("-m mp w"));
    cr_expect_eq(number_of(run_result("-m mp --ci 0.01%% w"), "simulated"), 0);
    cr_expect_str_eq(json_string_value(json_object_get(run_result("-m mp --ci 5%% w"), "method")), "live");
    succeed("livesim stop w");
}

Test(efforts, a_chain_sees_a_part_of_the_run_and_holds_the_truth_with_any_jobs)
{
    write_prefetcher("");
    succeed("livesim setup w " LONG_RUN);
    json_t *truth = full_result(OWN "w"), *estimate = run_result(OWN "--fresh --jobs 1 --ci 5%% w");
    cr_expect(notes(estimate, "of the run as history"));
    cr_expect(holds(estimate, truth, "cpi") && holds(estimate, truth, "memory.reads"));
    cr_expect_lt(fabs(value_of(estimate, "cpi") / value_of(truth, "cpi") - 1), 0.02);
    cr_expect(json_equal(json_object_get(estimate, "metrics"),
                         json_object_get(run_result(OWN "--fresh --jobs 3 --ci 5%% w"), "metrics")));
    succeed("livesim stop w");
}

/* With a front end, one pass trains predictors and caches. The last level here is full of useless prefetched lines. */
Test(efforts, a_predictor_that_may_be_slow_does_not_cost_the_caches_their_history)
{
    const char *machine = "--set frontend=decoupled --set bpred=./own.c --set caches.l3.size=16MiB "
                          "--set caches.l2.prefetcher=stream";
    succeed("cp " SOURCE_DIR "/plugins/bpred/*.h . && sed 's/, .self_contained = true//' " SOURCE_DIR
            "/plugins/bpred/bimodal.c >own.c");
    succeed("livesim setup w --checkpoints 200 --lead 20K --window 20K -- runs 120000");
    json_t *truth = full_result("%s w", machine), *estimate = run_result("%s w", machine);
    cr_expect(notes(estimate, "of the run as history"));
    cr_expect_lt(fabs(value_of(estimate, "l3.mpki") / value_of(truth, "l3.mpki") - 1), 0.03);
    succeed("livesim stop w");
}

Test(efforts, a_chain_does_not_overlook_what_useless_prefetches_push_out)
{
    const char *machine = OWN "--set caches.l3.size=16MiB";
    succeed("sed 's/, .self_contained = true//' " SOURCE_DIR "/plugins/prefetchers/stream.c >own.c");
    succeed("livesim setup w --checkpoints 200 --lead 20K --window 20K -- runs 120000");
    cr_expect_lt(fabs(value_of(run_result("%s w", machine), "cpi") / value_of(full_result("%s w", machine), "cpi") - 1),
                 0.02);
    succeed("livesim stop w");
}

/* The L2 keeps its lines for much longer than a lead here, and half of the useful prefetches are from before that. */
Test(efforts, a_chain_allows_for_prefetches_that_are_used_much_later)
{
    succeed("sed 's/, .self_contained = true//' " SOURCE_DIR "/plugins/prefetchers/nextline.c >own.c");
    succeed("livesim setup w --checkpoints 200 --window 20K --lead 500K --limit 60M script");
    json_t *truth = full_result(OWN "w"), *estimate = run_result(OWN "--ci 10%% w");
    cr_expect(notes(estimate, "of the run as history"));
    cr_expect(holds(estimate, truth, "l2.prefetcher.coverage") && holds(estimate, truth, "memory.reads"));
    succeed("livesim stop w");
}

/* It asks for the lines after a miss only if it has met that miss before, which a short chain mostly has not. */
Test(efforts, a_prefetcher_with_a_long_memory_gets_all_that_it_needs)
{
    succeed("sed -e 's/, .self_contained = true//' -e 's/^    size_t count = .*/static char seen[1 << 20]; "
            "char *own = \\&seen[request->address \\/ 64 %% sizeof seen]; "
            "size_t count = *own \\&\\& outcome != LIVESIM_OUTCOME_HIT ? 8 : 0; *own = 1;/' " SOURCE_DIR
            "/plugins/prefetchers/nextline.c >own.c");
    succeed("livesim setup w --checkpoints 60 --window 20K --lead 125K --limit 40M -- " GUESTS
            "parts 99 sweep:1000000:50000000:64:1:0");
    struct ran ran = succeed("livesim run --json " OWN "w");
    json_t *truth = full_result(OWN "w"), *estimate = result_of(ran);
    /* The chain's estimate stands until the end, and is the only answer to an interrupt. */
    cr_expect(!strstr(ran.output, "from the first"));
    ran = release_signalled(hold_at("simulating", "livesim run --json --progress --fresh " OWN "w"), SIGINT);
    const char *result = strstr(ran.output, "\"result\"");
    cr_expect(ran.status == 130 && result && !strstr(result + 1, "\"result\""), "%s", ran.output);
    cr_expect_gt(value_of(full_result("w"), "cpi") / value_of(truth, "cpi"), 1.1);
    cr_expect_lt(fabs(value_of(estimate, "cpi") / value_of(truth, "cpi") - 1), 0.02);
    cr_expect(notes(estimate, "to learn from"));
    succeed("livesim stop w");
}

/* No provisional sample has so many accesses. */
Test(efforts, a_crash_in_a_chain_comes_with_a_command_that_repeats_it)
{
    write_prefetcher("s/^    (void)outcome;/static int calls; if (++calls > 30000) __builtin_trap(); &/");
    succeed("livesim setup w " LONG_RUN);
    struct ran ran = shell("livesim run " OWN "w");
    const char *command = strstr(ran.errors, "gdb --args ");
    cr_assert(ran.status == 1 && command && strstr(command, "--effort="), "%s", ran.errors);
    command += strlen("gdb --args ");
    cr_expect_gt(shell("ulimit -c 0; %s", command).status, 128);
    write_prefetcher("");
    cr_expect(strstr(succeed("%s", command).output, "to its end"));
    expect_refusal(2, "is not from a run of this workload", "livesim replay --checkpoint 0 --effort 0,0,999 w");
    succeed("livesim stop w");
}

static bool has_same_metrics(const json_t *a, const json_t *b)
{
    return json_equal(json_object_get(a, "metrics"), json_object_get(b, "metrics"));
}

Test(efforts, a_chain_is_not_played_again_for_another_setting_of_the_core)
{
    const char *change = OWN "--ci 5% --set core.rob=32 --set core.width=2 w";
    write_prefetcher("");
    succeed("livesim setup w " LONG_RUN);
    cr_expect(strstr(succeed("livesim run --json --progress --ci 5%% " OWN "w").output, "\"history\","));
    struct ran kept = succeed("livesim run --json --progress %s", change);
    cr_expect_null(strstr(kept.output, "\"history\","));
    json_t *estimate = result_of(kept), *truth = full_result(OWN "--set core.rob=32 --set core.width=2 w");
    cr_expect_gt(value_of(truth, "cpi") / value_of(full_result(OWN "w"), "cpi"), 1.1);
    cr_expect(holds(estimate, truth, "cpi") && holds(estimate, truth, "memory.reads"));
    cr_expect(has_same_metrics(estimate, run_result("--fresh %s", change)));

    /* Only the samples that have lost their states pay for that. */
    pid_t states[3];
    cr_assert_gt(find_processes("livesim-state", states, COUNT_OF(states)), COUNT_OF(states));
    for (size_t i = 0; i < COUNT_OF(states); i++)
        kill(states[i], SIGKILL);
    change = OWN "--ci 5% --set core.rob=48 w";
    cr_expect(has_same_metrics(run_result("%s", change), run_result("--fresh %s", change)));
    succeed("livesim stop w");
}

/* The grid is a little larger than the last level, and LiveCache takes too many of its lines for dirty. */
Test(efforts, traffic_comes_from_the_history_where_livecache_fills_the_caches)
{
    succeed("livesim setup w --checkpoints 40 --lead 20K --window 50K --limit 100M heat");
    static const char *const machines[] = {"", "--set memory=dram"};
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        json_t *truth = full_result("%s w", machines[i]), *estimate = run_result("%s w", machines[i]);
        cr_expect_lt(fabs(value_of(estimate, "memory.writes") / value_of(truth, "memory.writes") - 1), 0.01, "%s",
                     machines[i]);
        cr_expect(holds(estimate, truth, "memory.writes"));
    }
    succeed("livesim stop w");
}
