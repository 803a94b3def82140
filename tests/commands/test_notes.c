/* Whatever makes an answer doubtful is in the answer, and no output is lost or malformed in silence. */
#include "tests/held_command.h"
#include "tests/loops.h"

#include <signal.h>
#include <string.h>

SUITE(notes);

#define SMALL "--checkpoints 40 --window 10K --lead 10K "

static const char unknown[] = "system call 999", failed[] = "exited with status 3";

/* It makes a call that does not exist, prints, runs for 2M instructions and fails. */
static void build_doubtful(void)
{
    assemble("doubtful", "li a7, 999\necall\nli a0, 1\nmv a1, s1\nli a2, 5\nli a7, 64\necall\nli s0, 500000\n1:" MISS
                         "addi s0, s0, -1\nbnez s0, 1b\nli a0, 3\nli a7, 93\necall");
}

static const char *note_of(const json_t *event)
{
    const char *note = json_string_value(json_object_get(event, "note"));
    return note ? note : "";
}

/* As a reader that is strict about UTF-8 and about the number of columns finds it. */
static const char *last_cell(const char *command, const char *column)
{
    return succeed("%s >table.csv && /usr/bin/python3 -c 'import csv; "
                   "rows = list(csv.reader(open(\"table.csv\", encoding=\"utf-8\", newline=\"\"), strict=True)); "
                   "assert len(set(map(len, rows))) == 1; print(rows[-1][rows[0].index(\"%s\")], end=\"\")'",
                   command, column)
        .output;
}

static void expect_both_warnings(const char *note, const char *command)
{
    cr_expect(strstr(note, unknown) && strstr(note, failed), "%s: \"%s\"", command, note);
}

Test(notes, the_warnings_of_a_run_are_in_the_json_and_the_csv_of_each_command)
{
    static const char *const commands[] = {"full",
                                           "full --jobs 2",
                                           "full --interval 1M",
                                           "run " SMALL,
                                           "run --method smarts",
                                           "run --method simpoint",
                                           "run --method statistical " SMALL,
                                           "timeline " SMALL,
                                           "compare --set core.rob=64 " SMALL,
                                           "sweep core.rob=64 " SMALL};
    build_doubtful();
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        expect_both_warnings(note_of(result_of(succeed("livesim %s --json -- ./doubtful", commands[i]))), commands[i]);
        expect_both_warnings(last_cell(text("livesim %s --csv -- ./doubtful", commands[i]), "note"), commands[i]);
    }
    expect_both_warnings(succeed("livesim full -- ./doubtful").output, "text");
}

Test(notes, those_of_a_set_up_stay_with_the_workload_its_library_and_what_is_remembered)
{
    build_doubtful();
    write_text("space.yaml", "parameters: {core.rob: [64, 128]}\n");
    expect_both_warnings(note_of(result_of(succeed("livesim setup mine --json " SMALL "-- ./doubtful"))), "setup");
    succeed("livesim save mine mine.lpl");
    static const char *const commands[] = {"run mine --set core.rob=64",
                                           "run mine --set core.rob=64",
                                           "run mine.lpl",
                                           "full mine",
                                           "list",
                                           "info mine.lpl",
                                           "design mine"};
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        expect_both_warnings(note_of(result_of(succeed("livesim %s --json", commands[i]))), commands[i]);
    expect_both_warnings(note_of(event_of(succeed("livesim explore space.yaml mine --json"), "exploration", 0)),
                         "explore");
    expect_both_warnings(last_cell("livesim list --csv", "note"), "list");
    succeed("livesim stop mine");
}

Test(notes, those_of_a_set_up_stay_with_a_statistical_profile)
{
    build_doubtful();
    succeed("livesim run --method statistical --save-profile saved " SMALL "-- ./doubtful");
    expect_both_warnings(note_of(run_result("--method statistical --profile saved -- ./doubtful")), "--profile");
}

Test(notes, each_answer_has_only_its_own_and_a_mean_has_all)
{
    build_doubtful();
    assemble("sound", "nop");
    write_text("suite.yaml", "workloads: [{program: doubtful}, {program: sound}]\n");
    struct ran ran = succeed("livesim full --json suite.yaml");
    expect_both_warnings(note_of(event_of(ran, "result", 0)), "the first");
    cr_expect_str_eq(note_of(event_of(ran, "result", 1)), "");
    cr_expect(strstr(note_of(event_of(ran, "result", 2)), "for doubtful, "), "%s", ran.output);
    expect_both_warnings(note_of(result_of(ran)), "the mean");
}

Test(notes, a_recording_keeps_the_warnings_of_its_recorder)
{
    build_doubtful();
    succeed("livesim record --guest-output /dev/null -o mine.lsr -- ./doubtful");
    cr_expect(strstr(note_of(full_result("mine.lsr")), failed));
}

