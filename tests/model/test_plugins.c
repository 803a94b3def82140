/* Writing a plugin: from the template, through compiling and checking, to its faults. */
#include "tests/support.h"

#include <string.h>

SUITE(plugins);

#define BRIEFLY "--limit 300K --set caches.l2.size=64KiB --guest-output /dev/null script"
#define FAULTY "--plugin-path " TEST_PLUGINS " --set bpred=faulty --set bpred.fault"

Test(plugins, every_template_builds_passes_its_check_and_changes_the_machine)
{
    json_t *plain = full_result(BRIEFLY);
    for (enum livesim_kind kind = LIVESIM_KIND_CORE; kind_name(kind); kind++) {
        const char *name = text("my-%s", kind_name(kind));
        succeed("livesim plugin new %s %s", kind_name(kind), name);
        cr_expect_str_empty(succeed("env -u MAKEFLAGS make -C %s check", name).errors);
        json_t *result = full_result("-m %s/machine.yaml " BRIEFLY, name);
        const char *metric = kind == LIVESIM_KIND_POWER ? "power.watts" : "cycles";
        cr_expect_neq(value_of(result, metric), value_of(plain, metric), "%s", name);
    }
    cr_expect(strstr(succeed("LIVESIM_PLUGIN_PATH=. livesim plugin list").output, "bpred        my-bpred     a new"));
    cr_expect(strstr(succeed("livesim plugin show my-bpred --set entries=1K").output, "Storage as bpred: 2056 bits"));
    expect_refusal(2, "File exists; choose another name", "livesim plugin new bpred my-core");
    expect_refusal(2, "did you mean \"prefetcher\"?", "livesim plugin new prefetch x");
    expect_refusal(2, "cannot name a plugin", "livesim plugin new bpred ../x");
    expect_refusal(2, "plugin needs a second word; did you mean \"list\"?", "livesim plugin lst");
}

Test(plugins, every_bundled_plugin_passes_its_check)
{
    succeed("livesim plugin check $(livesim plugin list | awk '$2 != \"cacti\" { print $2 }')");
}

Test(plugins, the_check_finds_a_clock_a_global_a_crash_and_a_warming_that_does_nothing)
{
    static const char *const cases[][2] = {
        {"clock", "determinism   FAILED"},
        {"global", "determinism   ok      a second run gives the same counts\n  independence  FAILED"},
        {"crash", "runs          FAILED  the plugin \"faulty\""}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct ran ran = shell("livesim plugin check " TEST_PLUGINS "/faulty.so --set fault=%s", cases[i][0]);
        cr_expect(ran.status == 1 && strstr(ran.output, cases[i][1]), "%s", ran.output);
    }
    succeed("livesim plugin new cache lazy && sed -i 's/struct livesim_response slowest = {0};/& if (request->warming) "
            "return slowest;/' lazy/lazy.c");
    cr_expect(strstr(shell("livesim plugin check lazy --set size=4MiB").output, "warming       FAILED"));
}

static double storage_of(const char *plugin)
{
    return number_of(event_of(succeed("CC='sh counting' livesim plugin show --json '%s'", plugin), "plugin", 0),
                     "storage_bits");
}

Test(plugins, source_is_compiled_again_exactly_when_it_or_its_header_has_changed)
{
    write_text("counting", "case \"$*\" in *' -o '*) echo >>compilations; esac; exec cc \"$@\"\n");
    succeed("livesim plugin new bpred mine && mv mine 'a b' && cd 'a b' && echo '#define BITS 3' >'the #bits.h' && "
            "sed -i '1i #include \"the #bits.h\"\n s/.bits = 2/.bits = BITS/' mine.c && sleep 0.05");
    cr_expect_eq(storage_of("a b/mine.c"), 3 * 4096 + 8);
    cr_expect_eq(storage_of("a b/mine.c"), 3 * 4096 + 8);
    cr_expect_str_eq(read_text("compilations"), "\n");
    succeed("sed -i s/3/5/ 'a b/the #bits.h'");
    cr_expect_eq(storage_of("a b/mine.c"), 5 * 4096 + 8);
    cr_expect_str_eq(read_text("compilations"), "\n\n");

    struct ran ran = shell("sed -i 's/bool predict/int predict/' 'a b/mine.c'; livesim plugin show 'a b/mine.c'");
    cr_expect(ran.status == 2 && strstr(ran.errors, "a b/mine.c does not compile:\n") &&
                  strstr(ran.errors, "incompatible pointer type"),
              "%s", ran.errors);
    expect_refusal(1, "(CC chooses the compiler): cannot run nothing", "CC=nothing livesim plugin show 'a b/mine.c'");
    expect_refusal(2, "missing.c: No such file", "livesim plugin show missing.c");
}

