/* Prefetchers at the L1D, on loads that each wait for the one before. With the next level as far as memory, a line
 * takes 145 cycles to come and a hit 4. */
#include "base/random.h"
#include "tests/stream.h"
#include "tests/support.h"

#include <math.h>

SUITE(prefetchers);

enum { LOADS = 4000 };

static struct stream run_with(const char *prefetcher, int64_t step)
{
    struct stream stream = stream_open(
        text("caches.l1d.mshrs=64 caches.l2.mshrs=64 caches.l3.mshrs=64 caches.l1d.prefetcher=%s", prefetcher));
    uint64_t first = 1 << 22;
    stream_lines(&stream, 0x1000, first, 4 * LOADS, step);
    stream_begin_counting(&stream);
    stream_lines(&stream, 0x1000, first + (uint64_t)(4 * LOADS * step), LOADS, step);
    return stream;
}

static double rate_of(const struct stream *stream, const char *name)
{
    return stream_metric(stream, text("l1d.prefetcher.%s", name));
}

Test(prefetchers, each_covers_the_strides_that_it_is_made_for_and_no_others)
{
    static const struct {
        const char *prefetcher;
        int64_t step;
        double coverage, accuracy;
    } cases[] = {
        {"nextline", 1, 1, 1},
        {"nextline", 2, 0, 0},
        {"nextline", -1, 0, 0},
        {"nextline caches.l1d.prefetcher.degree=2", 2, 1, 0.5},
        {"stride", 1, 1, 1},
        {"stride", 77, 1, 1},
        {"stride", -5, 1, 1},
        {"stream", 1, 1, 1},
        {"stream", -1, 1, 1},
        {"stream", 2, 1, 0.5},
        {"stream", 17, 0, 0},
        /* The 16 accesses that it remembers must span a miss. */
        {"localdelta caches.l1d.latency=20", 1, 1, 1},
        {"localdelta caches.l1d.latency=20", -77, 1, 1},
        {"signaturepath", 100, 0, 0},
        {"bestoffset caches.l1d.prefetcher.page=1GiB", 3, 1, 1},
        /* No offset that it tries is a multiple of 7. */
        {"bestoffset caches.l1d.prefetcher.page=1GiB", 7, 0, 0},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct stream stream = run_with(cases[i].prefetcher, cases[i].step);
        double coverage = rate_of(&stream, "coverage"), accuracy = rate_of(&stream, "accuracy");
        cr_expect(fabs(coverage - cases[i].coverage) < 0.02 && fabs(accuracy - cases[i].accuracy) < 0.02,
                  "%s by %ld: coverage %g, accuracy %g", cases[i].prefetcher, cases[i].step, coverage, accuracy);
        cr_expect_float_eq(stream_metric(&stream, "l1d.misses"), LOADS * (1 - coverage), 1e-6);
    }
}

/* It cannot fetch the first line that a page is asked for. */
Test(prefetchers, a_signature_path_covers_the_rest_of_each_page)
{
    for (int64_t step = -4; step <= 2; step += 3) {
        struct stream stream = run_with("signaturepath caches.l1d.prefetcher.fill_threshold=0", step);
        cr_expect_float_eq(rate_of(&stream, "coverage"), 1 - fabs((double)step) / 64, 0.005, "by %ld", step);
        cr_expect_float_eq(rate_of(&stream, "accuracy"), 1, 0.02);
    }
}

Test(prefetchers, a_prefetch_is_late_unless_it_runs_far_enough_ahead)
{
    /* One line ahead, two lines come in the time of one miss. 37 ahead, 148 cycles of hits cover it. */
    struct stream near = run_with("nextline", 1), far = run_with("stride caches.l1d.prefetcher.distance=37", 1);
    cr_expect_float_eq(stream_metric(&near, "amat"), (145 + 4) / 2.0, 2.5);
    cr_expect_geq(rate_of(&near, "lateness"), 0.5);
    cr_expect_eq(stream_metric(&far, "amat"), 4);
    cr_expect_eq(rate_of(&far, "lateness"), 0);
}

Test(prefetchers, best_offset_finds_one_that_is_in_time_and_stops_on_random_lines)
{
    struct stream stream = run_with("bestoffset caches.l1d.prefetcher.page=1GiB", 1);
    cr_expect_lt(stream_metric(&stream, "amat"), 8);
    struct random random = random_seeded(1, RANDOM_TESTS);
    for (unsigned i = 0; i < 4 * LOADS; i++) {
        if (i == 3 * LOADS)
            stream_begin_counting(&stream);
        stream_lines(&stream, 0x1000, random_below(&random, 1 << 24), 1, 1);
    }
    cr_expect_eq(rate_of(&stream, "prefetches"), 0);
}

Test(prefetchers, stride_keeps_instructions_apart)
{
    struct stream stream = stream_open("caches.l1d.prefetcher=stride");
    for (uint64_t i = 0; i < LOADS; i++) {
        stream_lines(&stream, 0x1000, 3 * i, 1, 1);
        stream_lines(&stream, 0x1004, (1 << 20) - 7 * i, 1, 1);
    }
    cr_expect_lt(stream_metric(&stream, "l1d.misses"), 16);
}
