/* Libraries of live-points: what they give, and what becomes of bad ones. */
#include "base/host.h"
#include "base/random.h"
#include "core/checkpoint/library.h"
#include "tests/support.h"

#include <math.h>
#include <string.h>

SUITE(libraries);

#define RELEASED SOURCE_DIR "/tests/libraries/"
#define QUICK "--checkpoints 40 --window 20K --lead 40K "

static const char *const kinds[] = {"program", "trace", "threads"};

static json_t *without_name(json_t *result)
{
    json_object_del(result, "workload");
    json_object_del(result, "seconds");
    json_object_del(result, "simulated");
    json_object_del(json_object_get(result, "provenance"), "command");
    return result;
}

Test(libraries, give_the_numbers_of_memory_in_another_folder_without_the_program)
{
    static const char *const cases[][2] = {
        {"--limit 3M -- ./image 128 1", "--set core.rob=32"},
        {"./image.gz", "-m lp"},
        {"--cpus 2 -- ./server 300 2500", "--set cores=2 --ci 10%"},
    };
    succeed("mkdir made && cp " WORKLOADS "image " WORKLOADS
            "server made && livesim trace -o made/image.gz --limit 1M image:small");
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        succeed("cd made && livesim setup w%zu " QUICK
                "%s && livesim save w%zu ../saved%zu.lpl && livesim setup --save ../streamed%zu.lpl " QUICK "%s",
                i, cases[i][0], i, i, i, cases[i][0]);
    double branches = value_of(full_result("w0"), "bpred.branches");
    succeed("rm -r made");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *run = text("livesim run --json --fresh --seed 7 %s", cases[i][1]);
        json_t *expected = without_name(result_of(succeed("%s w%zu && livesim stop w%zu", run, i, i)));
        cr_expect(json_equal(expected, without_name(result_of(succeed("%s saved%zu.lpl", run, i)))), "%s", kinds[i]);
        cr_expect(json_equal(expected, without_name(result_of(succeed("%s streamed%zu.lpl", run, i)))), "%s", kinds[i]);
        cr_expect_str_eq(
            json_string_value(json_object_get(result_of(succeed("livesim info --json saved%zu.lpl", i)), "kind")),
            kinds[i]);
    }
    cr_expect(strstr(succeed("livesim run --hotspots saved0.lpl").output, "stbi"));
    succeed("livesim sweep core.rob=32,64 saved0.lpl && livesim design saved0.lpl && livesim timeline saved0.lpl");
    succeed("livesim setup kept saved0.lpl && rm saved0.lpl && livesim compare -m hp -m lp kept && livesim stop kept");
    cr_expect_eq(value_of(full_result("streamed0.lpl"), "bpred.branches"), branches);
    expect_refusal(2, "give the program itself", "livesim full " RELEASED "program-3.lpl");
}

/* They were made from tests/guests/bare.s, and must open in every release. */
Test(libraries, those_of_every_format_still_open)
{
    for (size_t each = 0; each < STORE_FORMAT * COUNT_OF(kinds); each++) {
        size_t i = each % COUNT_OF(kinds), format = 1 + each / COUNT_OF(kinds);
        const char *path = text(RELEASED "%s-%zu.lpl", kinds[i], format);
        cr_expect_eq(number_of(result_of(succeed("livesim info --json %s", path)), "library_format"), format);
        json_t *result = run_result("-m lp --set cores=%d --set caches.l2.replacement=srrip %s", i == 2 ? 2 : 1, path);
        double iterations = i == 2 ? 80000 : 40000;
        cr_expect_lt(fabs(number_of(result, "instructions") - 10 * iterations), 40);
        cr_expect_lt(fabs(value_of(result, "bpred.branches") / iterations - 1), 0.01, "%s", kinds[i]);
        cr_expect_lt(fabs(value_of(result, "l1d.accesses") / (3 * iterations) - 1), 0.01, "%s", kinds[i]);
    }
}

