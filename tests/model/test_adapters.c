/* Modules in the styles of ChampSim and of the branch prediction championship. Those in tests/modules also assert what
 * they expect of their hooks. */
#include "base/random.h"
#include "tests/stream.h"
#include "tests/support.h"

#include <string.h>

SUITE(adapters);

#define MODULES SOURCE_DIR "/tests/modules/"

enum { LOADS = 4096 };

static size_t occurrences(const char *whole, const char *part)
{
    size_t count = 0;
    for (const char *at = whole; (at = strstr(at, part)); at++)
        count++;
    return count;
}

static double misses_of_lines(const char *settings, const char *level)
{
    struct stream stream = stream_open(settings);
    stream_lines(&stream, 0x1000, 0, LOADS, 1);
    stream_begin_counting(&stream);
    stream_lines(&stream, 0x1000, LOADS, LOADS, 1);
    return stream_metric(&stream, text("%s.misses", level));
}

Test(adapters, a_champsim_prefetcher_covers_a_stream_and_prints_once)
{
    cr_expect_eq(misses_of_lines("caches.l1d.prefetcher=" MODULES "ahead", "l1d"), 0);
    cr_expect_eq(misses_of_lines("caches.l2.prefetcher=" MODULES "ahead", "l2"), LOADS / 64.0);
    static const char *const commands[] = {"full", "run --checkpoints 30 --window 10K --lead 20K"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        struct ran ran =
            succeed("livesim %s --limit 2M --set caches.l2.prefetcher=" MODULES "ahead paths", commands[i]);
        cr_expect(occurrences(ran.errors, "cpu0_L2C starts with 2 kiB\n") == 1 &&
                      occurrences(ran.errors, "cpu0_L2C had") == 1,
                  "%s", ran.errors);
        cr_expect(!strstr(ran.errors, "had 0 fills") && !strstr(ran.output, "fetched no line"));
    }
    cr_expect(strstr(
        succeed(
            "livesim full --limit 2M --set memory=dram --set memory.bandwidth=0.1 --set caches.l2.prefetcher=" MODULES
            "ahead paths")
            .errors,
        "in 2000000 instructions, and 15 sixteenths"));
    cr_expect(
        strstr(succeed("cp -r " MODULES
                       "ahead idle && chmod -R u+w idle && sed -i 's/wanted = next/wanted.reset()/' idle/ahead.cc && "
                       "livesim full --limit 100K --set caches.l2.prefetcher=./idle paths")
                   .output,
               "l2.prefetcher, \"idle\", fetched no line at all"));
}

/* Of a loop over twice a level's lines, LRU hits none, and a policy that keeps some of them hits those. */
static double hit_rate_of_loop(const char *policy)
{
    enum { LINES = 1024, ROUNDS = 32 };
    struct stream stream = stream_open(text("caches.l1d.size=64KiB caches.l1d.replacement=%s", policy));
    for (int round = 0; round <= ROUNDS; round++) {
        if (round == 1)
            stream_begin_counting(&stream);
        stream_lines(&stream, 0x1000, 0, 2 * LINES, 1);
    }
    return 1 - stream_metric(&stream, "l1d.miss_rate");
}

Test(adapters, policies_see_their_sets_and_can_bypass)
{
    cr_expect_eq(hit_rate_of_loop(MODULES "cycling"), 0.5);
    /* Evicting the newest is optimal there: it hits (ways - 1) of each (lines - 1). */
    cr_expect_float_eq(hit_rate_of_loop(MODULES "classic/newest.llc_repl"), 7.0 / 15, 0.02);
    json_t *stores = full_result("--limit 1M --set caches.l2.size=32KiB --set caches.l2.replacement=" MODULES
                                 "cycling/cycling.cc paths");
    cr_expect_gt(value_of(stores, "l2.writebacks"), 0.8 * value_of(stores, "l1d.writebacks"));
    cr_expect(strstr(shell("livesim full --limit 1M --set caches.l2.size=32KiB --set caches.l2.inclusion=inclusive "
                           "--set caches.l2.replacement=" MODULES "cycling paths")
                         .errors,
                     "an inclusive level cannot"));
}

Test(adapters, a_champsim_predictor_is_asked_about_every_instruction)
{
    static const char *const builds[] = {"", " bpred.build.flags=-DLIVESIM_BRANCHES_ONLY"};
    for (size_t i = 0; i < COUNT_OF(builds); i++) {
        struct stream stream = stream_open(text("bpred=" MODULES "parity%s", builds[i]));
        stream_free_load(&stream, 0);
        cr_expect_eq(stream_branch(&stream, LIVESIM_BRANCH_CONDITIONAL, 0x2000, 0x3000, false), i == 0);
        cr_expect(!stream_branch(&stream, LIVESIM_BRANCH_CONDITIONAL, 0x2000, 0x3000, false));
    }
}

