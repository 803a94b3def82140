/* Suite files. */
#include "tests/support.h"

#include <math.h>
#include <string.h>

SUITE(suites);

static const char *name_of(const json_t *result)
{
    return json_string_value(json_object_get(result, "workload"));
}

Test(suites, weights_are_powers_in_the_geometric_mean)
{
    write_text("suite.yaml", "workloads:\n"
                             "  - {name: slow, program: kernels, arguments: multiply 2000, weight: 3}\n"
                             "  - {name: fast, program: kernels, arguments: [wide, 1000], weight: 0.5}\n"
                             "  - {target: image, limit: 50K}\n");
    static const char *const commands[] = {"full", "run --checkpoints 30 --window 1K --lead 1K"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        struct ran ran = succeed("livesim %s --json suite.yaml", commands[i]);
        double cpi[4];
        for (int j = 0; j < 4; j++)
            cpi[j] = value_of(event_of(ran, "result", j), "cpi");
        cr_expect_str_eq(name_of(event_of(ran, "result", 1)), "fast");
        cr_expect_eq(number_of(event_of(ran, "result", 2), "instructions"), 50000);
        cr_expect_float_eq(cpi[3], pow(pow(cpi[0], 3) * sqrt(cpi[1]) * cpi[2], 1 / 4.5), 1e-12);
    }
}

Test(suites, each_program_gets_its_folder_input_and_arguments)
{
    succeed("mkdir -p spec/one spec/two && cp " WORKLOADS "filter spec/one && seq 2000 >spec/one/in && "
            "cp " GUESTS "system spec");
    write_text("spec/suite.yaml", "workloads:\n"
                                  "  - {program: ./filter, folder: one, stdin: in, arguments: [out put]}\n"
                                  "  - program: ../system\n"
                                  "    folder: two\n"
                                  "    env: [A=b c]\n"
                                  "    arguments: >\n"
                                  "      1.10\tno\n"
                                  "      007\n");
    const char *filtered = succeed("qemu-riscv64 spec/one/filter expected <spec/one/in").output;
    succeed("livesim full --guest-output printed spec/suite.yaml && cmp expected 'spec/one/out put'");
    const char *wanted = text("%s1.10\nno\n007\nA=b c\n", filtered), *printed = read_text("printed");
    cr_expect(strncmp(printed, wanted, strlen(wanted)) == 0, "%s", printed);
}

Test(suites, what_setup_made_is_used_until_its_entry_changes)
{
    succeed("mkdir traces && livesim trace -o traces/loop.gz -- " GUESTS "marked");
    const char *suite = "workloads:\n"
                        "  - {target: image, limit: 40K}\n"
                        "  - {target: 'heat:small', limit: 40K}\n"
                        "  - {name: start, target: image, limit: 1K}\n"
                        "  - {target: loop.gz, folder: traces}\n"
                        "  - {name: part, program: " GUESTS "marked, start: first, stop: %s}\n";
    write_text("suite.yaml", text(suite, "second"));
    succeed("livesim setup suite.yaml && livesim setup suite.yaml");
    struct ran ran = succeed("cd traces && livesim run --json ../suite.yaml");
    static const double lengths[] = {40000, 40000, 1000, 2 * 0x8000 + 5, 2 * 2000 + 3};
    struct words names = {0};
    for (int i = 0; i < (int)COUNT_OF(lengths); i++) {
        cr_expect_eq(number_of(event_of(ran, "result", i), "instructions"), lengths[i]);
        words_add(&names, name_of(event_of(ran, "result", i)));
    }
    write_text("suite.yaml", text(suite, "third"));
    expect_refusal(2, "\"part\" was set up from another program", "livesim run suite.yaml");
    write_text("suite.yaml", "workloads: [{target: part, skip: 5}]\n");
    expect_refusal(2, "skip has no effect on \"part\"", "livesim run suite.yaml");
    succeed("livesim stop %s", (char *)keep(words_join(&names, " ")));
    words_free(&names);
    cr_expect_eq(stray_processes(), 0);
}

Test(suites, a_file_is_never_taken_from_the_working_folder)
{
    succeed("mkdir other && cp " GUESTS "marked . && livesim trace -o loop.gz --limit 1K -- ./marked");
    write_text("other/program.yaml", "workloads: [{program: marked}]\n");
    write_text("other/trace.yaml", "workloads: [{target: loop.gz}]\n");
    expect_refusal(2, "marked: No such file", "livesim full other/program.yaml");
    expect_refusal(2, "there is no file or workload \"loop.gz\"", "livesim full other/trace.yaml");
}

Test(suites, mistakes_are_named_with_their_place)
{
    static const char *const cases[][2] = {
        {"core: {rob: 64}", "give it with -m"},
        {"workloads: []", "is empty"},
        {"workloads: [{name: a}]", "needs exactly one of program, target and workload"},
        {"workloads: [{workload: image}]", "\"image\" is not set up"},
        {"workloads:\n- target: image\n  wieght: 2", "suite.yaml:3"},
        {"workloads: [{target: image, wieght: 2}]", "did you mean \"weight\"?"},
        {"workloads: [{target: image, weight: 0}]", "weight: it must be"},
        {"workloads: [{target: image, weight: 1e308}]", "weight: it must be"},
        {"workloads: [{target: image, limit: 0}]", "limit: 0 is out of range"},
        {"workloads: [{target: image}, {target: image}]", "two workloads are called \"image\""},
        {"workloads: [{target: image, arguments: a}]", "goes with a program"},
        {"workloads: [{program: \"image:small\"}]", "a bundled program with its size is a \"target\""},
        {"workloads: [{program: filter, arguments: a < b}]", "not read by a shell"},
        {"workloads: [{program: filter, stdin: absent}]", "absent: No such file"},
        {"workloads: [{program: filter, stdin: .}]", "Is a directory"},
        {"workloads: [{program: filter, folder: absent}]", "there is no folder"},
        {"workloads: [{program: filter, arguments: a\u00a0b}]", "no-break space"},
        {"workloads: [{program: filter, env: A}]", "write NAME=VALUE"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_text("suite.yaml", cases[i][0]);
        expect_refusal(2, cases[i][1], "livesim run suite.yaml");
    }
}
