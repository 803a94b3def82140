/* What shortens the wait must not change the answer. */
#include "tests/support.h"

SUITE(waiting);

Test(waiting, a_second_processor_changes_no_metric_of_full)
{
    succeed("livesim plugin new bpred mine && livesim trace --limit 400K -o a.champsim script:small");
    const char *const runs[] = {"-m hp --limit 3M script:small", "-m modern --skip 1M --limit 3M script:small",
                                "-m mine/machine.yaml --limit 3M script:small",
                                "-m lp --hotspots --limit 400K kmeans:small", "-m modern a.champsim"};
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        json_t *one = full_result("--chunks 1 --jobs 1 %s", runs[i]),
               *two = full_result("--chunks 1 --jobs 2 %s", runs[i]);
        cr_expect(json_equal(json_object_get(one, "metrics"), json_object_get(two, "metrics")), "%s", runs[i]);
    }
}

/* Text has a line for each quarter of the work, however short that is. */
static const char *fresh_run(const char *arguments)
{
    return succeed("livesim run %s 2>&1", arguments).output;
}

Test(waiting, a_first_run_shows_estimates_early_and_makes_the_checkpoints_that_it_needs)
{
    const char *easy = fresh_run("--window 5K --lead 5K --metric bpred.mpki image:small"),
               *estimate = strstr(easy, "(provisional)"), *calibration = strstr(easy, "calibrating, 200 of 200");
    cr_expect(estimate && calibration && estimate < calibration && !strstr(easy, "of 1000"), "%s", easy);
    const char *part = strstr(easy, "(provisional) from the first 6% of the run after 1 sample"),
               *last_made = strstr(easy, "checkpoints, 150 of 200");
    cr_expect(part && last_made && part < last_made && !strstr(easy, "of the run after 16"), "%s", easy);

    /* The second set-up is the one that --checkpoints would have made, and the program speaks only once. */
    const char *arguments = "--window 2K --lead 2K --metric stack.branch --ci 9.5% -- image 640 1",
               *hard = fresh_run(arguments), *last = strstr(hard, "calibrating, 200 of 200"),
               *speech = succeed("livesim exec -- image 640 1").output, *spoken = strstr(hard, speech);
    cr_assert(last && (last = strstr(last + 1, "calibrating, ")), "%s", hard);
    long checkpoints = strtol(strstr(last, " of ") + strlen(" of "), NULL, 10);
    const char *direct = fresh_run(text("--checkpoints %ld %s", checkpoints, arguments));
    cr_expect_geq(checkpoints, 400);
    cr_expect(spoken && !strstr(spoken + 1, speech), "%s", hard);
    cr_expect_str_eq(strstr(hard, "\n  cpi"), strstr(direct, "\n  cpi"));
}

Test(waiting, a_log_has_progress_beside_a_table)
{
    struct ran ran = succeed("livesim run --csv --window 5K --lead 5K --checkpoints 40 --limit 5M image:small");
    cr_expect(strstr(ran.errors, "calibrating, 40 of 40") && starts_with(ran.output, "workload,"), "%s", ran.errors);
}

Test(waiting, the_time_of_a_first_run_includes_its_set_up)
{
    struct ran ran = succeed("livesim run --json --window 5K --lead 5K --checkpoints 40 --limit 5M image:small");
    json_t *last_of_set_up = event_of(ran, "progress", 15);
    cr_assert(json_is_true(json_object_get(last_of_set_up, "provisional")));
    cr_expect_geq(number_of(result_of(ran), "seconds"), number_of(last_of_set_up, "seconds"));
}