Test(plugins, the_header_works_from_cplusplus)
{
    json_t *result = result_of(succeed("LIVESIM_CFLAGS=-Werror livesim full --json --set bpred=" SOURCE_DIR
                                       "/examples/local/local.cc -- kernels chain 1000"));
    /* Its map is constructed, and holds the program's branches once each. */
    double met = value_of(result, "bpred.first_meetings");
    cr_expect(met > 20 && met < value_of(result, "bpred.accesses") - 1000);
}

Test(plugins, a_module_that_cannot_be_used_is_refused_with_the_cause)
{
    static const char *const cases[][2] = {
        {"s/^LIVESIM_PLUGIN/#undef LIVESIM_ABI_VERSION\\n#define LIVESIM_ABI_VERSION 99\\n&/",
         "built for plugin ABI 99"},
        {"s/^LIVESIM_PLUGIN/#undef LIVESIM_EXPORT\\n#define LIVESIM_EXPORT\\n&/", "lacks the symbol livesim_plugin"},
        {"s/, .update = update//; s/static void update/void update/", "lacks the function \"update\""},
        {"s/    return true;/    extern bool absent(void); return absent();/", "undefined symbol: absent"},
        {"s/uint64_t entries, history/int entries, history/", "must be a uint64_t"},
    };
    succeed("livesim plugin new bpred mine");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_text("edit", cases[i][0]);
        expect_refusal(2, cases[i][1], "sed -f edit mine/mine.c >bad.c; livesim run --set bpred=bad.c image");
        expect_refusal(2, "plugin bad.c: ", "livesim plugin check bad.c");
    }
}

Test(plugins, a_fault_costs_one_run_names_the_plugin_and_can_be_replayed)
{
    static const struct {
        const char *fault, *message;
        int replay_status;
    } cases[] = {
        {"crash", "faulty.so) crashed (Segmentation fault)", 139},
        {"overflow", "faulty.so) crashed (Segmentation fault)", 139},
        {"exit", "faulty.so) called exit(3)", 134},
        {"vanish", "with the plugin \"faulty\", exited with status 0", 0},
        {"early", "faulty.so) crashed (Aborted)", 134},
        {"loop", "faulty.so) hangs", 137},
    };
    static const char *const commands[] = {
        "run mine", "full mine",
        "run --checkpoints 30 --window 10K --lead 10K --guest-output /dev/null -- kernels chain 9000"};
    succeed("livesim setup mine --checkpoints 30 --window 10K --limit 1M image");
    setenv("ASAN_OPTIONS", "handle_segv=0:detect_leaks=0", true);
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        for (size_t j = 0; j < (i ? 1 : COUNT_OF(commands)); j++) {
            const char *space = strchr(commands[j], ' ');
            bool loops = strcmp(cases[i].fault, "loop") == 0;
            setenv("LIVESIM_PLUGIN_SECONDS", loops ? "1" : "", true);
            struct ran ran = shell("livesim %.*s --json " FAULTY "=%s %s", (int)(space - commands[j]), commands[j],
                                   cases[i].fault, space);
            const char *advice = strstr(ran.errors, "gdb --args ");
            cr_assert(ran.status == 1 && strstr(ran.errors, cases[i].message) && advice && !*ran.output, "%s: %s",
                      cases[i].fault, ran.errors);
            const char *replay = advice + strlen("gdb --args ");
            ran = loops ? shell("rmdir looping; (exec %s) & until [ -d looping ] || ! kill -0 $!; do sleep 0.01; done; "
                                "kill -KILL $!; wait $!",
                                replay)
                        : shell("ulimit -c 0; %sexit $?", replay);
            cr_expect(ran.status == cases[i].replay_status && !*ran.output, "%s: %d %s", advice, ran.status,
                      ran.errors);
        }
    unsetenv("LIVESIM_PLUGIN_SECONDS");
    struct ran ran = succeed("livesim run mine --json " FAULTY "=print");
    cr_expect(strstr(ran.errors, "a word from the plugin"));
    cr_expect_eq(value_of(result_of(ran), "bpred.updates"), value_of(result_of(ran), "bpred.accesses"));
    cr_expect(strstr(succeed("livesim replay mine --checkpoint 29").output, "10000 instructions"));
    expect_refusal(2, "go from 0 to 29", "livesim replay mine --checkpoint 30");
    succeed("livesim stop mine");
    cr_expect_eq(stray_processes(), 0);
}

