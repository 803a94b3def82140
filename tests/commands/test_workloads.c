/* setup, list, stop and run, as a user meets them. */
#include "tests/held_command.h"

#include <math.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

SUITE(workloads);

#define QUICK "--checkpoints 40 --window 50K "

static bool same_numbers(const json_t *a, const json_t *b)
{
    return json_equal(json_object_get(a, "metrics"), json_object_get(b, "metrics")) &&
           number_of(a, "samples") == number_of(b, "samples");
}

Test(workloads, live_from_setup_to_stop)
{
    cr_expect_str_eq(succeed("livesim setup mine " QUICK "--json -- heat 48 6").errors,
                     "heat  8.1962625030074036E+05\n");
    json_t *listed = result_of(succeed("livesim list --json"));
    cr_expect_str_eq(json_string_value(json_object_get(listed, "workload")), "mine");
    cr_expect_eq(number_of(listed, "checkpoints"), 40);
    cr_expect(number_of(listed, "bytes") > 1e6 && number_of(listed, "bytes") < 40 * 4.5e6);
    expect_refusal(2, "there is already a workload \"mine\"", "livesim setup mine image:small");
    expect_refusal(2, "did you mean \"mine\"?", "livesim run mien");
    expect_refusal(2, "--skip has no effect on \"mine\"", "livesim run mine --skip 5");

    struct ran ran = succeed("livesim run mine --json --jobs 2 --fresh --set core.rob=190");
    json_t *estimate = result_of(ran), *truth = result_of(succeed("livesim full mine --json --set core.rob=190"));
    cr_expect_eq(number_of(event_of(ran, "progress", 0), "samples"), 1);
    cr_expect(json_is_null(
        json_object_get(json_object_get(json_object_get(event_of(ran, "progress", 0), "metrics"), "cpi"), "low")));
    cr_expect_eq(number_of(estimate, "instructions"), number_of(truth, "instructions"));
    cr_expect(metric_of(estimate, "cpi", "low") < value_of(truth, "cpi") &&
              value_of(truth, "cpi") < metric_of(estimate, "cpi", "high"));
    cr_expect_float_eq(value_of(estimate, "cpi") * value_of(estimate, "ipc"), 1, 1e-9);
    cr_expect_float_eq(value_of(estimate, "cycles") / number_of(estimate, "instructions"), value_of(estimate, "cpi"),
                       1e-9);
    cr_expect(
        same_numbers(estimate, result_of(succeed("livesim run mine --json --jobs 1 --fresh --set core.rob=190"))));
    cr_expect(same_numbers(result_of(succeed("livesim run mine --json")), run_result(QUICK "-- heat 48 6")));
    cr_expect(same_numbers(truth, full_result("heat:small --set core.rob=190")));
    cr_expect_gt(value_of(result_of(succeed("livesim run mine --json -m lp")), "cpi"), 1.3 * value_of(estimate, "cpi"));

    succeed("livesim stop mine");
    expect_refusal(2, "there is no workload \"mine\"", "livesim stop mine");
    cr_expect_str_empty(
        succeed("livesim list; ls -A livesim | grep -v -e samples -e history -e states -e power -e references || true")
            .output);
    cr_expect_eq(stray_processes(), 0);
}

Test(workloads, the_guest_reads_and_writes_exactly_once)
{
    struct ran expected = succeed("qemu-riscv64 " WORKLOADS "filter expected <" WORKLOADS "script");
    succeed("cp " WORKLOADS "filter copy; cat " WORKLOADS "script | livesim setup filter " QUICK
            "--guest-output printed -- ./copy written; rm copy");
    struct ran later =
        succeed("echo unread | { livesim run filter >/dev/null && livesim full filter >/dev/null && cat; }");
    cr_expect_str_eq(later.output, "unread\n");
    cr_expect(!strstr(later.errors, expected.output));
    cr_expect_str_eq(read_text("printed"), expected.output);
    cr_expect_str_eq(read_text("written"), read_text("expected"));
    succeed("livesim stop filter");
}

