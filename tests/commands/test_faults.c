/* Whatever befalls a command, it ends in the right answer or a clear error, and leaves no process behind. */
#include "studies/targets/keeper.h"
#include "tests/held_command.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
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

static pid_t first_child(pid_t parent)
{
    pid_t child = (pid_t)strtol(read_text(text("/proc/%d/task/%d/children", parent, parent)), NULL, 10);
    cr_assert(child > 0, "it has no child");
    return child;
}

static struct ran release_without_child(struct held_command held)
{
    cr_assert(kill(first_child(held.pid), SIGKILL) == 0);
    return release(held);
}

/* The tracer is handed the fork before that has run an instruction. The client must go on meanwhile, since its child
 * may be waiting to tell it something. */
static struct ran release_without_next_grandchild(struct held_command held)
{
    pid_t child = first_child(held.pid);
    unsigned long grandchild = 0;
    int status = 0;
    cr_assert(ptrace(PTRACE_SEIZE, child, 0L, (long)PTRACE_O_TRACEFORK) == 0);
    cr_assert(fcntl(held.output, F_SETFL, 0) == 0 && kill(held.pid, SIGCONT) == 0);
    while (waitpid(child, &status, 0) == child && WIFSTOPPED(status) && status >> 16 != PTRACE_EVENT_FORK)
        ptrace(PTRACE_CONT, child, 0L, (long)WSTOPSIG(status));
    cr_assert(ptrace(PTRACE_GETEVENTMSG, child, 0L, &grandchild) == 0 && grandchild > 0);
    cr_assert(kill((pid_t)grandchild, SIGKILL) == 0);
    while (waitpid((pid_t)grandchild, &status, 0) > 0 && WIFSTOPPED(status))
        continue;
    cr_assert(ptrace(PTRACE_DETACH, child, 0L, 0L) == 0);
    return release(held);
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
    expect_end(release_without_child(hold_at("progress", ASK_SLOWLY "mine")), 1, "was killed");

    struct held_command held = hold_at("progress", ASK_SLOWLY "mine");
    kill(held.pid, SIGKILL);
    cr_expect_eq(release(held).status, 128 + SIGKILL);

    held = hold_at("progress", ASK_SLOWLY "mine");
    succeed("kill -KILL " KEEPER);
    cr_expect(same_numbers(expected, release(held)));
    cr_expect_eq(stray_processes(), 0);
    expect_refusal(2, "there is no workload \"mine\"", ASK "mine");
}

Test(faults, the_emulator_or_a_checkpoint_may_be_killed)
{
    /* The emulator cannot finish while the client is held, since their socket has no room for news of 1000 checkpoints.
     */
    const char *setup = "livesim setup mine --json --progress --guest-output /dev/null --limit 100M image";
    expect_end(release_without_child(hold_at("emulating", setup)), 1, "the emulator was killed");
    /* With a history, the next fork may be its recorder. */
    const char *const cases[][2] = {{"--history 0", "a checkpoint was killed"}, {"", "was killed"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_end(release_without_next_grandchild(hold_at("checkpoints", text("%s %s", setup, cases[i][0]))), 1,
                   cases[i][1]);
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
        {"run --checkpoints 30 -m modern --limit 10M image", "history"},
        {"run --fresh -m modern mine", "history"},
        {"sweep core.rob=32..96 mine", "result"},
        {"full --limit 50M image", "simulating"},
        {"full --jobs 2 --limit 50M image", "simulating"},
        {"run --method smarts --limit 50M image", "simulating"},
        {"run --method simpoint --limit 50M image", "profiling"},
        {"run --method statistical --synthetic 100M mine", "profiles"},
        {"design --jobs 1 --limit 20M image", "designing"},
        {"explore space.yaml mine", "screening"},
        {"subset mine image", "profiles"},
    };
    succeed("livesim setup mine " SMALL " && echo 'parameters: {core.rob: 32..160}' >space.yaml");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct ran ran = release_signalled(
            hold_at(text("\"%s\"", cases[i][1]), text("livesim %s --json --progress", cases[i][0])), SIGINT);
        cr_expect(ran.status == 130 && strstr(ran.errors, "interrupted"), "%s: %d, %s", cases[i][0], ran.status,
                  ran.errors);
    }
    cr_expect(!strstr(succeed("livesim list; ls -A . livesim").output, "other") && access("saved.lpl", F_OK) != 0);
    expect_no_trace();
}

static struct ran sweep_into_closed_pipe(const char *disposition)
{
    struct held_command held =
        hold_at("result", text("env --%s-signal=PIPE livesim sweep --json core.rob=32..96 mine", disposition));
    int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    close(held.output);
    held.output = nothing;
    return release(held);
}

Test(faults, a_closed_pipe_ends_the_work)
{
    succeed("livesim setup mine " SMALL);
    cr_expect_eq(sweep_into_closed_pipe("default").status, 128 + SIGPIPE);
    expect_end(sweep_into_closed_pipe("ignore"), 1, "cannot write the results");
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

#ifndef LIVESIM_SANITIZED /* the sanitizer itself needs more address space than these leave */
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
    /* Once it sleeps, it is done with its last client. */
    const char *measure = "cd /proc/" KEEPER " || exit; while grep -q '^State:.[^S]' status; do sleep 0.01; done; "
                          "grep -e VmData -e VmSize status; ls fd";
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