Test(adapters, a_champsim_btb_predicts_every_kind_of_target)
{
    struct stream stream = stream_open("btb=" MODULES "remember");
    static const enum livesim_branch_kind kinds[] = {LIVESIM_BRANCH_JUMP, LIVESIM_BRANCH_RETURN,
                                                     LIVESIM_BRANCH_INDIRECT_CALL};
    for (uint64_t i = 0; i < COUNT_OF(kinds); i++) {
        cr_expect(stream_branch(&stream, kinds[i], 0x2000 + 4 * i, 0x5000, true));
        cr_expect(!stream_branch(&stream, kinds[i], 0x2000 + 4 * i, 0x5000, true));
    }
    cr_expect(!stream_branch(&stream, kinds[1], 0x2004, 0x5000, true));
    cr_expect(stream_branch(&stream, kinds[0], 0x2000, 0x5000, true), "the table has two ways");
    cr_expect_eq(stream_metric(&stream, "ras.misses"), 1);
    /* It says that all the branches that it knows are always taken. */
    int mistakes = 0;
    for (int i = 0; i < 100; i++)
        mistakes += stream_branch(&stream, LIVESIM_BRANCH_CONDITIONAL, 0x2000, 0x5000, false);
    cr_expect_eq(mistakes, 100);
}

Test(adapters, classic_prefetchers_fill_the_next_level_and_follow_branches)
{
    cr_expect_eq(misses_of_lines("caches.l1d.prefetcher=" MODULES "classic/far.l1d_pref", "l1d"), LOADS);
    cr_expect_eq(misses_of_lines("caches.l1d.prefetcher=" MODULES "classic/far.l1d_pref", "l2"), 0);
    struct stream stream = stream_open("caches.l1i.prefetcher=" MODULES "classic/target.l1i_pref");
    for (int i = 0; i < 2; i++)
        stream_branch(&stream, LIVESIM_BRANCH_JUMP, 0x2000, 0x8000, true);
    cr_expect_eq(stream_metric(&stream, "l1i.prefetcher.prefetches"), 1);
    stream_branch(&stream, LIVESIM_BRANCH_JUMP, 0x8040, 0x2000, true);
    cr_expect_eq(stream_metric(&stream, "l1i.misses"), 1);
}

/* One core's branch is always taken and the other's never. */
Test(adapters, each_instance_has_its_own_globals_unless_they_are_shared)
{
    enum { BRANCHES = 100 };
    for (int shares = 0; shares < 2; shares++) {
        struct stream stream = stream_open(text("cores=2 bpred=" MODULES "classic/again.bpred %s",
                                                shares ? "bpred.build.globals=shared" : "")),
                      other = stream;
        other.machine = machine_core(stream.machine, 1);
        int mistakes = 0;
        for (int i = 0; i < BRANCHES; i++)
            mistakes += stream_branch(&stream, LIVESIM_BRANCH_CONDITIONAL, 0x2000, 0x1000, true) +
                        stream_branch(&other, LIVESIM_BRANCH_CONDITIONAL, 0x2000, 0x1000, false);
        /* The BTB does not know the target of the first. */
        cr_expect_eq(mistakes, shares ? 2 * BRANCHES : 1);
    }
}

/* The branch goes by a random bit that was loaded so many instructions before. */
static void build_guess(unsigned distance)
{
    write_text("guess.s",
               text(".globl _start\n_start: li s0, 20000\n li s1, 0x9e3779b97f4a7c15\n li s2, 1\n"
                    "1: mul s2, s2, s1\n addi s2, s2, 1\n srli t0, s2, 63\n sd t0, -8(sp)\n ld t0, -8(sp)\n"
                    ".rept %u\n addi t1, t2, 1\n.endr\n bnez t0, 2f\n nop\n"
                    "2: addi s0, s0, -1\n seqz t3, s0\n slli t3, t3, 2\n lla t4, 3f\n add t4, t4, t3\n jr t4\n"
                    ".option norvc\n3: j 1b\n li a0, 0\n li a7, 93\n ecall\n",
                    distance));
    succeed(GUEST_CC " -nostdlib -static -mno-relax guess.s -o guess");
}

