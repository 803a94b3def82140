/* Random loops on random machines, which between them have every bundled plugin. `make laws` tries many more. */
#include "base/map.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/schedule.h"
#include "studies/plugin_check/stress.h"
#include "tests/support.h"

#include <glob.h>
#include <math.h>
#include <string.h>

SUITE(laws);

enum { QUICK_PAIRS = 200, LEAD = 30000, WINDOW = 30000, KINDS = LIVESIM_KIND_PAGES + 1 };

static struct words plugins[KINDS];

static void list_plugins(void)
{
    glob_t found;
    cr_assert(glob(BUILD_DIR "/plugins/.libs/*.so", 0, NULL, &found) == 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        char *name = text("%s", basename(found.gl_pathv[i]));
        *strchr(name, '.') = 0;
        if (strcmp(name, "radix") != 0)
            words_add(&plugins[module_named(name)->kind], name);
    }
    globfree(&found);
}

/* Each is one of the words in `choices`. */
static const char *set(struct buffer *settings, struct random *random, const char *part, const char *key,
                       const char *choices)
{
    struct words words = {0};
    words_split(&words, choices, ' ');
    static char chosen[32];
    snprintf(chosen, sizeof chosen, "%s", words.items[random_below(random, words.count)]);
    buffer_print(settings, " %s%s%s=%s", part, *part && *key ? "." : "", key, chosen);
    words_free(&words);
    return chosen;
}

static const char *set_plugin(struct buffer *settings, struct random *random, const char *part, const char *key,
                              enum livesim_kind kind)
{
    return set(settings, random, part, key, plugins[kind].items[random_below(random, plugins[kind].count)]);
}

static void choose_core(struct buffer *settings, struct random *random)
{
    const char *plugin = set_plugin(settings, random, "core", "", LIVESIM_KIND_CORE);
    bool is_ooo = strcmp(plugin, "ooo") == 0;
    if (!is_ooo && strcmp(plugin, "inorder") != 0)
        return;
    set(settings, random, "core", "width", "1 2 4 8");
    set(settings, random, "core", "load_ports", "1 2 4");
    set(settings, random, "core", "store_ports", "1 2");
    set(settings, random, "core", "store_queue", "1 8 64");
    set(settings, random, "core", is_ooo ? "rob" : "pending_misses", "4 64 512");
    if (!random_below(random, 4))
        set(settings, random, "core", "divide_bits", "1 4");
    if (!is_ooo) {
        set(settings, random, "core", "late_cycles", "0 2");
        set(settings, random, "core", "memory_ports", "0 1");
        set(settings, random, "core", "store_hazard", "0 3");
    }
    if (!is_ooo || random_below(random, 3))
        return;
    set(settings, random, "core", "fusion", "true false");
    set(settings, random, "core", "move_elimination", "true false");
    set_plugin(settings, random, "memdep", "", LIVESIM_KIND_MEMDEP);
    set(settings, random, "frontend", "ftq", "1 4 64");
    set(settings, random, "frontend", "prefetch", "true false");
    set(settings, random, "frontend", "taken_branches", "1 2");
    set(settings, random, "frontend", "l0_entries", "0 16");
    set(settings, random, "frontend", "btb_latency", "1 3");
    set(settings, random, "frontend", "bpred_latency", "1 3");
    set(settings, random, "frontend", "uop_entries", "0 512");
}

static void choose_caches(struct buffer *settings, struct random *random, bool is_alone)
{
    static const char *const levels[][2] = {{"caches.l1i", "8KiB 32KiB"},
                                            {"caches.l1d", "8KiB 32KiB"},
                                            {"caches.l2", "16KiB 96KiB"},
                                            {"caches.l3", "64KiB 256KiB"}};
    bool lines_differ = is_alone && !random_below(random, 4);
    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        const char *level = levels[i][0];
        set(settings, random, level, "size", levels[i][1]);
        set(settings, random, level, "ways", "1 4 16");
        set(settings, random, level, "mshrs", "1 4 10 32 128");
        set(settings, random, level, "latency", "1 4 20");
        set(settings, random, level, "line", lines_differ ? "32 64 128" : "64");
        set(settings, random, level, "fill_bandwidth", "0 0 4 64");
        set(settings, random, level, "writeback_latency", "0 0 0 10");
        if (i >= 2)
            set(settings, random, level, "inclusion",
                lines_differ || !is_alone ? "non-inclusive inclusive" : "non-inclusive inclusive exclusive");
        if (!random_below(random, 3) &&
            strcmp(set_plugin(settings, random, level, "replacement", LIVESIM_KIND_REPLACEMENT), "drrip") == 0)
            set(settings, random, level, "replacement.leaders", "1");
        if (!random_below(random, 3))
            set_plugin(settings, random, level, "prefetcher", LIVESIM_KIND_PREFETCHER);
    }
}

