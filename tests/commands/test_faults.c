/* Whatever befalls a command, it ends in the right answer or a clear error, and leaves no process behind. */
#include "core/checkpoint/keeper.h"
#include "tests/support.h"

#include <string.h>
#include <unistd.h>

SUITE(faults);

#define SMALL "--limit 3M --checkpoints 60 --window 20K --lead 40K --guest-output /dev/null image:small"
#define ASK "livesim run --json --fresh --jobs 2 --set core.rob=64 "
/* It takes all the checkpoints, one at a time. */
#define ASK_SLOWLY "livesim run --json --fresh --jobs 1 --estimator simple --set core.rob=64 "
#define KEEPER "$(find /proc/[0-9]*/fd -lname \"$PWD/livesim/mine.lock\" 2>/dev/null | cut -d/ -f3)"

static bool same_numbers(struct ran a, struct ran b)
{
    return json_equal(json_object_get(result_of(a), "metrics"), json_object_get(result_of(b), "metrics"));
}

/* Once the command has printed the pattern, the action is taken, with the command's process as $client. Its output goes
 * through a pipe that nobody reads meanwhile. */
static struct ran befall(const char *command, const char *pattern, const char *action)
{
    return shell("children() { for parent; do cat /proc/$parent/task/*/children; done 2>/dev/null; }\n"
                 "set -m; rm -f pipe; mkfifo pipe; %s >pipe & client=$!; set +m; exec 3<pipe\n"
                 "while read -r line <&3 || exit 99; [[ $line != *'%s'* ]]; do :; done\n"
                 "%s\ncat <&3; wait $client 2>/dev/null",
                 command, pattern, action);
}

static void expect_end(struct ran ran, int status, const char *message)
{
    cr_expect(ran.status == status && strstr(ran.errors, message), "wanted %d and \"%s\", got %d and: %s", status,
              message, ran.status, ran.errors);
}

static void expect_no_trace(void)
{
    shell("livesim stop mine");
    cr_expect_eq(stray_processes(), 0);
}

Test(faults, a_sample_the_client_or_the_keeper_may_be_killed)
{
    succeed("livesim setup mine " SMALL);
    struct ran expected = succeed(ASK_SLOWLY "mine");
    expect_end(befall(ASK_SLOWLY "mine", "progress", "kill -KILL $(children $client)"), 1, "was killed");
    cr_expect_eq(befall(ASK_SLOWLY "mine", "progress", "kill -KILL $client").status, 137);
    cr_expect(same_numbers(expected, befall(ASK_SLOWLY "mine", "progress", "kill -KILL " KEEPER)));
    cr_expect_eq(stray_processes(), 0);
    expect_refusal(2, "there is no workload \"mine\"", ASK "mine");
}

