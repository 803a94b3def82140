/* Guests that start other programs. */
#include "tests/support.h"

#include <math.h>
#include <string.h>

SUITE(processes);

#define WINDOWS "-m lp --jobs 1 --checkpoints 30 --window 5K --lead 5K --livecache 256KiB"
#define FAMILY " -- " GUESTS "family "

/* QEMU cannot exec a RISC-V program, so the oracle is the same source on the host's own Linux. */
static void check_against_host(const char *name, int status)
{
    succeed("cc -O2 -w -pthread " SOURCE_DIR "/tests/guests/%s.c -o program", name);
    cr_assert_eq(shell("env -i ./program >host").status, status);
    succeed("cp " GUESTS "%s program", name);
    static const char *const commands[] = {"exec", "exec --engine interpreter --cpus 3", "full -m lp --set cores=2",
                                           "run --cpus 2 " WINDOWS};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        struct ran ran = shell("livesim %s --guest-output ours -- ./program", commands[i]);
        cr_expect_eq(ran.status, starts_with(commands[i], "exec") ? status : 0, "%s: %s", commands[i], ran.errors);
        succeed("diff host ours");
    }
}

Test(processes, fork_exec_wait_and_kill_do_as_on_the_host)
{
    check_against_host("processes", 11);
}

Test(processes, sockets_and_descriptors_of_timers_and_signals_do_as_on_the_host)
{
    check_against_host("descriptors", 4);
}

Test(processes, corners_of_signals_and_job_control_are_as_on_the_host)
{
    check_against_host("signal_corners", 0);
}

Test(processes, advice_about_memory_is_taken_as_on_the_host)
{
    check_against_host("advice", 0);
}

Test(processes, timers_and_settings_take_effect_as_on_the_host)
{
    check_against_host("settings", 0);
}

Test(processes, options_of_sockets_locks_and_commands_take_effect_as_on_the_host)
{
    check_against_host("controls", 0);
}

/* On one core a sample checks that it ends with the registers of the first run. */
Test(processes, flex_points_keep_what_was_set_in_the_kernel)
{
    succeed("livesim exec -- " GUESTS "kept_state");
    json_t *result = run_result(WINDOWS " -- " GUESTS "kept_state");
    cr_expect_str_eq(json_string_value(json_object_get(result, "method")), "live");
}

/* Each of its two threads makes 500 rounds of 200 passes through a loop of two instructions. */
Test(processes, a_library_is_replayed_with_the_answers_of_the_kernel_that_made_it)
{
    const char *library = SOURCE_DIR "/tests/libraries/refusals-3.lpl";
    cr_expect_gt(number_of(full_result("-m lp %s", library), "instructions"), 2 * 500 * 200 * 2);
    cr_expect_str_eq(json_string_value(json_object_get(run_result("-m lp %s", library), "method")), "live");
}

/* Each child writes 2048 lines on 32 pages, at the addresses at which the one before did. */
Test(processes, private_data_at_one_address_is_not_one_line)
{
    enum { CHILDREN = 60, LINES = 2048, PAGES = 32, OTHER_LINES = 40 };
    write_text("mine.yaml", "extends: hp\ntlbs:\n  itlb: {entries: 256}\n  dtlb: {entries: 256}\n");
    static const char *const commands[] = {"full", "full --set cores=2", "run --checkpoints 30 --window 10K --lead 10K",
                                           "run --checkpoints 30 --window 10K --lead 10K --warm livecache --history 0"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        json_t *result = result_of(succeed("livesim %s --json -m mine.yaml" FAMILY "sweep %d", commands[i], CHILDREN));
        double lines = value_of(result, "l3.misses") / CHILDREN, pages = value_of(result, "dtlb.misses") / CHILDREN;
        cr_expect(lines > 0.97 * LINES && lines < 1.03 * (LINES + OTHER_LINES), "%s: %g", commands[i], lines);
        cr_expect_gt(pages, 0.9 * PAGES, "%s", commands[i]);
    }
}