static const char *random_settings(uint64_t seed, bool is_alone)
{
    static struct buffer settings;
    struct random stream = random_seeded(~seed, RANDOM_TESTS), *random = &stream;
    settings.size = 0;
    buffer_print(&settings, "frequency=%luGHz", 1 + random_below(random, 4));
    choose_core(&settings, random);
    choose_caches(&settings, random, is_alone);
    set_plugin(&settings, random, "bpred", "", LIVESIM_KIND_BPRED);
    set_plugin(&settings, random, "btb", "", LIVESIM_KIND_BTB);
    set_plugin(&settings, random, "ras", "", LIVESIM_KIND_RAS);
    set_plugin(&settings, random, "indirect", "", LIVESIM_KIND_INDIRECT);
    if (strcmp(set_plugin(&settings, random, "memory", "", LIVESIM_KIND_MEMORY), "dram") == 0) {
        set(&settings, random, "memory", "channels", "1 2 3");
        set(&settings, random, "memory", "bandwidth", "0.8 6.4 25.6");
        set(&settings, random, "memory", "write_queue", "1 32");
        set(&settings, random, "memory", "pages", "open closed");
    }
    if (!random_below(random, 3)) {
        set(&settings, random, "tlbs.dtlb", "latency", "0 2");
        set(&settings, random, "tlbs.dtlb", "interval", "0 0 2");
        set(&settings, random, "tlbs.itlb", "entries", "4 64");
        set(&settings, random, "walker", "", "radix fixed");
    }
    if (!is_alone) {
        set(&settings, random, "cores", "", "2 4");
        set_plugin(&settings, random, "interconnect", "", LIVESIM_KIND_INTERCONNECT);
    }
    return (const char *)settings.data;
}

/* A loop on a machine, and the lines that it has used. */
struct pair {
    struct source source;
    struct stress stress;
    struct machine *machine;
    struct map touched, written;
    struct metrics metrics;
    double *counters;
    char name[2048];
};

static bool note_lines(struct source *source, uint64_t limit, struct trace *trace, struct error *error)
{
    enum { LONGEST_LINE_BYTES = 128 };
    struct pair *pair = (struct pair *)source;
    pair->stress.source.next(&pair->stress.source, limit, trace, error);
    FOR_EACH_EXECUTED (each, trace)
        for (unsigned i = 0; i < each.instruction->loads + each.instruction->stores; i++) {
            map_put(&pair->touched, each.addresses[i] / LONGEST_LINE_BYTES, pair);
            if (i >= each.instruction->loads)
                map_put(&pair->written, each.addresses[i] / LONGEST_LINE_BYTES, pair);
        }
    return true;
}

static void measure(struct pair *pair, uint64_t instructions)
{
    struct error error;
    cr_assert(schedule_measure(pair->machine, &pair->source, instructions, pair->counters,
                               counter_count(machine_description(pair->machine)), &error),
              "%s\n%s", error.message, pair->name);
}

static void pair_open(struct pair *pair, const struct description *description, uint64_t seed, bool is_steady)
{
    struct error error;
    *pair = (struct pair){.source.next = note_lines, .counters = allocate(counter_count(description), sizeof(double))};
    int length = snprintf(pair->name, sizeof pair->name, "seed %lu:", seed);
    for (size_t i = 0; i < description->settings.count; i++)
        length +=
            snprintf(pair->name + length, sizeof pair->name - (size_t)length, " %s", description->settings.items[i]);
    cr_assert(pair->machine = machine_create(description, &error), "%s\n%s", error.message, pair->name);
    stress_open(&pair->stress, pair->machine, seed, is_steady);
    metrics_list(description, &pair->metrics);
}

static void pair_close(struct pair *pair)
{
    machine_destroy(pair->machine);
    block_finder_free(&pair->stress.finder);
    map_free(&pair->touched);
    map_free(&pair->written);
    metrics_free(&pair->metrics);
    free(pair->counters);
}

static double value(const struct pair *pair, const char *name)
{
    size_t index = metrics_index(&pair->metrics, name);
    cr_assert(index < pair->metrics.count, "no %s", name);
    return metric_value(&pair->metrics.items[index], pair->counters);
}