Test(faults, the_emulator_or_a_checkpoint_may_be_killed)
{
    const char *setup = "livesim setup mine --json --progress --guest-output /dev/null image";
    expect_end(befall(setup, "emulating", "kill -KILL $(children $client)"), 1, "the emulator was killed");
    /* With a history, its recorder may be the first to be missed. */
    const char *const cases[][2] = {{"--history 0", "a checkpoint was killed"}, {"", "was killed"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_end(befall(text("%s --limit 100M %s", setup, cases[i][0]), "checkpoints",
                          "while [ \"$(children $client)\" ]; do kill -KILL $(children $(children $client)); done "
                          "2>/dev/null & cat <&3 >/dev/null"),
                   1, cases[i][1]);
    cr_expect_str_empty(succeed("livesim list").output);
    expect_no_trace();
}

Test(faults, ctrl_c_ends_every_phase)
{
    static const char *const cases[][2] = {
        {"setup other image", "emulating"},
        {"setup other --limit 100M image", "checkpoints"},
        {"setup --save saved.lpl --limit 100M image", "checkpoints"},
        {"run --jobs 1 --estimator simple --fresh --set core.rob=64 mine", "progress"},
        {"compare --jobs 1 --fresh -m lp -m mp -m modern mine", "progress"},
        {"run --checkpoints 30 -m modern --limit 300M image", "history"},
        {"run --fresh -m modern mine", "history"},
        {"sweep core.rob=32..96 mine", "result"},
        {"full --limit 500M image", "simulating"},
        {"full --jobs 2 --limit 500M image", "simulating"},
        {"run --method smarts --limit 500M image", "simulating"},
        {"run --method simpoint --limit 500M image", "profiling"},
        {"run --method statistical --synthetic 100M mine", "profiles"},
        {"design --jobs 1 --limit 40M image", "designing"},
        {"explore space.yaml mine", "screening"},
        {"subset mine image", "profiles"},
    };
    succeed("livesim setup mine " SMALL " && echo 'parameters: {core.rob: 32..160}' >space.yaml");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct ran ran = befall(text("livesim %s --json --progress", cases[i][0]), text("\"%s\"", cases[i][1]),
                                "kill -INT -$client");
        cr_expect(ran.status == 130 && strstr(ran.errors, "interrupted"), "%s: %d, %s", cases[i][0], ran.status,
                  ran.errors);
    }
    cr_expect(!strstr(succeed("livesim list; ls -A . livesim").output, "other") && access("saved.lpl", F_OK) != 0);
    expect_no_trace();
}

Test(faults, a_closed_pipe_ends_the_work)
{
    const char *sweep = "livesim sweep --json core.rob=32..96 mine | head -n 1 >/dev/null; exit ${PIPESTATUS[0]}";
    succeed("livesim setup mine " SMALL);
    cr_expect_eq(shell("exec env --default-signal=PIPE bash -c '%s'", sweep).status, 141);
    expect_end(shell("trap '' PIPE; %s", sweep), 1, "cannot write the results");
    expect_no_trace();
}

static struct ran on_full_disk(const char *command)
{
    return shell("unshare --mount %s bash -c 'mount -t tmpfs -o size=64k tmpfs full || exit 98; "
                 "echo previous | tee full/a.lpl full/a.svg full/a.html >full/a.gz; "
                 "head -c 64K /dev/zero >full/rest 2>/dev/null; %s; status=$?; "
                 "[ \"$(cat full/a.* | uniq -c | xargs)\" = \"4 previous\" ] || exit 99; exit $status'",
                 geteuid() ? "--map-current-user --keep-caps" : "", command);
}

Test(faults, a_full_disk_costs_no_answer_and_no_file)
{
    static const char *const writers[] = {"save mine full/a.lpl",
                                          "setup --save full/a.lpl --limit 1M --guest-output /dev/null image:small",
                                          "run --plot full/a.svg mine",
                                          "trace --limit 1M -o full/a.gz image:small",
#ifdef LIVESIM_WEB
                                          "run --report full/a.html mine",
#endif
                                          "run --method statistical --save-profile full/a.lpl mine"};
    succeed("mkdir full && livesim setup mine " SMALL);
    cr_expect(same_numbers(succeed(ASK "mine"),
                           on_full_disk("XDG_CACHE_HOME=$PWD/full livesim run --json --set core.rob=64 mine")));
    for (size_t i = 0; i < COUNT_OF(writers); i++)
        expect_end(on_full_disk(text("livesim %s", writers[i])), 1, "No space left on device");
    expect_no_trace();
}

/* Returns whether it answered. */
static bool is_right_or_clear(struct ran ran, struct ran expected, const char *limit, const char *advice)
{
    cr_expect(ran.status ? ran.status <= 2 && strstr(ran.errors, advice) : same_numbers(ran, expected), "%s: %d, %s",
              limit, ran.status, ran.errors);
    return !ran.status;
}

Test(faults, any_limit_on_open_files_gives_the_answer_or_names_the_limit)
{
    struct ran expected = succeed(ASK SMALL);
    int files = 4;
    while (files < 64 && !is_right_or_clear(shell("ulimit -n %d; exec " ASK SMALL, files), expected,
                                            text("%d files", files), "open files"))
        files++;
    cr_expect(files > 4 && files < 64);
    expect_no_trace();
}

#ifndef __SANITIZE_ADDRESS__ /* the sanitizer itself needs more address space than these leave */
Test(faults, any_limit_on_memory_gives_the_answer_or_names_the_limit)
{
    succeed("livesim setup mine " SMALL);
    struct ran expected = succeed(ASK "mine");
    int kibibytes = 3000;
    while (kibibytes < 1000000 && !is_right_or_clear(shell("ulimit -d %d; exec " ASK "mine", kibibytes), expected,
                                                     text("%d KiB", kibibytes), "memory"))
        kibibytes += kibibytes / 4;
    cr_expect(kibibytes > 3000 && kibibytes < 1000000);
    expect_no_trace();
}
#endif

Test(faults, two_clients_share_a_workload_and_a_newer_one_can_use_it)
{
    succeed("livesim setup mine " SMALL);
    struct ran expected = succeed(ASK "mine");
    succeed("for i in 1 2; do livesim run --json --set core.rob=64 mine >answer$i & p[i]=$!; done; wait ${p[1]} && "
            "wait ${p[2]}");
    cr_expect(same_numbers(expected, succeed("cat answer1")) && same_numbers(expected, succeed("cat answer2")));

    /* Another build might simulate otherwise, so it takes neither samples nor calibration for its own. */
    succeed("mkdir newer && cd newer && cp " LIVESIM " . && echo >>livesim && ln -s " BUILD_DIR
            "/{config.status,machines,plugins,workloads} .");
    struct ran newer = succeed("newer/livesim run --json --set core.rob=64 mine");
    cr_expect(same_numbers(expected, newer));
    cr_expect_geq(number_of(result_of(newer), "simulated"), number_of(result_of(expected), "samples"));
    cr_expect_geq(number_of(result_of(succeed("newer/livesim run --json mine")), "simulated"), 30);
    succeed("newer/livesim stop mine");
    cr_expect_eq(stray_processes(), 0);
}

Test(faults, a_thousand_clients_do_not_grow_the_keeper)
{
    const char *measure = "keeper=" KEEPER "; grep -e VmData -e VmSize /proc/$keeper/status; ls /proc/$keeper/fd";
    succeed("livesim setup mine -- kernels chain 1");
    const char *before = succeed("%s", measure).output;
    for (int i = 0; i < 1000; i++) {
        struct workload workload;
        struct error error;
        if (keeper_fetch("mine", &workload, &(struct keeper_status){0}, &error) != LOOKUP_FOUND)
            cr_assert_fail("client %d", i);
        workload_free(&workload);
    }
    cr_expect_str_eq(succeed("%s", measure).output, before);
    expect_no_trace();
}

Test(faults, another_user_gets_nothing_even_from_an_open_socket)
{
    if (geteuid())
        cr_skip_test("only the superuser can be another user");
    const char *other = "setpriv --reuid=65534",
               *ask = "/usr/bin/python3 -c 'import socket; s = socket.socket(socket.AF_UNIX); "
                      "s.connect(\"livesim/mine.socket\"); print(len(socket.recv_fds(s, 99, 1)[1]))'";
    succeed("chmod 755 . && livesim setup mine -- kernels chain 1");
    cr_expect(strstr(shell("%s %s", other, ask).errors, "Permission denied"));
    succeed("chmod 777 livesim livesim/mine.socket");
    cr_expect_str_eq(succeed("%s %s; %s", other, ask, ask).output, "0\n1\n");
    expect_refusal(1, "is open to other users", "livesim run mine");
    succeed("chmod 700 livesim");
    expect_no_trace();
}
