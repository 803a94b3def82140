/* Modules in the styles of ChampSim's forks and of the earlier championships. Those in tests/modules also assert what
 * they expect of their hooks. */
#include "tests/stream.h"
#include "tests/support.h"

#include <string.h>

SUITE(forks);

#define MODULES SOURCE_DIR "/tests/modules/"
#define MULTI "--set caches.l2.prefetcher=" MODULES "fork/prefetcher/multi.l2c_pref"

enum { LOADS = 1024 };

static double printed(struct ran ran, const char *label)
{
    const char *at = strstr(ran.errors, label);
    cr_assert(at, "no \"%s\" in %s", label, ran.errors);
    return strtod(at + strlen(label), NULL);
}

static void compile_quickly(void)
{
    setenv("LIVESIM_CFLAGS", "-O0 -g0", true);
}

Test(forks, a_prefetcher_is_built_from_its_tree_takes_knobs_and_hears_what_pythias_does)
{
    compile_quickly();
    write_text("steps.ini", "# in lines\nstride = 9 ; too far\n\nmeasure_ipc = true\n");
    struct ran ran = succeed("livesim full --json --limit 500K --set memory=dram --set memory.bandwidth=0.1 " MULTI
                             " --set caches.l2.prefetcher.config=steps.ini --set caches.l2.prefetcher.knobs=--stride=1 "
                             "heat:small");
    double cycles = value_of(result_of(ran), "cycles");
    cr_expect_eq(printed(ran, "stepper "), 1);
    cr_expect_gt(value_of(result_of(ran), "l2.prefetcher.accuracy"), 0.5);
    cr_expect_gt(printed(ran, "hits "), 0);
    cr_expect_eq(printed(ran, "prefetch hits "), printed(ran, "hits "));
    cr_expect_float_eq(printed(ran, "bandwidths ") * 256 / cycles, 1, 0.05);
    cr_expect_float_eq(printed(ran, "accuracies ") * 1024 / cycles, 1, 0.05);
    cr_expect_float_eq(printed(ran, "paces ") * 500 / cycles, 1, 0.05);
    cr_expect_eq(printed(ran, "most bandwidth "), 3);
    cr_expect_geq(printed(ran, "most accuracy "), 5);

    ran = succeed("livesim full --json --limit 500K " MULTI " heat:small");
    cr_expect_eq(value_of(result_of(ran), "l2.prefetcher.prefetches"), 0);
    cr_expect_eq(printed(ran, "paces ") + printed(ran, "most bandwidth ") + printed(ran, "most accuracy "), 0);
    expect_refusal(2, "the module has no knob \"strde\"",
                   "livesim machine check hp " MULTI " --set 'caches.l2.prefetcher.knobs=stride=1 strde=2'");
    expect_refusal(2, "is named by the parameter config",
                   "livesim machine check hp " MULTI " --set caches.l2.prefetcher.knobs=config=steps.ini");
}

Test(forks, the_errors_that_are_shown_are_those_of_the_modules_own_standard)
{
    write_text("old.l2c_pref", "#include \"cache.h\"\nint data, size;\n"
                               "void CACHE::l2c_prefetcher_initialize() { data = 1; size = 2; sise = 3; }\n");
    struct ran ran = shell("livesim machine check hp --set caches.l2.prefetcher=./old.l2c_pref");
    cr_expect(ran.status == 2 && strstr(ran.errors, "old.l2c_pref:3:") && strstr(ran.errors, "sise") &&
                  !strstr(ran.errors, "ambiguous"),
              "%s", ran.errors);
}

Test(forks, a_module_that_needs_a_power_of_two_of_sets_is_doubted_on_a_level_without)
{
    compile_quickly();
    succeed("{ cat " MODULES "classic/newest.llc_repl; echo 'unsigned set_bits = lg2(LLC_SET);'; } >bits.llc_repl");
    const char *command = "livesim machine check hp --set caches.l3.replacement=./bits.llc_repl --set caches.l3.size=";
    cr_expect(strstr(succeed("%s3MiB", command).errors, "its level has 3072"));
    cr_expect(!strstr(succeed("%s4MiB", command).errors, "power of two"));
}

