/* Prefetchers that follow events, and physical addresses. On hp a line takes 4, 15, 35 or 145 cycles to come. */
#include "tests/stream.h"
#include "tests/support.h"

SUITE(events);

#define WITNESS(level) " caches." level ".prefetcher=" SOURCE_DIR "/tests/plugins/witness.c"

enum { LOADS = 4096 };

static struct stream after_lines(const char *settings)
{
    struct stream stream = stream_open(settings);
    stream_lines(&stream, 0x1000, 0, LOADS, 1);
    stream_begin_counting(&stream);
    stream_lines(&stream, 0x1000, LOADS, LOADS, 1);
    return stream;
}

#define OF(level, name) stream_metric(&stream, level ".prefetcher." name)

Test(events, each_line_arrives_once_after_its_latency_and_the_clock_keeps_time)
{
    struct stream stream = after_lines(WITNESS("l1d"));
    cr_expect_eq(OF("l1d", "arrivals"), LOADS);
    cr_expect_eq(OF("l1d", "evictions"), LOADS);
    cr_expect_eq(OF("l1d", "latencies"), 145 * LOADS);
    cr_expect_float_eq(OF("l1d", "ticks"), 145 * LOADS / 10.0, 1);
    cr_expect_eq(OF("l1d", "in_flight"), 0);
}

Test(events, the_clock_never_runs_backwards_on_a_real_program)
{
    json_t *result = full_result(
        "--set" WITNESS("l1d") " --set" WITNESS("l2") " --set caches.l1d.prefetcher.degree=2 --limit 2M paths");
    cr_expect_eq(value_of(result, "l1d.prefetcher.backward_steps") + value_of(result, "l2.prefetcher.backward_steps"),
                 0);
    cr_expect_eq(value_of(result, "l1d.prefetcher.most_misses"), 10);
    cr_expect_gt(value_of(result, "l1d.prefetcher.in_flight"), 0);
    cr_expect_float_eq(value_of(result, "l1d.prefetcher.ticks") / value_of(result, "cycles"), 0.1, 0.001);
}

Test(events, a_prefetch_fills_the_level_that_it_names_or_else_the_last)
{
    static const double misses[][3] = {{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {1, 1, 0}};
    for (size_t skipped = 0; skipped < COUNT_OF(misses); skipped++) {
        struct stream stream = after_lines(
            text(WITNESS("l1d") " caches.l1d.prefetcher.degree=1 caches.l1d.prefetcher.skipped=%zu", skipped));
        cr_expect_eq(stream_metric(&stream, "l1d.misses"), misses[skipped][0] * LOADS, "%zu", skipped);
        cr_expect_eq(stream_metric(&stream, "l2.misses"), misses[skipped][1] * LOADS, "%zu", skipped);
        cr_expect_eq(stream_metric(&stream, "l3.misses"), misses[skipped][2] * LOADS, "%zu", skipped);
        cr_expect_eq(stream_metric(&stream, "memory.reads"), LOADS);
        cr_expect_eq(OF("l1d", "forwarded"), skipped ? LOADS : 0);
    }
}

Test(events, a_full_queue_refuses)
{
    struct stream stream = after_lines(WITNESS("l1d") " caches.l1d.prefetcher.degree=5 caches.l1d.prefetcher.queue=2");
    cr_expect_eq(OF("l1d", "dropped"), 3 * LOADS);
}

Test(events, metadata_goes_down_with_a_prefetch_and_up_with_a_line_across_a_level_without_a_prefetcher)
{
    struct stream stream =
        after_lines(WITNESS("l1d") WITNESS("l3") " caches.l1d.prefetcher.degree=1 physical_pages=4KiB");
    cr_expect_eq(OF("l3", "metadata"), LOADS);
    cr_expect_float_eq(OF("l1d", "metadata"), 1000.0 * LOADS, 2000);
}

#define MIRROR SOURCE_DIR "/tests/plugins/mirror.c"

/* Every level has a prefetcher that ends the run if its copy is wrong. They are small, so that a line is often
 * replaced, or wanted again, while it is on its way. */
static const char *mirrored_machine(const char *build)
{
    static const char *const levels[][3] = {
        {"l1i", "2KiB", "2"}, {"l1d", "2KiB", "2"}, {"l2", "8KiB", "4"}, {"l3", "16KiB", "4"}};
    const char *options = "";
    for (size_t i = 0; i < COUNT_OF(levels); i++)
        options = text("%1$s --set caches.%2$s.size=%3$s --set caches.%2$s.ways=%4$s "
                       "--set caches.%2$s.prefetcher=" MIRROR " --set caches.%2$s.prefetcher.build.flags=%5$s",
                       options, levels[i][0], levels[i][1], levels[i][2], build);
    return options;
}

static void expect_exact_copies(const char *command, const char *build, const char *rest)
{
    json_t *result = result_of(succeed("livesim %s --json %s %s", command, mirrored_machine(build), rest));
    cr_expect_gt(value_of(result, "l1i.prefetcher.hits"), 0, "%s %s", command, rest);
    cr_expect_gt(value_of(result, "l3.prefetcher.hits"), 0, "%s %s", command, rest);
}

Test(events, a_copy_that_is_kept_from_arrivals_is_exact_in_every_hierarchy)
{
    static const char *const machines[] = {
        "--limit 100K script:small",
        "--skip 1M --limit 50K --set caches.l3.inclusion=inclusive --set caches.l2.inclusion=inclusive script:small",
        "--skip 1M --limit 50K --set caches.l3.inclusion=exclusive script:small",
        "--skip 1M --limit 50K --set caches.l2.replacement=srrip --set physical_pages=4KiB script:small",
        "--skip 2M --limit 200K --set cores=2 kmeans:small"};
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        expect_exact_copies("full", "-UDEPARTS", machines[i]);
        expect_exact_copies("full", "-DDEPARTS", machines[i]);
    }
}