Test(notes, a_comparison_without_an_interval_has_no_verdict)
{
    build_doubtful();
    const char *command = "livesim compare --set memory.latency=500 --checkpoints 10 --window 10K --lead 10K";
    json_t *result = result_of(succeed("%s --json -- ./doubtful", command));
    cr_expect(json_is_null(json_object_get(json_object_get(json_object_get(result, "metrics"), "speedup"), "low")));
    cr_expect(!json_object_get(result, "verdict"));
    cr_expect(!strstr(succeed("%s -- ./doubtful", command).output, "Verdict"));
}

Test(notes, nor_has_one_that_is_interrupted_before_it_has_one)
{
    succeed("livesim setup w " SMALL "-- kernels chain 30000");
    struct ran ran =
        release_signalled(hold_at("progress", "livesim compare --json --jobs 1 --set core.width=1 w"), SIGINT);
    cr_expect_eq(ran.status, 130);
    cr_expect(!json_object_get(result_of(ran), "verdict"));
    cr_expect(strstr(json_string_value(json_object_get(result_of(ran), "note")), "interrupted"));
}

Test(notes, an_output_that_cannot_be_written_fails_the_command)
{
    static const char *const commands[] = {"exec --guest-output /dev/full",
                                           "full --guest-output /dev/full",
                                           ("run " SMALL "--guest-output /dev/full"),
                                           ("setup mine " SMALL "--guest-output /dev/full"),
                                           "trace -o mine.trace --limit 1K --guest-output /dev/full",
                                           "record -o mine.lsr --guest-output /dev/full",
                                           "full --guest-output /dev/null >/dev/full",
                                           "full --csv --guest-output /dev/null >/dev/full"};
    build_doubtful();
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        struct ran ran = shell("livesim %s -- ./doubtful", commands[i]);
        cr_expect(ran.status == 1 && strstr(ran.errors, "No space left on device"), "%s: %d, %s", commands[i],
                  ran.status, ran.errors);
    }
    cr_expect(!strstr(succeed("livesim list").output, "mine"));
    cr_expect_eq(shell("livesim exec --guest-output said -- ./doubtful").status, 3);
    cr_expect_str_eq(succeed("wc -c <said").output, "5\n");
}

Test(notes, a_key_without_a_value_is_refused)
{
    static const char *const keys[] = {"limit:",  "limit: null", "skip:",    "warmup:", "weight:", "name: ''", "stdin:",
                                       "folder:", "start:",      "stop: ''", "vlen:",   "stack:",  "sysroot:"};
    assemble("sound", "nop");
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        write_text("suite.yaml", text("workloads:\n- program: sound\n  %s\n", keys[i]));
        expect_refusal(2, text("suite.yaml:3:3: %.*s has no value", (int)strcspn(keys[i], ":"), keys[i]),
                       "livesim full suite.yaml");
    }
    write_text("suite.yaml", "workloads:\n- program: sound\n  arguments:\n  env:\n");
    succeed("livesim full suite.yaml");
    write_text("space.yaml", "parameters: {core.rob: [64, 128]}\nbudget:\n");
    expect_refusal(2, "space.yaml:2:1: budget has no value", "livesim explore space.yaml -- ./sound");
    write_text("mine.yaml", "extends: flagship\nfrontend:\n#  ftq: 8\n");
    expect_refusal(2, "mine.yaml:2:1: frontend has no value", "livesim full -m mine.yaml -- ./sound");
    write_text("mine.yaml", "extends: flagship\nfrontend: null\n");
    succeed("livesim full -m mine.yaml -- ./sound");
}

Test(notes, no_name_makes_an_output_malformed)
{
    static const char *const names[][2] = {{"caf\xe9", "caf?"},
                                           {"a\x1b<&\x01", "a?<&?"},
                                           {"\xef\xbf\xbf", "???"},
                                           {"caf\xc3\xa9,\"\n", "caf\xc3\xa9,\"\n"}};
    build_doubtful();
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const char *name = names[i][0];
        write_text(text("%s.yaml", name), "extends: hp\n");
        const char *options = text("-m './%s.yaml' --limit 2100K -- './%s'", name, name);
        succeed("cp doubtful './%s'", name);
        cr_expect_str_eq(last_cell(text("livesim full --csv %s", options), "workload"), names[i][1]);
        cr_expect(strstr(note_of(full_result("%s", options)), failed));
        const char *said = succeed("livesim full --interval 1M --plot plot.svg %s", options).output;
        cr_expect(!strpbrk(said, "\x1b\xe9"), "%s", said);
        succeed("/usr/bin/python3 -c 'import xml.dom.minidom as dom; dom.parse(\"plot.svg\")'");
    }
}