/* From a cold start, and without the cuts at 0 and 1 that metrics have. No scheduler says here when a core is idle. */
static void expect_counts_to_add_up(const struct pair *pair)
{
    const struct description *machine = machine_description(pair->machine);
    double held_lines = 0;
    for (const struct metric *each = pair->metrics.items; each < pair->metrics.items + pair->metrics.count; each++) {
        if (strstr(each->name, ".busy") || strstr(each->name, ".idle"))
            continue;
        double count = pair->counters[each->numerator];
        cr_assert(count >= 0 && (!each->share || count <= pair->counters[each->denominator]), "%s is impossible\n%s",
                  each->name, pair->name);
    }
    for (const struct part *level = machine->parts + FIRST_CACHE; level < machine->parts + machine->levels_end; level++)
        held_lines += (double)(machine->core_count * part_value(level, LIVESIM_ROLE_SIZE)) / 32;
    double bursts = (double)part_value(description_find(machine, "l3"), LIVESIM_ROLE_LINE) / 64;
    cr_assert(value(pair, "memory.reads") >= bursts * (double)pair->touched.count, "lines came from nowhere\n%s",
              pair->name);
    cr_assert(value(pair, "memory.writes") >= bursts * ((double)pair->written.count - held_lines),
              "written lines were lost\n%s", pair->name);
}

static struct description *audited_machine(uint64_t seed, bool is_alone)
{
    struct description *description = (struct description *)machine_named("hp", random_settings(seed, is_alone));
    description->audited = true;
    return description;
}

static uint64_t first_seed(void)
{
    const char *given = getenv("LAWS_SEED");
    return given ? strtoull(given, NULL, 10) : 1;
}

static uint64_t pair_count(void)
{
    const char *given = getenv("LAWS_PAIRS");
    return given ? strtoull(given, NULL, 10) : QUICK_PAIRS;
}

Test(laws, no_loop_breaks_one_on_any_machine)
{
    static struct pair pair;
    list_plugins();
    for (uint64_t seed = first_seed(); seed < first_seed() + pair_count(); seed++) {
        struct description *description = audited_machine(seed, seed % 5);
        pair_open(&pair, description, seed, false);
        measure(&pair, WINDOW);
        expect_counts_to_add_up(&pair);
        measure(&pair, WINDOW / 4);
        pair_close(&pair);
        description_free(description);
    }
}

/* The window's cycles after a lead, of which the first part is warming or is passed over. */
static double cycles_after(const struct description *description, uint64_t seed, enum speed speed, uint64_t first_part)
{
    static struct pair pair;
    struct error error;
    pair_open(&pair, description, seed, true);
    cr_assert(schedule_run(pair.machine, &pair.source, speed, first_part, &error));
    measure(&pair, LEAD - first_part);
    measure(&pair, WINDOW);
    double cycles = value(&pair, "cycles");
    pair_close(&pair);
    return cycles;
}

Test(laws, a_sample_of_a_steady_loop_is_as_the_full_run)
{
    const double tolerance = 0.03;
    list_plugins();
    for (uint64_t first = (first_seed() + 3) / 4, seed = first; seed < first + pair_count() / 4; seed++) {
        struct description *description = audited_machine(seed, true);
        uint64_t warmed = description_needs_timing(description) ? 0 : LEAD - PIPELINE_WARMING_INSTRUCTIONS;
        double sampled = cycles_after(description, seed, SPEED_WARM, warmed),
               full = cycles_after(description, seed, SPEED_SKIP, 0);
        cr_expect_float_eq(sampled / full, 1, tolerance, "%.0f cycles for %.0f\nseed %lu: %s", sampled, full, seed,
                           random_settings(seed, true));
        description_free(description);
    }
}

/* Prefetches queue at three levels for a single miss register. An instruction of this loop has at most two lines, four
 * reads of the page table, and a queue of 16 prefetches at each level; and a miss takes less than 200 cycles. */
Test(laws, waits_in_queues_of_prefetches_do_not_compound)
{
    const struct description *description = machine_named(
        "hp", "core.rob=512 core.load_ports=1 caches.l1d.size=8KiB caches.l1d.ways=16 caches.l1d.mshrs=128 "
              "caches.l1d.latency=20 caches.l2.size=96KiB caches.l2.ways=1 caches.l2.mshrs=1 caches.l2.latency=1 "
              "caches.l3.size=256KiB caches.l3.mshrs=1 caches.l3.latency=1 caches.l3.inclusion=exclusive "
              "caches.l1d.prefetcher=signaturepath caches.l2.prefetcher=signaturepath "
              "caches.l3.prefetcher=signaturepath tlbs.dtlb.latency=2");
    cr_expect_lt(cycles_after(description, 531, SPEED_SKIP, 0) / WINDOW, (2 + 4 + 3 * 16) * 200);
}