Test(plugins, a_policy_that_names_no_way_is_stopped)
{
    succeed("livesim plugin new replacement mine && sed -i 's/return way;/return 8;/' mine/mine.c");
    expect_refusal(1, "its replacement policy chose way 8, and the last is 7",
                   "livesim full -m mine/machine.yaml --limit 9M heat");
}

Test(plugins, completion_and_the_man_page_know_the_commands_and_options)
{
    static const char *const cases[][2] = {
        {"livesim wa", "watch"},
        {"livesim plugin ch", "check"},
        {"livesim run --hot", "--hotspots"},
        {"livesim run -m mo", "modern"},
        {"livesim run --estimator s", "simple"},
        {"livesim plugin new pre", "prefetcher"},
        {"livesim plugin show tages", "tagescl"},
        {"livesim run -- --hot", ""},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        cr_expect_str_eq(succeed(". " SOURCE_DIR
                                 "/share/completions/livesim; COMP_WORDS=(%s); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); "
                                 "_livesim livesim ${COMP_WORDS[-1]} ${COMP_WORDS[-2]}; echo -n ${COMPREPLY[*]}",
                                 cases[i][0])
                             .output,
                         cases[i][1]);
    const char *page = read_text(BUILD_DIR "/share/livesim.1");
    cr_expect(strstr(page, "\\fBplugin check\\fR") && strstr(page, "\\fB\\-\\-hotspots\\fR"));
}

Test(plugins, a_table_that_is_overrun_is_a_crash_and_not_a_better_result)
{
    succeed("livesim plugin new bpred mine && sed -i 's/(self->entries - 1)/(4 * self->entries - 1)/' mine/mine.c");
    expect_refusal(1, "mine.c) crashed (Segmentation fault)", "livesim full -m mine --limit 1M script");
    expect_refusal(2, "to use the source here, write mine/mine.c", "livesim full --set bpred=mine script");
    expect_refusal(2, "there is a plugin \"tage\" already", "livesim plugin new bpred tage");
}

#ifdef __x86_64__
#define PINNED SOURCE_DIR "/tests/pinned/"

/* 66,000 instructions of this loop are a thousand turns, each with one branch that goes back. */
Test(plugins, a_machine_that_a_release_pinned_still_runs)
{
    for (int taken = 0; taken < 2; taken++) {
        json_t *result =
            full_result("-m " PINNED "format-1 --set bpred.taken=%s --skip 100K --limit 66K -- kernels chain 9000",
                        taken ? "true" : "false");
        cr_expect_eq(value_of(result, "bpred.updates"), 1000);
        cr_expect_eq(value_of(result, "bpred.storage_bits"), 20);
        cr_expect_float_eq(value_of(result, "bpred.direction_mpki"), taken ? 0 : 1000.0 / 66, 1e-9);
    }
    succeed("livesim plugin new replacement clock && livesim plugin new prefetcher ahead");
    json_t *pinned = full_result("-m " PINNED "format-1 " BRIEFLY),
           *rebuilt = full_result("--set bpred=" PINNED "stubborn.c --set caches.l1d.replacement=./clock "
                                  "--set caches.l1d.prefetcher=./ahead " BRIEFLY);
    cr_expect_gt(value_of(pinned, "l1d.prefetcher.prefetches"), 0);
    cr_expect_eq(value_of(pinned, "cycles"), value_of(rebuilt, "cycles"));
}

Test(plugins, a_module_of_a_kind_that_has_changed_is_refused_with_what_to_do)
{
    const char *advice = "port its source as \"Porting plugins\" in CHANGELOG.md says";
    expect_refusal(2, advice, "livesim machine check hp --set core=" PINNED "core-1.so");
    expect_refusal(2, advice, "livesim machine check hp --set caches.l2.plugin=" PINNED "cache-1.so");
    write_text("old.c", "#include <livesim/plugin.h>\n"
                        "size_t count(const struct livesim_batch *batch) { return batch->count; }\n");
    cr_expect(strstr(shell("livesim machine check hp --set core=./old.c").errors, advice));
}
#endif

Test(plugins, every_template_works_in_cplusplus_too)
{
    for (enum livesim_kind kind = LIVESIM_KIND_CORE; kind_name(kind); kind++) {
        succeed("livesim plugin new %1$s in-c-%1$s && livesim plugin new --c++ %1$s in-cc-%1$s", kind_name(kind));
        struct ran ran = succeed("livesim full --json -m in-cc-%s " BRIEFLY, kind_name(kind));
        cr_expect(!strstr(ran.errors, "warning"), "%s", ran.errors);
        cr_expect_eq(value_of(result_of(ran), "cycles"),
                     value_of(full_result("-m in-c-%s " BRIEFLY, kind_name(kind)), "cycles"));
    }
    cr_expect_str_empty(succeed("env -u MAKEFLAGS make -C in-cc-bpred").errors);
}

Test(plugins, a_folder_is_a_plugin_of_all_its_sources_and_only_those_that_change_are_compiled_again)
{
    write_text("counting", "case \"$*\" in *' -c '*' -o '*) echo >>compilations; esac; exec cc \"$@\"\n");
    succeed("livesim plugin new bpred mine && cd mine && mkdir inner ../headers && cp mine.c older.c && "
            "sed -i '1i int bits(void);\n s/.bits = 2/.bits = bits()/' mine.c && "
            "echo 'int bits(void) { return BITS; }' >inner/body.c && printf '#ifndef BITS\\n#define BITS "
            "3\\n#endif\\n#include \"body.c\"\\n' >inner/bits.c && sleep 0.05");
    cr_expect_eq(storage_of("./mine"), 3 * 4096 + 8);
    succeed("sed -i s/3/5/ mine/inner/bits.c");
    cr_expect_eq(storage_of("mine"), 5 * 4096 + 8);
    cr_expect_str_eq(read_text("compilations"), "\n\n\n");

    write_text("headers/bits.h", "#define BITS 7\n");
    write_text("m.yaml", "extends: hp\nbpred:\n  plugin: mine/mine.c\n"
                         "  build: {sources: [mine/inner/bits.c], include: headers, flags: -include bits.h}\n");
    succeed("mkdir other && livesim machine show m.yaml >other/shown.yaml && livesim machine pin m.yaml -o pinned");
    static const char *const machines[] = {"m.yaml", "other/shown.yaml", "pinned"};
    for (size_t i = 0; i < COUNT_OF(machines); i++)
        cr_expect_eq(value_of(full_result("-m %s " BRIEFLY, machines[i]), "bpred.storage_bits"), 7 * 4096 + 8);
    cr_expect(strstr(succeed("livesim machine show --json m.yaml").output, "headers/bits.h"),
              "it is among the files to watch");
    expect_refusal(2, "build has no key \"source\"; did you mean \"sources\"?",
                   "livesim machine check m.yaml --set bpred.build.source=a.c");
    expect_refusal(2, "build.sources: there is no a.c", "livesim machine check m.yaml --set bpred.build.sources=a.c");
    expect_refusal(2, "build is for a plugin that is given as source",
                   "livesim machine check hp --set bpred.build.flags=-O0");
    expect_refusal(2, "has no C or C++ source file", "livesim machine check hp --set bpred=./headers");
}
