/* What a plugin declares decides how it is run, wherever it comes from; and a claim that is untrue changes no number.
 */
#include "base/host.h"
#include "tests/support.h"

#include <string.h>

SUITE(declarations);

#define PLUGINS SOURCE_DIR "/plugins/"
#define SET_UP "livesim setup w --limit 3M --window 20K --lead 20K --checkpoints 30 script:small"

/* `edit` is a script for sed. */
static void copy_plugin(const char *path, const char *edit, const char *copy)
{
    succeed("sed -e '%s' -e 's|#include \"|&" PLUGINS "bpred/|' " PLUGINS "%s >%s", edit, path, copy);
}

static bool have_same_metrics(const json_t *result, const json_t *other)
{
    return json_equal(json_object_get(result, "metrics"), json_object_get(other, "metrics"));
}

/* Only the state of self-contained parts can be moved into a machine with other timing. */
static bool plays_history(const char *arguments)
{
    return strstr(succeed("livesim run --json --progress %s", arguments).output, "\"history\",");
}

Test(declarations, every_bundled_part_of_a_machine_is_self_contained)
{
    struct words names = {0};
    words_list_folder(&names, BUILD_DIR "/plugins/.libs", ".so");
    cr_assert_gt(names.count, 40);
    for (size_t i = 0; i < names.count; i++) {
        const struct module *module = module_named(names.items[i]);
        cr_expect_eq(module->self_contained, module->kind != LIVESIM_KIND_POWER, "%s", module->name);
        cr_expect_eq(module->runs_ahead, module->kind >= LIVESIM_KIND_BPRED && module->kind <= LIVESIM_KIND_INDIRECT,
                     "%s", module->name);
    }
    words_free(&names);
}

Test(declarations, a_copy_gives_the_same_numbers_and_has_its_state_kept)
{
    copy_plugin("prefetchers/stride.c", "", "mine.c");
    copy_plugin("bpred/gshare.c", "", "guess.c");
    const char *copies = "--set caches.l2.prefetcher=./mine.c --set bpred=./guess.c",
               *originals = "--set caches.l2.prefetcher=stride --set bpred=gshare";
    succeed(SET_UP);
    run_result("w %s", copies);
    cr_expect_not(plays_history(text("w %s --set caches.l2.latency=20", copies)));
    cr_expect(have_same_metrics(run_result("w %s --set core.rob=64", copies),
                                run_result("w %s --set core.rob=64 --fresh", originals)));
    cr_expect(have_same_metrics(full_result("w %s", copies), full_result("w %s", originals)));
    succeed("livesim stop w");
}

Test(declarations, a_copy_that_keeps_state_elsewhere_is_not_taken_at_its_word)
{
    static const struct {
        const char *edit, *named;
    } cases[] = {
        {"s/^    (void)outcome;/static int calls; if (calls++ > 999) return 0; &/", "calls"},
        {"s/host->allocate(host,/calloc(/", "calloc"},
        {"s/^    (void)outcome;/if (rand() % 2) return 0; &/", "rand"},
        /* These two cannot be seen in the binary. */
        {"s/reference \\*table;/reference *table, *last;/; s/const struct stride \\*self/struct stride *self/; "
         "s/^    (void)outcome;/if (self->last) self->last->confidence = 3; self->last = entry; &/",
         NULL},
        {"s/reference \\*table;/& struct livesim_host *host; int *calls;/; s/const struct stride \\*self/struct stride "
         "*self/; "
         "s/^    self->line_bytes =/self->host = host; &/; "
         "s/^    (void)outcome;/if (!self->calls) self->calls = self->host->allocate(self->host, 1, 4); "
         "if (++*self->calls > 999) return 0; &/",
         NULL},
    };
    succeed(SET_UP);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        copy_plugin("prefetchers/stride.c", cases[i].edit, "mine.c");
        const char *run = "w --set caches.l2.prefetcher=./mine.c";
        struct ran ran = succeed("livesim run %s", run);
        cr_expect(!cases[i].named ||
                      strstr(ran.errors, text("not to be .self_contained, since it uses %s", cases[i].named)),
                  "%s", ran.errors);
        cr_expect(!cases[i].named || plays_history(text("%s --set caches.l2.latency=30", run)), "case %zu", i);
        cr_expect(have_same_metrics(run_result("%s --set caches.l2.latency=20", run),
                                    run_result("%s --set caches.l2.latency=20 --fresh --jobs 1", run)),
                  "case %zu", i);
    }
    succeed("livesim stop w");
}

Test(declarations, a_predictor_that_runs_ahead_is_named_when_it_fails)
{
    static const char *const cases[][2] = {
        {"s/^    return \\*counter_of/*(volatile int *)8 = 0; &/", "the plugin \"bimodal\" (./mine.c) crashed"},
        {"s/^    return \\*counter_of/for (volatile int on = 1; on;); &/", "the plugin \"bimodal\" (./mine.c) hangs"},
        {"s/^    return true/host->count_instructions(host); &/", "so take .runs_ahead out"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        copy_plugin("bpred/bimodal.c", cases[i][0], "mine.c");
        struct ran ran = shell("LIVESIM_PLUGIN_SECONDS=1 livesim full --set bpred=./mine.c --limit 3M script:small");
        cr_expect(ran.status == 1 && strstr(ran.errors, cases[i][1]), "%s", ran.errors);
    }
}

Test(declarations, a_parameter_of_any_name_can_have_a_role)
{
    succeed("sed 's/latency/delay/g; s/LIVESIM_PARAMETER(\\(struct state, "
            "delay\\)/LIVESIM_PARAMETER_AS(LIVESIM_ROLE_LATENCY, \\1/' " SOURCE_DIR "/templates/cache.c >mine.c");
    const struct part *level =
        description_find(machine_named("hp", "caches.l2.plugin=./mine.c caches.l2.delay=17"), "l2");
    cr_expect_eq(part_value(level, LIVESIM_ROLE_LATENCY), 17);
    cr_expect_eq(part_value(level, LIVESIM_ROLE_SIZE), 256 << 10);
}

Test(declarations, a_pinned_machine_can_be_built_again_from_its_own_sources)
{
    succeed("mkdir -p work/mine work/common work/unused && cp " PLUGINS
            "bpred/bimodal.c work/mine/mine.c && cp " PLUGINS "bpred/counters.h work/common && cp -r " SOURCE_DIR
            "/tests/modules/ahead work && cp " BUILD_DIR "/plugins/.libs/srrip.so work/policy.so");
    write_text("work/m.yaml", "extends: hp\nbpred: {plugin: ./mine, build: {include: [common, unused]}}\n"
                              "caches: {l2: {prefetcher: ./ahead, replacement: ./policy.so}}\n");
    json_t *original = full_result("-m work/m.yaml --limit 1M script:small");
    succeed("livesim machine pin work/m.yaml -o first && rm -r work && mv first pinned");
    cr_expect(file_exists("pinned/sources/mine/mine.c") && file_exists("pinned/sources/common/counters.h"));
    cr_expect(have_same_metrics(full_result("-m pinned --limit 1M script:small"), original));
    cr_expect(have_same_metrics(full_result("-m pinned/sources.yaml --limit 1M script:small"), original));
}
