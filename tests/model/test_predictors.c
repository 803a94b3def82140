/* Predictors on streams whose right answer is known. */
#include "base/random.h"
#include "tests/stream.h"
#include "tests/support.h"

SUITE(predictors);

/* Mistakes per trip round a loop of this many iterations, once it has been learned. */
static double loop_mistakes(const char *settings, unsigned iterations)
{
    enum { TRIPS = 400 };
    struct stream stream = stream_open(settings);
    for (unsigned trip = 0; trip < 2 * TRIPS; trip++) {
        if (trip == TRIPS)
            stream_begin_counting(&stream);
        for (unsigned i = 1; i <= iterations; i++)
            stream_branch(&stream, LIVESIM_BRANCH_CONDITIONAL, 0x1040, 0x1000, i < iterations);
    }
    return stream_metric(&stream, "bpred.mispredictions") / TRIPS;
}

Test(predictors, learn_a_loop_within_their_history_and_miss_one_beyond_it)
{
    static const struct {
        const char *settings;
        unsigned within, beyond;
    } cases[] = {
        {"bpred.plugin=twolevel bpred.history=6", 7, 8}, {"bpred.plugin=hybrid bpred.history=14", 15, 16},
        {"bpred=gshare bpred.history=10", 11, 12},       {"bpred=bimode bpred.history=10", 11, 12},
        {"bpred=perceptron bpred.history=4", 5, 6},      {"bpred=tage bpred.max_history=100", 101, 102},
        {"bpred.fit_history=false", 100, 202},           {"bpred.fit_history=false bpred.max_history=40", 30, 42},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double mistakes = loop_mistakes(cases[i].settings, cases[i].within);
        cr_expect_eq(mistakes, 0, "%s: %g", cases[i].settings, mistakes);
        cr_expect_geq(loop_mistakes(cases[i].settings, cases[i].beyond), 1, "%s", cases[i].settings);
    }
}

static double long_history_share(unsigned branches)
{
    struct stream stream = stream_open("");
    struct random random = random_seeded(1, RANDOM_TESTS);
    for (unsigned i = 0; i < 40000; i++)
        stream_branch(&stream, LIVESIM_BRANCH_CONDITIONAL, 0x1000 + 4 * random_below(&random, branches), 0x1000,
                      random_below(&random, 2));
    return stream_metric(&stream, "bpred.long_history_branches") / 40000;
}

Test(predictors, ogehl_takes_its_long_histories_only_while_aliasing_is_low)
{
    cr_expect_gt(long_history_share(1), 0.9);
    cr_expect_lt(long_history_share(1000), 0.1);
    /* Its longest short history is 64 branches. */
    cr_expect_lt(loop_mistakes("", 90), 0.5);
}

Test(predictors, a_return_stack_loses_the_calls_beyond_its_depth)
{
    struct stream stream = stream_open("ras.entries=16");
    for (uint64_t depth = 0; depth < 21; depth++)
        stream_branch(&stream, LIVESIM_BRANCH_CALL, 0x1000 * (depth + 1), 0x1000 * (depth + 2), true);
    for (uint64_t depth = 21; depth-- > 0;)
        stream_branch(&stream, LIVESIM_BRANCH_RETURN, 0x900, 0x1000 * (depth + 1) + 4, true);
    cr_expect_eq(stream_metric(&stream, "ras.misses"), 5);
}

Test(predictors, a_btb_holds_its_entries_and_thrashes_beyond_them)
{
    for (uint64_t jumps = 64; jumps <= 128; jumps += 64) {
        struct stream stream = stream_open("btb.entries=64");
        for (uint64_t i = 0; i < 10 * jumps; i++)
            stream_branch(&stream, LIVESIM_BRANCH_JUMP, 0x1000 + 2 * (i % jumps), 0x5000, true);
        cr_expect_eq(stream_metric(&stream, "btb.misses"), jumps == 64 ? 64 : 1280);
        cr_expect_eq(stream_metric(&stream, "bpred.mispredictions"), stream_metric(&stream, "btb.misses"));
    }
}

Test(predictors, indirect_targets_that_follow_from_the_path_are_learned)
{
    static const uint64_t targets[] = {0x2000, 0x3000, 0x2000, 0x4000, 0x5000};
    for (int with_path = 0; with_path < 2; with_path++) {
        struct stream stream = stream_open(with_path ? "" : "indirect.path_length=0");
        for (size_t i = 0; i < 1000; i++) {
            if (i == 500)
                stream_begin_counting(&stream);
            stream_branch(&stream, LIVESIM_BRANCH_INDIRECT_JUMP, 0x1000, targets[i % COUNT_OF(targets)], true);
        }
        double misses = stream_metric(&stream, "indirect.misses");
        cr_expect(with_path ? misses == 0 : misses >= 300, "%g", misses);
    }
}

Test(predictors, a_bimodal_counter_misses_a_loop_once_and_a_single_bit_twice)
{
    cr_expect_eq(loop_mistakes("bpred=bimodal", 5), 1);
    cr_expect_eq(loop_mistakes("bpred=bimodal bpred.counter_bits=1", 5), 2);
}

Test(predictors, the_loop_predictor_knows_a_loop_far_beyond_any_history)
{
    cr_expect_eq(loop_mistakes("bpred=tage", 900), 1);
    cr_expect_eq(loop_mistakes("bpred=tagescl", 900), 0);
}

typedef bool rule(bool first, bool second, struct random *random);

