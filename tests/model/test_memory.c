/* DRAM and address translation, against their timings added up by hand. */
#include "base/random.h"
#include "tests/stream.h"
#include "tests/support.h"

SUITE(memory);

/* At 1 GHz a cycle is a nanosecond, and a burst takes 2. The caches add 35 cycles. test_limits.c has refresh. */
#define DRAM                                                                                                 \
    "frequency=1GHz memory=dram memory.bandwidth=32 memory.cas=10 memory.rcd=12 memory.rp=14 memory.ras=30 " \
    "memory.controller=20 memory.channels=1 memory.rfc=0 "

static double latency_of(struct stream *stream, uint64_t address)
{
    stream_begin_counting(stream);
    stream_access(stream, 0x1000, STREAM_DATA + address, false);
    return stream_metric(stream, "amat");
}

Test(memory, dram_costs_a_column_a_row_or_a_conflict)
{
    enum { ROW_HIT = 35 + 20 + 10 + 2 };
    struct stream stream = stream_open(DRAM "memory.banks=1");
    /* The fetch has opened a row. */
    cr_expect_eq(latency_of(&stream, 0), ROW_HIT + 14 + 12);
    cr_expect_eq(latency_of(&stream, 8192 - 64), ROW_HIT);
    cr_expect_eq(latency_of(&stream, 8192), ROW_HIT + 14 + 12);
    stream = stream_open(DRAM "memory.banks=1 memory.pages=closed");
    latency_of(&stream, 0);
    cr_expect_eq(latency_of(&stream, 64), ROW_HIT + 12);
}

static double cycles_per_line(const char *settings, bool scattered)
{
    enum { LOADS = 20000 };
    struct stream stream = stream_open(text(DRAM "core.load_queue=512 core.rob=512 core.int_registers=512 "
                                                 "caches.l1d.mshrs=256 caches.l2.mshrs=256 caches.l3.mshrs=256 %s",
                                            settings));
    struct random random = random_seeded(1, RANDOM_TESTS);
    for (uint64_t i = 0; i < LOADS; i++)
        stream_free_load(&stream, STREAM_DATA + 64 * (scattered ? random_below(&random, 1 << 28) : i));
    return stream_metric(&stream, "cycles") / LOADS;
}

Test(memory, dram_is_limited_by_its_buses_or_by_its_banks)
{
    cr_expect_float_eq(cycles_per_line("", false), 2, 0.03);
    cr_expect_float_eq(cycles_per_line("memory.channels=2", false), 1, 0.03);
    cr_expect_float_eq(cycles_per_line("memory.banks=1", true), 30 + 14, 0.1);
    cr_expect_float_eq(cycles_per_line("memory.banks=4", true), (30 + 14) / 4.0, 0.4);
}

Test(memory, write_backs_take_their_share_of_the_bus)
{
    struct stream stream = stream_open(DRAM "caches.l2.size=4KiB caches.l3.size=4KiB caches.l1d.size=4KiB");
    for (uint64_t i = 0; i < 2000; i++)
        stream_access(&stream, 0x1000, STREAM_DATA + 64 * i, true);
    cr_expect_eq(stream_metric(&stream, "memory.writes"), stream_metric(&stream, "l3.writebacks"));
    cr_expect_geq(stream_metric(&stream, "memory.writes"), 2000 - 3 * 64);
    double bursts = stream_metric(&stream, "memory.row_hits") + stream_metric(&stream, "memory.row_misses") +
                    stream_metric(&stream, "memory.row_conflicts");
    cr_expect_float_eq(bursts, 2001 + stream_metric(&stream, "memory.writes"), 32);
}

#define TLBS "tlbs.dtlb.entries=16 tlbs.dtlb.next=stlb tlbs.stlb.entries=64 tlbs.stlb.latency=7 "

/* One line of each page, all of which stay in the L1D. */
static struct stream cycle_pages(const char *settings, uint64_t pages)
{
    struct stream stream = stream_open(settings);
    for (unsigned round = 0; round < 12; round++) {
        if (round == 2)
            stream_begin_counting(&stream);
        for (uint64_t page = 0; page < pages; page++)
            stream_access(&stream, 0x1000, STREAM_DATA + 4096 * page + 64 * (page % 64), false);
    }
    return stream;
}

Test(memory, a_tlb_holds_its_entries_and_each_level_adds_its_time)
{
    static const struct {
        const char *settings;
        uint64_t pages;
        double first_misses, second_misses, cycles;
    } cases[] = {
        {TLBS, 16, 0, 0, 4},
        {TLBS, 64, 1, 0, 4 + 7},
        {TLBS "walker=fixed walker.latency=50", 128, 1, 1, 4 + 7 + 50},
        /* The upper entries are in the walker, and the last is a hit in the L1D. */
        {TLBS, 128, 1, 1, 4 + 7 + 4},
        {TLBS "tlbs.dtlb.page=2MiB", 128, 0, 0, 4},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct stream stream = cycle_pages(cases[i].settings, cases[i].pages);
        cr_expect_eq(stream_metric(&stream, "dtlb.miss_rate"), cases[i].first_misses, "case %zu", i);
        cr_expect_eq(stream_metric(&stream, "stlb.miss_rate"), cases[i].second_misses, "case %zu", i);
        cr_expect_eq(stream_metric(&stream, "amat"), cases[i].cycles, "case %zu", i);
        cr_expect_float_eq(stream_metric(&stream, "stack.translation"), cases[i].cycles - 4, 0.05 * cases[i].cycles,
                           "case %zu", i);
    }
}

Test(memory, a_first_walk_reads_every_level_and_is_no_demand_miss)
{
    struct stream stream = stream_open(TLBS "walker.levels=3");
    cr_expect_eq(latency_of(&stream, 0), 7 + 3 * 145 + 145);
    cr_expect_eq(stream_metric(&stream, "walker.table_reads"), 3);
    cr_expect_eq(stream_metric(&stream, "l1d.misses"), 1);
}
