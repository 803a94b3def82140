/* The cache level against the plainest possible model of LRU. */
#include "core/base/random.h"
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

static struct stream open_shape(const uint64_t *shape, struct model *model)
{
    *model = (struct model){.sets = shape[0],
                            .ways = shape[1],
                            .line_bytes = shape[2],
                            .lines = keep(allocate(shape[0] * shape[1], sizeof(uint64_t)))};
    return stream_open(text("caches.l1d.size=%lu caches.l1d.ways=%lu caches.l1d.line=%lu",
                            shape[0] * shape[1] * shape[2], shape[1], shape[2]));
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
    for (size_t i = 0; i < COUNT_OF(shapes); i++) {
        struct model model;
        struct stream stream = open_shape(shapes[i], &model);
        compare_on_random_accesses(&stream, &model, &random, 20000);
    }
}

Test(caches, preloading_leaves_what_replaying_the_lines_would)
{
    enum { LINES = 1000 };
    struct random random = random_seeded(2, RANDOM_TESTS);
    for (size_t i = 0; i < 4; i++) {
        struct model model;
        struct stream stream = open_shape(shapes[i], &model);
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
        machine_preload(stream.machine, lines, LINES);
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