Test(workloads, a_short_program_is_simulated_whole_and_says_so)
{
    json_t *answer = run_result("-- kernels chain 1000");
    cr_expect_str_eq(json_string_value(json_object_get(answer, "method")), "full");
    cr_expect(json_is_true(json_object_get(answer, "converged")));
    json_t *truth = full_result("-- kernels chain 1000"), *metric;
    const char *name;
    json_object_foreach (json_object_get(truth, "metrics"), name, metric)
        cr_expect_float_eq(value_of(answer, name), number_of(metric, "value"), 1e-12 * number_of(metric, "value"), "%s",
                           name);
    cr_expect(
        strstr(succeed("livesim run -- kernels chain 1000").output, "too short to sample, so it was simulated whole"));
}

Test(workloads, skip_and_limit_choose_the_region)
{
    /* Well inside the chase, where four instructions take one trip to the L3. */
    for (int sampled = 0; sampled < 2; sampled++) {
        json_t *answer = result_of(succeed("livesim %s --json --skip 3M --limit 3M -- kernels chase2048 9000000",
                                           sampled ? "run " QUICK : "full"));
        cr_expect_eq(number_of(answer, "instructions"), 3e6);
        cr_expect_float_eq(value_of(answer, "cpi"), 35.0 / 4, 0.01);
    }
    expect_refusal(2, "--skip 1000000000 leaves nothing",
                   "livesim run --guest-output /dev/null --skip 1G -- kernels chain 5");
}

Test(workloads, running_out_of_checkpoints_is_no_failure_and_says_what_would_help)
{
    struct ran ran = succeed("livesim run --json --ci 1%% " QUICK "image:small");
    cr_expect(json_is_false(json_object_get(result_of(ran), "converged")));
    cr_expect(strstr(ran.errors, "40 checkpoints give ±") && strstr(ran.errors, "would take about"));
}

Test(workloads, several_targets_add_their_geometric_mean)
{
    struct ran ran = succeed("livesim full --json --limit 1M image heat");
    double product = value_of(event_of(ran, "result", 0), "cpi") * value_of(event_of(ran, "result", 1), "cpi");
    cr_expect_float_eq(value_of(event_of(ran, "result", 2), "cpi"), sqrt(product), 1e-12);
    ran = succeed("livesim full --csv --limit 1M image heat | awk -F, 'NF != 18 { exit 1 } $10 == \"cpi\" || NR == 1 { "
                  "print $1, $11 }'");
    cr_expect(strstr(ran.output, "workload value\nimage ") &&
                  strstr(ran.output, text("geomean %.15g\n", sqrt(product))),
              "%s", ran.output);
}

Test(workloads, more_cache_than_livecache_holds_gets_a_warning)
{
    const char *run = "livesim run " QUICK "--limit 3M image --set caches.l3.size=64MiB";
    cr_expect(strstr(succeed("%s --warm livecache", run).errors, "--livecache"));
    cr_expect(strstr(succeed("%s --skip 3M", run).errors, "--livecache"));
    /* A history that starts with the program fills a cache of any size. */
    cr_expect_null(strstr(succeed("%s", run).errors, "--livecache"));
}

Test(workloads, an_interrupt_prints_the_estimate_so_far_and_leaves_nothing)
{
    const char *run = "livesim run --json --jobs 1 --estimator simple --warm trend --checkpoints 100 image:small";
    struct ran ran = release_signalled(hold_at("progress", run), SIGINT);
    cr_expect_eq(ran.status, 130);
    cr_expect(json_is_false(json_object_get(result_of(ran), "converged")));
    cr_expect_lt(number_of(result_of(ran), "samples"), 100);

    ran = release_signalled(hold_at("provisional", "livesim run --limit 100M image"), SIGINT);
    cr_expect(ran.status == 130 && strstr(ran.output, " s, no interval\n") &&
                  strstr(ran.output, "its samples are all from the first"),
              "%s%s", ran.output, ran.errors);

    const char *setup = "livesim setup mine --json --progress image:small";
    cr_expect_eq(release_signalled(hold_at("checkpoints", setup), SIGINT).status, 130);
    struct held_command held = hold_at("checkpoints", setup);
    kill(held.pid, SIGKILL);
    cr_expect_eq(release(held).status, 128 + SIGKILL);
    cr_expect_eq(stray_processes(), 0);
    succeed("livesim setup mine -- kernels chain 1 && livesim stop mine");
}