Test(adapters, a_contestant_has_a_value_once_its_instruction_has_been_executed)
{
    const char *machine = "--set bpred=" MODULES "contest";
    build_guess(0);
    cr_expect_float_eq(value_of(full_result("%s -- ./guess", machine), "bpred.miss_rate"), 0.5, 0.02);
    cr_expect_eq(value_of(full_result("%s --set bpred.at_once=true -- ./guess", machine), "bpred.misses"), 0);
    build_guess(150);
    cr_expect_eq(value_of(full_result("%s -- ./guess", machine), "bpred.misses"), 0);
    cr_expect_float_eq(
        value_of(
            full_result(
                "%s --set core.fetch_width=16 --set core.fetch_queue=512 --set core.forward_latency=200 -- ./guess",
                machine),
            "bpred.miss_rate"),
        0.5, 0.1);
    struct ran ran = succeed("livesim run --json --checkpoints 30 --window 10K --lead 20K %s -- ./guess", machine);
    cr_expect_eq(value_of(result_of(ran), "bpred.misses"), 0);
    cr_expect_gt(number_of(result_of(ran), "samples"), 1);
    cr_expect(occurrences(ran.errors, "the contest begins") == 1 && occurrences(ran.errors, "the contest ends") == 1,
              "%s", ran.errors);
    succeed("livesim full --limit 200K --set core=inorder %s paths && livesim trace -o some.trace --limit 10K paths",
            machine);
    cr_expect(strstr(shell("livesim full %s some.trace", machine).errors,
                     "follows the values of registers, and this target has none"));
}

/* Each load gives a random value, and the branch after it is taken if that is odd. */
static void write_guessing_trace(const char *path)
{
    FILE *file = fopen(path, "wb");
    struct random random = {1};
    for (uint64_t pc = 0x1000, i = 0; i < 20000; i++) {
        uint64_t value = random_next(&random), target = 0x1000;
        bool taken = value % 2;
        const struct {
            const void *bytes;
            size_t count;
        } fields[] = {{&pc, 8},
                      {"\1\0\0\1\0\0\0\0\0\10\0\0\1\1", 14},
                      {&value, 8},
                      {&(uint64_t){pc + 4}, 8},
                      {"\3", 1},
                      {&taken, 1},
                      {&target, taken ? 8 : 0},
                      {"\1\1\0", 3}};
        for (size_t j = 0; j < COUNT_OF(fields); j++)
            fwrite(fields[j].bytes, 1, fields[j].count, file);
        pc = taken ? target : pc + 8;
    }
    fclose(file);
}

Test(adapters, a_cbp_trace_keeps_its_values_when_it_is_set_up)
{
    const char *machine = "--set bpred=" MODULES "contest --set bpred.at_once=true";
    write_guessing_trace("guess.cbp");
    cr_expect_float_eq(value_of(full_result("guess.cbp"), "bpred.miss_rate"), 0.5, 0.02);
    cr_expect_eq(value_of(full_result("%s guess.cbp", machine), "bpred.misses"), 0);
    succeed("livesim setup packed guess.cbp --checkpoints 4 --window 1K --lead 1K && rm guess.cbp");
    cr_expect_eq(value_of(full_result("%s packed", machine), "bpred.misses"), 0);
}

Test(adapters, a_hook_that_would_never_be_called_or_a_name_that_is_missing_is_refused)
{
    static const char *const cases[][4] = {
        {"ahead", "s/prefetcher_cycle_operate/prefetcher_cycle_operat/", "",
         "ahead.h:19: \"prefetcher_cycle_operat\" would never be called"},
        {"parity", "s/bool, uint8_t)/bool)/", "", "last_branch_result would never be called"},
        {"cycling", "s/return intern_->NUM_WAY/return intern_->NUM_WAYS/", "", "cycling.cc:19:"},
        {"classic", "s/llc_initialize_replacement/llc_initialise_replacement/", "/newest.llc_repl",
         "did you mean \"initialize_replacement\"?"},
        {"classic", "1a #define LLC_SETS 2048\\n#define LLC_WAYS 16", "/newest.llc_repl",
         "its macros LLC_SETS and LLC_WAYS say otherwise"},
        {"contest", "s/notify_instr_commit/notify_instr_comit/", "", "did you mean \"notify_instr_commit\"?"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct ran ran = shell("rm -rf %1$s; cp -r " MODULES
                               "%1$s . && chmod -R u+w %1$s && sed -i '%2$s' %1$s/* && livesim plugin check ./%1$s%3$s",
                               cases[i][0], cases[i][1], cases[i][2]);
        cr_expect(ran.status == 2 && strstr(ran.errors, cases[i][3]), "%s: %s", cases[i][3], ran.errors);
    }
}
