/* Which lines the processes of a guest have in common, as the caches see them. */
#include "core/checkpoint/livecache.h"
#include "tests/support.h"

SUITE(shared_pages);

enum { LINES = 4096, PAGES = 64, ROUNDS = 12, OTHER_LINES = 700, OTHER_LINES_PER_ROUND = 220 };

#define GUEST "-- " GUESTS "inheritance %s %d"
#define WINDOWS "--checkpoints 30 --window 5K --lead 2K"

/* The last level holds all that is used, so it misses once for each line that Linux would have: those of the table,
 * and so many more in each round. */
static const struct scene {
    const char *name;
    unsigned new_lines;
    bool only_copies; /* the table itself is hardly used */
} scenes[] = {
    {"read", 0, false},
    {"relatives", 0, false},
    {"write", LINES, false},
    {"mark", PAGES, false},
    {"across", LINES, false},
    {"atomic", LINES, false},
    {"scatter", LINES, false},
    {"kernel", LINES, false},
    {"replace", LINES, false},
    {"discard", LINES, false},
    {"parent_writes", LINES, false},
    {"parent_replaces", LINES, false},
    {"last_owner", 0, false},
    {"vfork", 0, false},
    {"shared", 0, false},
    {"shared_moved", 0, false},
    {"constants", 0, false},
    {"spawn", 0, false},
    {"shared_file", 0, false},
    {"later_shared_file", 0, false},
    {"file_read", 0, false},
    {"file_written", LINES, true},
};

static void prepare(void)
{
    succeed("head -c 262144 /dev/zero >table");
    write_text("mine.yaml", "extends: hp\ncaches:\n  l3: {size: 32 MiB, ways: 32}\n");
}

static double misses_of(const char *command, const char *scene, int rounds)
{
    return value_of(result_of(succeed("livesim %s --json -m mine.yaml " GUEST, command, scene, rounds)), "l3.misses");
}

Test(shared_pages, a_line_misses_once_until_its_page_is_copied)
{
    prepare();
    for (const struct scene *scene = scenes; scene < scenes + COUNT_OF(scenes); scene++) {
        double others =
            misses_of("full", scene->name, ROUNDS) - !scene->only_copies * LINES - ROUNDS * scene->new_lines;
        cr_expect(others > 0 && others < OTHER_LINES + ROUNDS * OTHER_LINES_PER_ROUND, "%s: %g", scene->name, others);
    }
}

static void add_lines(struct map *lines, uint64_t address, uint64_t bytes)
{
    map_put(lines, address / LINE_BYTES, lines);
    map_put(lines, (address + bytes - 1) / LINE_BYTES, lines);
}

/* As a machine is given them. */
static struct map lines_of(const struct program *program, const struct world *world)
{
    struct error error;
    struct map lines = {0};
    struct guest *guest = guest_create(program, world, ENGINE_INTERPRETER, NULL, &error);
    for (struct trace trace; guest && !guest_ended(guest);) {
        cr_assert(guest->source.next(&guest->source, UINT64_MAX, &trace, &error), "%s", error.message);
        FOR_EACH_EXECUTED (each, &trace) {
            add_lines(&lines, each.instruction->pc, each.instruction->length_bytes);
            for (unsigned i = 0; i < each.instruction->loads + each.instruction->stores; i++)
                add_lines(&lines, each.addresses[i], each.instruction->access_bytes);
        }
    }
    guest_destroy(guest);
    return lines;
}

/* Stamps have virtual addresses, so those of a page must be collected before it is copied, replaced or gone. */
Test(shared_pages, livecache_has_just_the_lines_that_a_machine_is_given)
{
    prepare();
    struct world world = world_writing_to("output");
    for (const struct scene *scene = scenes; scene < scenes + COUNT_OF(scenes); scene++) {
        const struct program *program = program_of(text(GUESTS "inheritance %s 2", scene->name));
        struct map lines = lines_of(program, &world);
        for (enum engine engine = ENGINE_FASTEST; engine <= ENGINE_INTERPRETER; engine++) {
            struct error error;
            struct livecache cache;
            struct arena arena = {0};
            struct recent_lines recent;
            cr_assert(livecache_open(&cache, 4 << 20, &error));
            struct guest *guest = guest_create(program, &world, engine, &cache.stamps, &error);
            cr_assert(guest && livecache_run(&cache, guest, INT64_MAX, &error), "%s", error.message);
            livecache_fold(&cache);
            cr_assert(livecache_decode(livecache_encode(&cache), SIZE_MAX, &arena, &recent));
            size_t known = 0;
            for (size_t i = 0; i < recent.count; i++)
                known += map_get(&lines, recent.lines[i] / LINE_BYTES) != NULL;
            cr_expect(known == lines.count && known == recent.count, "%s, engine %d: %zu of %zu and of %zu",
                      scene->name, engine, known, lines.count, recent.count);
            arena_free(&arena);
            guest_destroy(guest);
            livecache_close(&cache);
        }
        map_free(&lines);
    }
}

/* The history comes from the translator's log. */
Test(shared_pages, history_chunks_and_two_cores_have_the_misses_of_full)
{
    static const char *const commands[] = {"run " WINDOWS, "full --chunks 3", "full --set cores=2"},
                             *const names[] = {"mark", "parent_writes", "constants"};
    prepare();
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        double truth = misses_of("full", names[i], 2 * ROUNDS);
        for (size_t j = 0; j < COUNT_OF(commands); j++)
            cr_expect_float_eq(misses_of(commands[j], names[i], 2 * ROUNDS), truth, 0.01 * truth, "%s: %s", names[i],
                               commands[j]);
    }
}

/* Each child reads the table's pages, which no TLB has for it however large that is. */
Test(shared_pages, a_process_has_translations_of_its_own)
{
    static const char *const commands[] = {"full", "run " WINDOWS, "full --jobs 2 --lead 2K"};
    enum { MANY_ROUNDS = 40, OTHER_PAGES_PER_ROUND = 20 };
    write_text("mine.yaml", "extends: hp\ntlbs:\n  dtlb: {entries: 16K, ways: 16}\n  itlb: {entries: 64}\n");
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        json_t *result = result_of(succeed("livesim %s --json -m mine.yaml " GUEST, commands[i], "read", MANY_ROUNDS));
        double each_round = value_of(result, "dtlb.misses") / MANY_ROUNDS;
        cr_expect(each_round >= PAGES && each_round < PAGES + OTHER_PAGES_PER_ROUND, "%s: %g", commands[i], each_round);
    }
}