Test(workloads, a_keeper_that_was_killed_leaves_its_name_free)
{
    succeed("livesim setup mine -- kernels chain 1");
    succeed("for process in /proc/[0-9]*; do if [ -n \"$(find $process/fd -lname \"$PWD/livesim/mine.lock\")\" ]; "
            "then kill -KILL \"${process#/proc/}\"; fi; done");
    cr_assert_eq(stray_processes(), 0);
    expect_refusal(2, "there is no workload \"mine\"", "livesim run mine");
    succeed("livesim setup mine -- kernels chain 1 && livesim run mine && livesim stop mine");
}

Test(workloads, setup_that_meets_a_limit_says_so_and_cleans_up)
{
    const char *setup = "livesim setup mine --json --guest-output /dev/null";
    expect_refusal(1, "(ulimit -f)", text("ulimit -f 3000; %s " QUICK "heat:small", setup));
    expect_refusal(1, "memory would run out: 1000000 checkpoints need about",
                   text("%s --checkpoints 1M --window 1K --skip 300M heat", setup));
#ifndef LIVESIM_SANITIZED /* the sanitizer itself needs more address space, and threads, than these leave */
    expect_refusal(1, "(ulimit -v", text("ulimit -v 4000000; %s heat:small", setup));
    /* The limit on processes does not bind the superuser, who runs a copy as another user. */
    succeed("mkdir -m 777 open && chmod 755 . && cd " BUILD_DIR
            " && cp -rL --parents livesim config.status machines plugins/.libs workloads \"$OLDPWD/open\"");
    expect_refusal(1, "process limit",
                   text("XDG_RUNTIME_DIR=$PWD/open %s prlimit --nproc=1 open/%s heat:small",
                        geteuid() ? "" : "setpriv --reuid=65534", setup));
#endif
    cr_expect_str_empty(succeed("ls -A livesim | grep -v power || true").output);
    cr_expect_eq(stray_processes(), 0);
}

Test(workloads, bad_usage_is_refused_by_name)
{
    static const char *const cases[][2] = {
        {"rnu", "did you mean \"run\"?"},
        {"run", "nothing to run"},
        {"run image --jsno", "did you mean \"--json\"?"},
        {"run image --ci 0", "--ci: 0 is out of range"},
        {"run image --ci 2", "did you mean 2%?"},
        {"run image --confidence 150%", "--confidence: 150% is out of range"},
        {"run image --metric cip", "did you mean \"cpi\"?"},
        {"run image --jobs", "--jobs needs a value"},
        {"run image --json --csv", "choose one"},
        {"run image:huge", "no size \"huge\""},
        {"run /bin/sh", "write -- /bin/sh ARGS"},
        {"exec --ci 2% image", "exec does not take --ci"},
        {"run --", "a program and its arguments must follow"},
        {"setup a/b image", "cannot name a workload"},
        {"setup -- image", "setup takes a name"},
        {"setup a image --checkpoints 0", "out of range"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_refusal(2, cases[i][1], text("livesim %s", cases[i][0]));
    expect_refusal(1, "cannot write the results", "livesim full --limit 1K image >/dev/full");
}

Test(workloads, the_commands_of_the_tutorial_work)
{
    const char *said = succeed(SOURCE_DIR "/tests/tutorial " SOURCE_DIR "/docs/tutorial.md").output;
    cr_expect(strstr(said, "Verdict: ") && strstr(read_text("history.svg"), "</svg>"), "%s", said);
    cr_expect_str_eq(succeed("grep -c '^[a-z]*,mine/machine.yaml,speedup,' table.csv").output, "4\n");
}