/* Two branches go at random, and a third by the rule. Returns the third's share of mistakes. */
static double rule_mistakes(const char *settings, rule *outcome)
{
    enum { ROUNDS = 20000 };
    struct stream stream = stream_open(settings);
    struct random random = random_seeded(1, RANDOM_TESTS);
    double mistakes = 0;
    for (unsigned round = 0; round < 2 * ROUNDS; round++) {
        bool first = random_below(&random, 2), second = random_below(&random, 2);
        stream_branch(&stream, LIVESIM_BRANCH_CONDITIONAL, 0x1000, 0x2000, first);
        stream_branch(&stream, LIVESIM_BRANCH_CONDITIONAL, 0x1010, 0x2000, second);
        bool missed =
            stream_branch(&stream, LIVESIM_BRANCH_CONDITIONAL, 0x1020, 0x2000, outcome(first, second, &random));
        mistakes += missed && round >= ROUNDS;
    }
    return mistakes / ROUNDS;
}

static bool both(bool first, bool second, struct random *random)
{
    (void)random;
    return first && second;
}

static bool just_one(bool first, bool second, struct random *random)
{
    (void)random;
    return first != second;
}

static bool four_in_five(bool first, bool second, struct random *random)
{
    (void)first;
    (void)second;
    return random_below(random, 5);
}

Test(predictors, a_perceptron_learns_only_what_is_linearly_separable)
{
    cr_expect_lt(rule_mistakes("bpred=perceptron", both), 0.001);
    cr_expect_gt(rule_mistakes("bpred=perceptron", just_one), 0.4);
    cr_expect_lt(rule_mistakes("bpred=tage", just_one), 0.01);
}

Test(predictors, the_corrector_brings_a_biased_branch_down_to_its_bias)
{
    cr_expect_gt(rule_mistakes("bpred=tage", four_in_five), 0.22);
    cr_expect_float_eq(rule_mistakes("bpred=tagescl", four_in_five), 0.2, 0.01);
}

/* A conditional branch at random, some that are always taken, and a jump whose target follows from the first. */
static double target_misses(const char *settings, unsigned between)
{
    enum { ROUNDS = 4000 };
    struct stream stream = stream_open(settings);
    struct random random = random_seeded(1, RANDOM_TESTS);
    for (unsigned round = 0; round < 2 * ROUNDS; round++) {
        bool taken = random_below(&random, 2);
        if (round == ROUNDS)
            stream_begin_counting(&stream);
        for (unsigned i = 0; i <= between; i++)
            stream_branch(&stream, LIVESIM_BRANCH_CONDITIONAL, 0x1000 + 4 * i, 0x2000, i || taken);
        stream_branch(&stream, LIVESIM_BRANCH_INDIRECT_JUMP, 0x3000, taken ? 0x4000 : 0x5000, true);
    }
    return stream_metric(&stream, "indirect.misses") / ROUNDS;
}

Test(predictors, ittage_follows_an_outcome_within_its_history_and_not_beyond)
{
    cr_expect_eq(target_misses("indirect=ittage indirect.max_history=40", 39), 0);
    cr_expect_float_eq(target_misses("indirect=ittage indirect.max_history=40", 40), 0.5, 0.05);
}

Test(predictors, the_perfect_one_is_never_wrong)
{
    cr_expect_eq(rule_mistakes("bpred=perfect", four_in_five), 0);
    cr_expect_eq(target_misses("bpred=perfect", 0), 0);
    cr_expect_float_eq(target_misses("bpred=perfect bpred.targets=false", 0), 0.5, 0.05);
}

Test(predictors, storage_is_what_their_tables_add_up_to)
{
    static const struct {
        const char *settings, *metric;
        double bits;
    } cases[] = {
        {"bpred=bimodal bpred.entries=4K", "bpred", 4096 * 2},
        {"bpred=gshare", "bpred", 16384 * 2 + 14},
        {"bpred=bimode", "bpred", (2 * 8192 + 4096) * 2 + 13},
        {"bpred=hybrid", "bpred", 3 * 16384 * 2 + 14},
        {"bpred=twolevel", "bpred", 1024 * 6 + 2048 * 2},
        {"bpred=perceptron bpred.entries=141 bpred.history=28", "bpred", 141 * 29 * 8 + 28},
        {"", "bpred", 10 * 2048 * 4 + 1024 + 200 + 16 + 25},
        /* Two tables each of tags from 8 to 13 bits. */
        {"bpred=tage", "bpred", 16384 * 2 + 1024 * (12 * 5 + 2 * 63) + 640 + 16 + 4 + 10},
        {"bpred=tagescl", "bpred",
         16384 * 2 + 2048 * (12 * 5 + 2 * 63) + 670 + 10 * 1024 * 6 + 256 * 16 + 61 + 64 * 50 + 7},
        {"indirect=ittage", "indirect", 1024 * 47 + 512 * (8 * 50 + 2 * 42) + 180 + 16 + 10},
        {"", "ras", 16 * 47 + 4},
        {"", "l1d", 512 * (512 + 36 + 2 + 3)},
        {"caches.l2.replacement=srrip", "l2.replacement", 4096 * 2},
        {"caches.l2.replacement=ship", "l2.replacement", 4096 * (2 + 15) + 16384 * 3},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct stream stream = stream_open(cases[i].settings);
        double bits = stream_metric(&stream, text("%s.storage_bits", cases[i].metric));
        cr_expect_eq(bits, cases[i].bits, "%s: %.0f, not %.0f", cases[i].settings, bits, cases[i].bits);
    }
}