Test(events, a_copy_that_is_kept_from_arrivals_is_exact_after_every_way_of_warming)
{
    static const char *const commands[] = {"full --warmup 50K",
                                           "full --jobs 2",
                                           "full --jobs 2 --warm livecache",
                                           "run --checkpoints 4 --window 5K --lead 5K",
                                           "run --checkpoints 4 --window 5K --lead 5K --warm livecache",
                                           "run --method smarts",
                                           "run --method simpoint --interval 50K"};
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        expect_exact_copies(commands[i], "-UDEPARTS", "--skip 1M --limit 300K script:small");
}

/* An inclusive level of one set takes the first line away from the L1D, where that has a set to itself. */
Test(events, a_prefetcher_that_hears_of_departures_sees_the_misses_that_follow_them)
{
    for (int departs = 0; departs < 2; departs++) {
        struct stream stream = stream_open(text("caches.l1d.prefetcher=" MIRROR " caches.l1d.prefetcher.degree=0 "
                                                "caches.l1d.prefetcher.build.flags=-%cDEPARTS caches.l2.size=512 "
                                                "caches.l2.ways=8 caches.l2.inclusion=inclusive",
                                                departs ? 'D' : 'U'));
        stream_lines(&stream, 0x1000, 0, 16, 1);
        stream_lines(&stream, 0x1000, 15, LOADS, 0);
        stream_begin_counting(&stream);
        stream_lines(&stream, 0x1000, 0, 1, 1);
        cr_expect_eq(stream_metric(&stream, "l1d.misses"), 1);
        cr_expect_eq(OF("l1d", "hits"), !departs);
    }
}

Test(events, a_level_that_cannot_serve_them_refuses)
{
    succeed("livesim plugin new cache simple && sed -i 's/NO_PARTS/SIMPLE_PARTS/' simple/simple.c");
    expect_refusal(2, "would never call its \"lookup\"",
                   "livesim machine check hp --set caches.l2.plugin=simple/simple.c --set" WITNESS("l2"));
    succeed("sed 's/.lookup = lookup/.observe = (void *)lookup/' " SOURCE_DIR "/tests/plugins/witness.c >half.c");
    expect_refusal(2, "would never be called without \"lookup\"", "livesim plugin show half.c");
}

/* With as many colours as the L2 has pages in a way, the template spreads lines that shared a set over eight. */
Test(events, a_plugin_places_the_pages_and_must_lead_back_from_each)
{
    succeed("livesim plugin new pages mine");
    for (int colours = 1; colours <= 8; colours *= 8) {
        struct stream stream = stream_open(text("pages=./mine pages.colours=%d", colours));
        stream_lines(&stream, 0x1000, 0, 16, 512);
        stream_begin_counting(&stream);
        stream_lines(&stream, 0x1000, 0, 16, 512);
        cr_expect_eq(stream_metric(&stream, "l2.misses"), colours == 1 ? 16 : 0);
    }
    for (unsigned bits = 12; bits <= 30; bits += 6)
        succeed("livesim machine check hp --set physical_pages=%lu", 1UL << bits);
    expect_refusal(2, "which --zero-page needs", "livesim full -m mine --zero-page --limit 1K script");
    succeed("sed -i 's/return address ^/return address +/' mine/mine.c");
    expect_refusal(2, "does not lead back", "livesim machine check mine");
}

/* Sixteen lines that are 32 KiB apart share a set of 8 ways in the L1D, and by their virtual addresses one in the L2.
 */
Test(events, physical_pages_scatter_the_levels_below_the_first_and_stop_their_prefetchers)
{
    for (int is_physical = 0; is_physical < 2; is_physical++) {
        const char *pages = is_physical ? "physical_pages=4KiB" : "";
        struct stream stream = stream_open(pages);
        stream_lines(&stream, 0x1000, 0, 16, 512);
        stream_begin_counting(&stream);
        stream_lines(&stream, 0x1000, 0, 16, 512);
        cr_expect_eq(stream_metric(&stream, "l1d.misses"), 16);
        cr_expect_eq(stream_metric(&stream, "l2.misses"), is_physical ? 0 : 16);
        stream = after_lines(text("%s caches.l2.prefetcher=nextline", pages));
        cr_expect_eq(stream_metric(&stream, "l2.misses"), is_physical ? LOADS / 64 : 0);
        stream = after_lines(text("%s caches.l1d.prefetcher=nextline", pages));
        cr_expect_eq(stream_metric(&stream, "l1d.misses"), 0);
    }
    expect_refusal(2, "a power of two from 4 KiB on", "livesim machine check hp --set physical_pages=5000");
}

/* A level with a page to a way puts a line in the same set either way. */
Test(events, physical_pages_change_nothing_where_no_set_depends_on_them)
{
    static const char *const machines[] = {"--set caches.l3.inclusion=inclusive --skip 1M --limit 1M paths",
                                           "--set cores=2 --skip 2M --limit 1M kmeans:small"};
    const char *levels =
        "--set caches.l2.size=64KiB --set caches.l2.ways=16 --set caches.l3.size=128KiB --set caches.l3.ways=32 "
        "--set directory.ways=64 --set directory.entries=4K";
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        json_t *virtual = full_result("%s %s", levels, machines[i]),
               *physical = full_result("%s %s --set physical_pages=4KiB", levels, machines[i]);
        cr_expect_eq(value_of(physical, "l3.misses"), value_of(virtual, "l3.misses"));
        cr_expect_eq(value_of(physical, "l1d.invalidations"), value_of(virtual, "l1d.invalidations"));
        cr_expect_gt(value_of(physical, "l1d.invalidations"), 0);
    }
}
