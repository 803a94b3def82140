/* Traces as targets, and the `trace` command. tests/test_trace_formats.c has the formats themselves. */
#include "tests/support.h"
#include "traces/champsim.h"

#include <string.h>

SUITE(traces);

#define QUICK "--checkpoints 30 --window 2K --lead 2K "

static bool same_metrics(const json_t *a, const json_t *b)
{
    return json_equal(json_object_get(a, "metrics"), json_object_get(b, "metrics"));
}

Test(traces, a_written_run_serves_every_command)
{
    /* Longer than one block of a recording. */
    const char *region = "--skip 1M --limit 300K heat:small";
    cr_expect_str_eq(succeed("livesim trace -o heat.trace %s", region).output,
                     "Wrote 300000 instructions to heat.trace.\n");
    json_t *truth = full_result("heat.trace");
    cr_expect_eq(number_of(truth, "instructions"), 300000);

    succeed("gzip -1 <heat.trace >again.gz && livesim setup mine again.gz " QUICK "&& rm again.gz");
    cr_expect(same_metrics(truth, full_result("mine")));
    cr_expect(same_metrics(run_result("mine"), run_result("--fresh " QUICK "heat.trace")));
    /* The second machine is the smaller in every way. */
    double speedup = value_of(compare_result("-m hp -m lp mine"), "speedup");
    cr_expect(speedup > 0 && speedup < 1);
    succeed("livesim stop mine");
}

Test(traces, each_compression_holds_the_same_records)
{
    succeed("for ending in '' .gz .xz .bz2; do livesim trace -o t$ending --limit 3K image:small || exit; done");
    succeed("gzip -dc t.gz | cmp - t && xz -dc t.xz | cmp - t");
    json_t *plain = full_result("t");
    static const char *const names[] = {"t.gz", "t.xz", "t.bz2"};
    for (size_t i = 0; i < COUNT_OF(names); i++)
        cr_expect(same_metrics(plain, full_result("%s", names[i])), "%s", names[i]);
}

/* Kinds are told as ChampSim's instruction.h tells them. The region has 3 calls, 3 returns, 1 jump after them, and a
 * conditional branch for each of 3500 turns, of which the last of each loop is not taken. */
Test(traces, branches_are_written_with_their_kinds)
{
    enum { RECORDS = 2 * 3500 + 3 * 3 + 1 };
    succeed("livesim trace -o t --start first --stop marked -- " GUESTS "marked");
    const struct champsim_record *records = (const struct champsim_record *)read_text("t");
    unsigned calls = 0, returns = 0, jumps = 0, conditionals = 0, taken = 0;
    for (const struct champsim_record *each = records; each < records + RECORDS; each++) {
        bool reads_ip = memchr(each->sources, 26, 4), reads_sp = memchr(each->sources, 6, 4);
        if (!memchr(each->destinations, 26, 2))
            continue;
        *(reads_sp ? reads_ip ? &calls : &returns : reads_ip ? &conditionals : &jumps) += 1;
        taken += each->taken;
    }
    cr_expect(calls == 3 && returns == 3 && jumps == 1 && conditionals == 3500);
    cr_expect_eq(taken, 3500 - 3 + 7);
}

/* A loop of one load and a jump, over `lines` addresses that differ only in their top bits and their set. */
static void write_loop(const char *path, size_t count, uint64_t lines)
{
    struct champsim_record *records = keep(allocate(count, sizeof *records));
    for (size_t i = 0; i < count; i += 2) {
        uint64_t line = i / 2 % lines;
        records[i] = (struct champsim_record){
            .pc = 0xffffffff81000000, .destinations = {1}, .loads = {(line / 16) << 60 | 0x7000 | line % 16 * 64}};
        records[i + 1] =
            (struct champsim_record){.pc = 0xffffffff81000004, .is_branch = 1, .taken = 1, .destinations = {26}};
    }
    write_file(path, records, count * sizeof *records);
}

