/* Regions of interest. The lengths follow from tests/guests/marked.c. */
#include "tests/support.h"

SUITE(regions);

#define MARKED " -- " GUESTS "marked"

/* A phase sets a count and calls spin(). The marked one begins with the two instructions of its marker. */
enum { FIRST = 2 + 2 * 2000 + 1, SECOND = 2 + 2 * 1000 + 1, THIRD = 2 + 2 * 500 + 1, MARKS = 2 + 2 + 2 * 0x8000 + 1 };

static double length_of(const char *command, const char *options)
{
    return number_of(result_of(succeed("livesim %s --json -m lp %s" MARKED, command, options)), "instructions");
}

Test(regions, have_the_lengths_that_their_bounds_give)
{
    static const struct {
        const char *options;
        double length;
    } cases[] = {
        {"", MARKS},
        {"--skip 100", MARKS - 100},
        {"--limit 100", 100},
        {"--limit 1M", MARKS},
        {"--stop last", MARKS + 2},
        {"--ignore-markers --stop second", 1 + FIRST},
        {"--start second --stop third", SECOND},
        {"--start first --stop marked", FIRST + SECOND + THIRD + 1},
        {"--start first --stop third --skip 4K", FIRST + SECOND - 4000},
        {"--start second --stop spin", 2},
        {"--start last --ignore-markers", 3},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        cr_expect_eq(length_of("full", cases[i].options), cases[i].length, "%s", cases[i].options);
        /* Each simulation takes a while to start, so only some cases have the other commands too. */
        if (i % 6)
            continue;
        cr_expect_eq(length_of("run --engine interpreter", cases[i].options), cases[i].length, "%s", cases[i].options);
        cr_expect_str_eq(succeed("livesim trace -o t %s" MARKED " >/dev/null; wc -c <t", cases[i].options).output,
                         text("%.0f\n", 64 * cases[i].length), "%s", cases[i].options);
    }
}

Test(regions, a_workload_keeps_its_region)
{
    cr_expect_eq(length_of("setup mine", "--checkpoints 30 --window 1K --lead 1K"), MARKS);
    json_t *estimate = run_result("-m lp mine");
    cr_expect_str_eq(json_string_value(json_object_get(estimate, "method")), "live");
    cr_expect_eq(number_of(estimate, "instructions"), MARKS);
    cr_expect_eq(number_of(full_result("-m lp mine"), "instructions"), MARKS);
    expect_refusal(2, "--start has no effect on \"mine\"", "livesim run mine --start first");
    succeed("livesim stop mine");
}

Test(regions, markers_do_nothing_elsewhere)
{
    succeed("qemu-riscv64 " GUESTS "marked && livesim exec" MARKED);
    write_text("host.c", "#include <livesim/roi.h>\nint main(void) { LIVESIM_ROI_BEGIN(); LIVESIM_ROI_END(); }\n");
    succeed("cc -Wall -Werror -I" SOURCE_DIR "/core/include host.c -o host && ./host");
}

Test(regions, a_position_independent_program_has_its_symbols_found)
{
    const char *program = " -- " GUESTS "linking " GUESTS "library.so";
    double before = number_of(full_result("-m lp --stop linger %s", program), "instructions"),
           after = number_of(full_result("-m lp --start linger %s", program), "instructions"),
           whole = number_of(full_result("-m lp %s", program), "instructions");
    cr_expect(before > 0 && after > 0 && before + after == whole);
}

Test(regions, bounds_that_cannot_hold_are_named)
{
    static const char *const cases[][2] = {
        {"--start secnod", "did you mean \"second\"?"},
        {"--stop zzzzzzzz", "has no symbol \"zzzzzzzz\""},
        {"--stop not_code", "\"not_code\" is not code"},
        {"--start never", "never came to the start of its region"},
        {"--start first --stop first", "it stops where it starts"},
        {"--skip 1M", "--skip 1000000 leaves nothing"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_refusal(2, cases[i][1], text("livesim full %s" MARKED, cases[i][0]));
    expect_refusal(0, "never came to the stop of its region", "livesim full --stop never" MARKED);
    expect_refusal(0, "never came to the stop of its region", "livesim run --stop never" MARKED);
}
