/* Predictors on streams whose right answer is known. */
#include "core/base/random.h"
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
        {"bpred.plugin=twolevel bpred.history=6", 7, 8},
        {"bpred.plugin=hybrid bpred.history=14", 15, 16},
        {"bpred.fit_history=false", 100, 202},
        {"bpred.fit_history=false bpred.max_history=40", 30, 42},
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