Test(traces, all_64_bits_of_an_address_count)
{
    /* Sixteen lines take turns in each set. Two ways never hit, and sixteen miss each line once. */
    write_loop("wide", 100000, 256);
    const char *cache = "--json --set caches.l1d.size=32KiB --set caches.l1d.prefetcher=none --set caches.l1d.ways";
    cr_expect_eq(value_of(result_of(succeed("livesim full %s=16 wide", cache)), "l1d.misses"), 256);
    cr_expect_gt(value_of(result_of(succeed("livesim full %s=2 wide", cache)), "l1d.misses"), 49000);

    /* Here a line comes round only after a lead and a window, so only LiveCache can have put it there. */
    struct champsim_record *records = keep(allocate(100000, sizeof *records));
    for (uint64_t i = 0; i < 100000; i++)
        records[i] = (struct champsim_record){.pc = 0xffffffff81000000 + i % 4000 * 4,
                                              .destinations = {1},
                                              .loads = {(i % 4000 / 250) << 60 | (i % 4000 + 1) * 64}};
    write_file("slow", records, 100000 * sizeof *records);
    json_t *sampled = run_result("--skip 10K --checkpoints 30 --window 1K --lead 1K slow");
    cr_expect_eq(number_of(sampled, "instructions"), 90000);
    cr_expect_eq(value_of(sampled, "l3.misses"), 0);
}

Test(traces, the_other_formats_are_targets_too)
{
    enum { COUNT = 40000, CLOUDSUITE_BYTES = 96, CBP_BYTES = 11 };
    /* Each record is an integer operation without operands, which is all zeros after its address. */
    static const struct {
        const char *name;
        size_t bytes;
    } formats[] = {{"cloudsuite", CLOUDSUITE_BYTES}, {"cbp", CBP_BYTES}};
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        uint8_t *records = keep(allocate(COUNT, formats[i].bytes));
        for (uint64_t number = 0; number < COUNT; number++)
            memcpy(records + number * formats[i].bytes, &(uint64_t){0x400000 + number % 64 * 4}, sizeof(uint64_t));
        write_file("t", records, COUNT * formats[i].bytes);
        json_t *result = run_result("--checkpoints 30 --window 1K --lead 1K --trace-format %s t", formats[i].name);
        cr_expect_eq(number_of(result, "instructions"), COUNT);
        cr_expect_eq(value_of(result, "l1d.accesses"), 0);
    }
}

Test(traces, damage_is_named_by_record_and_gives_no_number)
{
    write_loop("whole", 40000, 16);
    succeed("head -c $((64 * 30000 + 10)) whole >short && gzip <whole | head -c -20 >cut.gz && cp whole bad && "
            "printf '\\7' | dd of=bad bs=1 seek=$((64 * 20000 + 8)) conv=notrunc");
    static const char *const cases[][2] = {{"short", "record 30001"}, {"bad", "record 20001"}, {"cut.gz", "record"}};
    static const char *const commands[] = {"full", "run", "setup mine", "compare -m hp -m lp", "trace -o copy"};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        for (size_t j = 0; j < (i ? 1 : COUNT_OF(commands)); j++)
            expect_refusal(2, cases[i][1], text("livesim %s %s >>printed", commands[j], cases[i][0]));
    cr_expect_str_empty(succeed("cat printed; livesim list; ls | grep copy || true").output);
}

Test(traces, what_makes_no_sense_for_a_trace_is_refused)
{
    write_loop("loop", 1000, 16);
    static const char *const cases[][2] = {
        {"exec loop", "can be simulated but not run"}, {"full --start main loop", "has no symbols"},
        {"full --skip 1K loop", "leaves nothing"},     {"trace loop", "needs a file to write"},
        {"trace -o t loop loop", "takes one target"},  {"trace -o absent/t loop", "No such file or directory"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_refusal(2, cases[i][1], text("livesim %s", cases[i][0]));
}
