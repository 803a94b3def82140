/* The cache level against the plainest possible model of LRU. */
#include "base/random.h"
#include "tests/stream.h"
#include "tests/support.h"

#include <string.h>

SUITE(caches);

struct model {
    uint64_t sets, ways, line_bytes, misses, writebacks;
    uint64_t *lines; /* each set newest first: twice the number, plus one if it is dirty */
};

static void model_access(struct model *model, uint64_t address, bool store)
{
    uint64_t number = address / model->line_bytes, *set = model->lines + number % model->sets * model->ways, way = 0;
    while (way + 1 < model->ways && set[way] / 2 != number)
        way++;
    bool hit = set[way] / 2 == number;
    model->misses += !hit;
    model->writebacks += !hit && set[way] % 2;
    uint64_t line = (hit ? set[way] : 2 * number) | store;
    memmove(set + 1, set, way * sizeof *set);
    set[0] = line;
}

static const uint64_t shapes[][3] = {{64, 8, 64}, {1, 32, 64}, {128, 1, 64}, {48, 12, 64}, {5, 3, 32}, {16, 4, 128}};

static struct stream open_shape(const uint64_t *shape, const char *policy, struct model *model)
{
    *model = (struct model){.sets = shape[0],
                            .ways = shape[1],
                            .line_bytes = shape[2],
                            .lines = keep(allocate(shape[0] * shape[1], sizeof(uint64_t)))};
    return stream_open(text("caches.l1d.size=%lu caches.l1d.ways=%lu caches.l1d.line=%lu caches.l1d.replacement=%s",
                            shape[0] * shape[1] * shape[2], shape[1], shape[2], policy));
}

static void compare_on_random_accesses(struct stream *stream, struct model *model, struct random *random,
                                       unsigned count)
{
    for (unsigned i = 0; i < count; i++) {
        uint64_t address = 0x100000 + 8 * random_below(random, model->sets * model->ways * model->line_bytes / 4);
        bool store = random_below(random, 4) == 0;
        stream_access(stream, 0x1000, address, store);
        model_access(model, address, store);
    }
    cr_expect_eq(stream_metric(stream, "l1d.misses"), model->misses, "%lu sets of %lu", model->sets, model->ways);
    cr_expect_eq(stream_metric(stream, "l1d.writebacks"), model->writebacks, "%lu sets of %lu", model->sets,
                 model->ways);
}

Test(caches, any_size_and_associativity_misses_and_writes_back_as_lru_does)
{
    struct random random = random_seeded(1, RANDOM_TESTS);
    for (size_t i = 0; i < 2 * COUNT_OF(shapes); i++) {
        struct model model;
        struct stream stream = open_shape(shapes[i / 2], i % 2 ? "lru" : "none", &model);
        compare_on_random_accesses(&stream, &model, &random, 20000);
    }
}

Test(caches, preloading_leaves_what_replaying_the_lines_would)
{
    enum { LINES = 1000 };
    struct random random = random_seeded(2, RANDOM_TESTS);
    for (size_t i = 0; i < 8; i++) {
        struct model model;
        struct stream stream = open_shape(shapes[i / 2], i % 2 ? "lru" : "none", &model);
        size_t order[LINES];
        uint64_t lines[LINES];
        for (size_t j = 0; j < LINES; j++)
            order[j] = j;
        random_shuffle(&random, order, LINES);
        for (size_t j = LINES; j-- > 0;) {
            bool written = random_below(&random, 2), code = j % 10 == 0;
            lines[j] = (0x100000 + 64 * order[j]) |
                       (code ? LIVESIM_LINE_FETCHED : LIVESIM_LINE_DATA | written * LIVESIM_LINE_WRITTEN);
            if (!code)
                model_access(&model, lines[j], written);
        }
        model.misses = model.writebacks = 0;
        machine_preload(stream.machine,
                        (struct recent_lines){.lines = lines, .depths = (uint8_t[LINES]){0}, .count = LINES});
        compare_on_random_accesses(&stream, &model, &random, 500);
    }
}

Test(caches, an_access_across_two_lines_fills_both)
{
    struct stream stream = stream_open("");
    stream_access(&stream, 0x1000, 0x10003c, false);
    stream_access(&stream, 0x1000, 0x100040, false);
    cr_expect_eq(stream_metric(&stream, "l1d.misses"), 2);
    cr_expect_eq(stream_metric(&stream, "amat"), (145 + 4) / 2.0);
}

#define TINY                                                                                        \
    "caches.l1d.size=256 caches.l1d.ways=4 caches.l2.size=512 caches.l2.ways=8 caches.l1i.next=l3 " \
    "caches.l2.inclusion="

Test(caches, an_exclusive_level_adds_its_room_to_that_above)
{
    static const char *const kinds[] = {"non-inclusive", "inclusive", "exclusive"};
    for (size_t kind = 0; kind < COUNT_OF(kinds); kind++)
        for (uint64_t lines = 12; lines <= 13; lines++) {
            struct stream stream = stream_open(text(TINY "%s", kinds[kind]));
            for (unsigned round = 0; round < 10; round++)
                stream_lines(&stream, 0x1000, 0, lines, 1);
            cr_expect_eq(stream_metric(&stream, "l2.misses"), kind == 2 && lines == 12 ? lines : 10 * lines, "%s",
                         kinds[kind]);
        }
}

Test(caches, an_inclusive_level_takes_its_victims_from_those_above)
{
    for (int inclusive = 0; inclusive < 2; inclusive++) {
        struct stream stream = stream_open(inclusive ? TINY "inclusive" : TINY "non-inclusive");
        /* The L2 never sees the hits on this line, so it is the oldest there after every eight others. */
        for (uint64_t line = 1; line <= 80; line++) {
            stream_access(&stream, 0x1000, STREAM_DATA, true);
            stream_lines(&stream, 0x1000, line, 1, 1);
        }
        cr_expect_eq(stream_metric(&stream, "l1d.misses"), 80 + (inclusive ? 10 : 1));
        cr_expect_eq(stream_metric(&stream, "l2.writebacks"), inclusive ? 10 : 0);
    }
}

Test(caches, a_written_line_is_written_back_once_however_it_moves_between_exclusive_levels)
{
    struct stream stream = stream_open(TINY "exclusive");
    for (uint64_t line = 0; line < 6; line++)
        stream_access(&stream, 0x1000, STREAM_DATA + 64 * line, true);
    for (unsigned round = 0; round < 5; round++)
        stream_lines(&stream, 0x1000, 0, 10, 1);
    cr_expect_eq(stream_metric(&stream, "l2.writebacks"), 0);
    stream_lines(&stream, 0x1000, 100, 50, 1);
    cr_expect_eq(stream_metric(&stream, "l2.writebacks"), 6);
}