/* Each stage has a table of 256 KiB at one address. Together they outgrow the second level and fit in the third, which
 * only history or LiveCache can have filled. The predictor is one that a lead can train. */
Test(processes, samples_of_a_pipeline_agree_with_full)
{
    succeed("cp " GUESTS "family . && livesim setup mine --checkpoints 40 --window 50K --lead 20K --livecache 4MiB -- "
            "./family pipeline 100 "
            "&& rm family && livesim save mine mine.lpl");
    json_t *truth = full_result("--set bpred=bimodal mine");
    cr_expect_gt(value_of(truth, "l3.misses"), 3 * 4096);
    static const char *const commands[] = {"run mine.lpl", "run --warm livecache mine", "full --chunks 3 mine"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        json_t *result = result_of(succeed("livesim %s --json --set bpred=bimodal", commands[i]));
        cr_expect_lt(fabs(value_of(result, "cpi") / value_of(truth, "cpi") - 1), 0.05, "%s", commands[i]);
    }
    cr_expect(
        strstr(succeed("livesim run --hotspots --ci 10%% -m flagship mine.lpl && livesim stop mine").output, "stir"));
}

Test(processes, a_region_is_bounded_by_symbols_of_the_first_executable)
{
    double whole = number_of(full_result("-m lp" FAMILY "pipeline 4"), "instructions"),
           part = number_of(full_result("-m lp --start stir" FAMILY "pipeline 4"), "instructions");
    cr_expect(part < whole && part > 3 * 4 * 4 * 512 * 10, "%g of %g", part, whole);
}

/* The guest is static, and what it runs is not. The link is absolute, as in a distribution's own tree. */
Test(processes, absolute_paths_and_links_go_through_the_sysroot)
{
    succeed("mkdir -p root/bin root/opt && ln -s /usr/riscv64-linux-gnu/lib root/lib && cp " GUESTS
            "openmp root/opt && "
            "cp " GUESTS
            "processes root/opt && ln -s /opt/processes root/bin/sh && echo '#!/bin/sh -e' >script && chmod +x script");
    cr_expect(starts_with(shell("livesim exec --sysroot root" FAMILY "run ./script last").output,
                          "[/bin/sh][-e][./script][last] "));
    const char *direct = succeed("livesim exec -- " GUESTS "openmp 8 2").output;
    cr_expect_str_eq(succeed("livesim exec --sysroot root" FAMILY "run /opt/openmp 8 2").output, direct);
    succeed("livesim run --guest-output sampled -m lp --checkpoints 30 --window 1K --lead 1K" FAMILY
            "run root/opt/openmp 8 2");
    cr_expect_str_eq(read_text("sampled"), direct);
}

Test(processes, a_program_of_the_host_is_refused_with_one_warning)
{
    const char *command = "livesim exec" FAMILY "run /bin/sh";
    expect_refusal(0, "exec of /bin/sh fails with ENOEXEC", command);
    cr_expect(ends_with(succeed("%s", command).output, ": -1 Exec format error\n"));
}

Test(processes, what_goes_wrong_among_them_is_named)
{
    expect_refusal(1, "passed the limit of 256 processes at a time", "livesim exec" FAMILY "multiply 0");
    expect_refusal(1, "passed the limit of 256 processes at a time", "livesim run" FAMILY "multiply 0");
    expect_refusal(1, "passed the limit of 4096 processes, counting those that it has not waited for",
                   "livesim exec --engine interpreter" FAMILY "neglect 0");
    expect_refusal(11, "process 1001 ended: " GUESTS "family: segmentation fault: store to unmapped address 0x40",
                   "livesim exec" FAMILY "crash 0");
    expect_refusal(0, "exited while 1 of the processes that it started still ran", "livesim exec" FAMILY "abandon 0");
    expect_refusal(1, "thread 1000 waits for a child", "livesim exec" FAMILY "deadlock 0");
}