Test(forks, a_temporal_prefetcher_pays_for_its_metadata_in_memory_and_in_ways)
{
    compile_quickly();
    const char *temporal = "caches.l2.prefetcher=" MODULES "classic/temporal.l2c_pref";
    struct stream stream = stream_open(text("caches.l2.size=64KiB %s caches.l2.prefetcher.queue=256", temporal));
    stream_lines(&stream, 0x2000, 0, LOADS, 1);
    stream_lines(&stream, 0x1000, 1 << 20, LOADS, 1);
    /* Beside the loads, there are the reads of metadata, the prefetches, and two lines of code. */
    cr_expect_float_eq(stream_metric(&stream, "l2.prefetcher.prefetches"), LOADS, 2, "%g",
                       stream_metric(&stream, "l2.prefetcher.prefetches"));
    cr_expect_float_eq(stream_metric(&stream, "memory.reads"), 4 * LOADS, 8);
    cr_expect_float_eq(stream_metric(&stream, "memory.writes"), LOADS, 2);

    /* A loop over three quarters of the last level fits, but not in half of it. */
    enum { LINES = 3072 };
    const char *machine = "caches.l2.size=64KiB caches.l3.size=256KiB";
    for (int takes_ways = 0; takes_ways < 2; takes_ways++) {
        stream = stream_open(text("%s %s", machine, takes_ways ? temporal : ""));
        stream_lines(&stream, 0x1000, 0, LINES, 1);
        stream_begin_counting(&stream);
        stream_lines(&stream, 0x1000, 0, LINES, 1);
        cr_expect_eq(stream_metric(&stream, "l3.misses"), takes_ways * LINES);
    }
}

Test(forks, hit_flags_agree_with_fills_and_each_misprediction_squashes)
{
    compile_quickly();
    const char *machine = "--set caches.l1i.prefetcher=" MODULES "classic/copy.cc --set caches.l1i.size=4KiB";
    struct ran ran = succeed("livesim full --json %s --limit 100K script:small", machine);
    json_t *result = result_of(ran);
    cr_expect_gt(value_of(result, "l1i.prefetcher.coverage"), 0);
    cr_expect_eq(printed(ran, "squashes "), value_of(result, "bpred.mispredictions"));
    succeed("livesim run %s --set caches.l2.size=16KiB --set caches.l2.inclusion=inclusive --skip 1M --limit 200K "
            "--checkpoints 4 --window 5K --lead 5K script:small",
            machine);
}

/* Of a loop over twice a level's lines, evicting the newest hits (ways - 1) of each (lines - 1). */
Test(forks, a_policy_for_the_replacement_championship_chooses_the_victims)
{
    compile_quickly();
    struct stream stream = stream_open("caches.l1d.size=32KiB caches.l1d.replacement=" MODULES "classic/crc2.cc");
    for (int round = 0; round <= 32; round++) {
        if (round == 1)
            stream_begin_counting(&stream);
        stream_lines(&stream, 0x1000, 0, LOADS, 1);
    }
    cr_expect_float_eq(1 - stream_metric(&stream, "l1d.miss_rate"), 7.0 / 15, 0.02);
}

Test(forks, a_predictor_of_2016_or_2014_is_told_the_kind_of_each_branch)
{
    static const char *const paths[] = {"contest2016", "contest2016/predictor.h", "contest2016/predictor.cc",
                                        "contest2014.h"};
    compile_quickly();
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        struct stream stream = stream_open(text("bpred=" MODULES "%s", paths[i]));
        for (unsigned kind = LIVESIM_BRANCH_JUMP; kind <= LIVESIM_BRANCH_RETURN; kind++) {
            bool says_taken = kind == LIVESIM_BRANCH_CALL || kind == LIVESIM_BRANCH_INDIRECT_CALL ||
                              (kind == LIVESIM_BRANCH_INDIRECT_JUMP && strstr(paths[i], "2014"));
            stream_branch(&stream, kind, 0x2000, 0x5000, true);
            stream_begin_counting(&stream);
            stream_branch(&stream, LIVESIM_BRANCH_CONDITIONAL, 0x5000, 0x2000, false);
            cr_expect_eq(stream_metric(&stream, "bpred.misses"), says_taken, "%s, %u", paths[i], kind);
        }
        cr_expect(!description_predicts_in_samples(stream.description), "it can use the pass of branches");
    }
}