Test(libraries, a_result_says_how_to_get_it_again)
{
    json_t *first = run_result("--seed 5 -m mp --set bpred=gshare " RELEASED "program-1.lpl"),
           *how = json_object_get(first, "provenance"), *machine = json_object_get(how, "machine");
    write_text("again.yaml", json_string_value(json_object_get(machine, "description")));
    json_t *again = run_result("--fresh --seed %.0f -m again.yaml " RELEASED "program-1.lpl", number_of(how, "seed"));
    cr_expect(json_equal(json_object_get(first, "metrics"), json_object_get(again, "metrics")));
    cr_expect(json_equal(machine, json_object_get(json_object_get(again, "provenance"), "machine")));
    cr_expect_str_eq(json_string_value(json_object_get(how, "version")), PACKAGE_VERSION);
    struct buffer plugin = {0};
    cr_assert(read_file(BUILD_DIR "/plugins/.libs/gshare.so", SIZE_MAX, &plugin, &(struct error){0}));
    cr_expect_str_eq(json_string_value(json_object_get(json_object_get(machine, "plugins"), "gshare")),
                     hash_text(hash_finish(&plugin)).text);
}

static struct buffer released(const char *name)
{
    struct buffer content = {0};
    cr_assert(read_file(text(RELEASED "%s.lpl", name), SIZE_MAX, &content, &(struct error){0}));
    keep(content.data);
    return content;
}

static void ignore_progress(void *context, size_t done, size_t total)
{
    (void)context;
    (void)done;
    (void)total;
}

Test(libraries, a_damaged_foreign_or_newer_file_is_refused_with_the_cause)
{
    enum { FORMAT_AT = 8, CHECKSUM_AT = 48 };
    struct buffer formats[] = {released("threads-1"), released("threads-2")}, good;
    struct random random = random_seeded(1, RANDOM_TESTS);
    for (int round = 0; round < 300; round++) {
        good = formats[round % 2];
        size_t place = round / 2 < 56 ? (size_t)round / 2 : random_below(&random, good.size),
               bit = 1U << random_below(&random, 8);
        good.data[place] ^= bit;
        write_file("flipped.lpl", good.data, good.size);
        good.data[place] ^= bit;
        struct workload workload;
        struct error error;
        if ((library_open(&workload, "flipped.lpl", &error) &&
             library_verify(&workload, ignore_progress, NULL, &error)) ||
            !strstr(error.message, "damaged"))
            cr_assert_fail("a flip at byte %zu passes", place);
        workload_free(&workload);
    }
    write_file("half.lpl", good.data, good.size / 2);
    write_file("stub.lpl", good.data, 20);
    good.data[FORMAT_AT] = 5;
    uint64_t checksum = hash_bytes(good.data, CHECKSUM_AT).low;
    memcpy(good.data + CHECKSUM_AT, &checksum, sizeof checksum);
    write_file("newer.lpl", good.data, good.size);
    succeed(": >empty.lpl; cp /bin/sh foreign.lpl; mkdir folder.lpl");
    static const char *const cases[][2] = {
        {"half", "truncated"},      {"stub", "truncated"},        {"newer", "format 5, from a newer LiveSim"},
        {"empty", "an empty file"}, {"foreign", "not a library"}, {"folder", "Is a directory"},
        {"absent", "No such file"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        expect_refusal(2, cases[i][1], text("livesim run %s.lpl", cases[i][0]));
        expect_refusal(2, cases[i][1], text("livesim info %s.lpl", cases[i][0]));
    }
}

Test(libraries, a_save_that_fails_or_is_killed_leaves_the_previous_file)
{
    succeed("mkdir out && echo previous >out/a.lpl && livesim setup w " QUICK "--limit 3M image:small");
    expect_refusal(1, "limit on file size", "ulimit -f 20; livesim save w out/a.lpl");
    /* The guest waits for input that never comes, so the library is open and unfinished when the kill arrives. */
    succeed("mkfifo in; exec 3<>in; " LIVESIM " setup --save out/a.lpl -- filter /dev/null <in & "
            "until ls -l /proc/$!/fd | grep -q /out/; do sleep 0.01; done; kill -9 $!; wait $!; [ $? = 137 ]");
    cr_expect_str_eq(succeed("ls -A out; cat out/a.lpl").output, "a.lpl\nprevious\n");
    succeed("livesim save w out/a.lpl && livesim info out/a.lpl && livesim stop w");
}
