/* Machine descriptions: what they mean, and what their mistakes are met with. */
#include "tests/support.h"

#include <string.h>

SUITE(descriptions);

static uint64_t own_value(const struct description *machine, const char *name, const char *parameter)
{
    const struct part *part = description_find(machine, name);
    for (size_t i = 0; part && i < part->module->parameter_count; i++)
        if (strcmp(part->module->parameters[i].name, parameter) == 0)
            return part->values[i].whole;
    return 0;
}

Test(descriptions, bundled_machines_are_table_1_of_the_paper)
{
    static const char *const names[] = {"hp", "mp", "lp"}, *const predictors[] = {"ogehl", "hybrid", "twolevel"};
    static const double gigahertz[] = {3.5, 2.5, 1.7};
    static const struct {
        const char *part, *parameter;
        uint64_t values[3];
    } table[] = {
        {"l1i", "size", {32768, 32768, 32768}},
        {"l1i", "ways", {8, 2, 4}},
        {"l1i", "latency", {2, 2, 2}},
        {"l1d", "size", {32768, 32768, 32768}},
        {"l1d", "ways", {8, 4, 4}},
        {"l1d", "latency", {4, 4, 4}},
        {"l2", "size", {256 << 10, 2 << 20, 1 << 20}},
        {"l2", "ways", {8, 16, 8}},
        {"l2", "latency", {11, 16, 26}},
        {"l3", "size", {8 << 20, 0, 2 << 20}},
        {"l3", "ways", {16, 0, 32}},
        {"l3", "latency", {20, 0, 14}},
        {"memory", "latency", {110, 100, 60}},
        {"bpred", "entries", {2048, 16384, 2048}},
        {"bpred", "tables", {10, 0, 0}},
        {"core", "width", {4, 3, 2}},
        {"core", "rob", {192, 128, 64}},
        {"core", "issue_window", {60, 72, 64}},
        {"core", "load_queue", {72, 32, 24}},
        {"core", "store_queue", {42, 32, 24}},
        {"core", "int_registers", {168, 128, 40}},
        {"core", "fp_registers", {168, 128, 40}},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        const struct description *machine = machine_named(names[i], "");
        cr_expect_float_eq(machine->frequency_hertz, gigahertz[i] * 1e9, 1);
        cr_expect_str_eq(machine->parts[PART_BPRED].module->name, predictors[i]);
        for (size_t j = 0; j < COUNT_OF(table); j++)
            cr_expect_eq(own_value(machine, table[j].part, table[j].parameter), table[j].values[i], "%s %s.%s",
                         names[i], table[j].part, table[j].parameter);
    }
}

Test(descriptions, layers_override_and_another_plugin_starts_afresh)
{
    succeed("mkdir folder");
    write_text("folder/base.yaml", "extends: lp\ncore: {rob: 100}\nbpred: {history: 3}\n");
    write_text("folder/top.yaml", "extends: base.yaml\ncaches:\n  l2: {next: memory}\n  l3: null\n");
    const struct description *machine =
        machine_named("folder/top.yaml", "core.width=8 bpred.entries=64 bpred.plugin=hybrid");
    cr_expect_eq(own_value(machine, "core", "rob"), 100);
    cr_expect_eq(own_value(machine, "core", "width"), 8);
    cr_expect_eq(own_value(machine, "core", "load_queue"), 24);
    cr_expect_eq(own_value(machine, "bpred", "entries"), 64);
    cr_expect_eq(own_value(machine, "bpred", "history"), 14);
    cr_expect_eq(own_value(machine, "l2", "size"), 1 << 20);
    cr_expect_eq(own_value(machine, "l3", "size"), 0);
    cr_expect_eq(own_value(machine_named("folder/top.yaml", "bpred.plugin=twolevel"), "bpred", "history"), 3);
}

Test(descriptions, yaml_as_people_save_it_gives_the_same_machine)
{
    write_text(
        "plain",
        "# Größe: 48 KiB — “large”\nextends: hp\nfrequency: 2.5 GHz\ncaches:\n  l1d: {size: 48 KiB, ways: 12}\n");
    static const char *const variants[] = {
        "cat plain",
        "printf '\\xef\\xbb\\xbf'; cat plain",
        "sed 's/$/\\r/' plain",
        "tr a-z A-Z <plain",
        "sed 's/48 KiB/48KB/; s/2.5 GHz/2500MHz/' plain",
        "sed 's/48 KiB/48 kib/; s/12/\"12\"/' plain",
        "sed 's/48 KiB/49152/' plain",
        "echo ---; cat plain; echo ...",
        "sed 's/  l1d.*/  l1i: \\&wide {size: 48K, ways: 6}\\n  l1d: {<<: *wide, ways: 12}/' plain",
    };
    for (size_t i = 0; i < COUNT_OF(variants); i++) {
        succeed("{ %s; } >variant.yaml", variants[i]);
        const struct description *machine = machine_named("variant.yaml", "");
        cr_expect(own_value(machine, "l1d", "size") == 49152 && own_value(machine, "l1d", "ways") == 12 &&
                      machine->frequency_hertz == 2.5e9,
                  "%s", variants[i]);
    }
}

Test(descriptions, a_file_that_is_not_utf_8_is_refused_at_its_line)
{
    static const struct {
        const char *encoding;
        int line;
    } cases[] = {{"UTF-16", 1}, {"UTF-16BE", 1}, {"UTF-16LE", 1}, {"UTF-32", 1}, {"WINDOWS-1252", 3}};
    write_text("plain", "extends: hp\nfrequency: 2.5 GHz\n# Größe\ncores: 1\n");
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        succeed("iconv -f UTF-8 -t %s plain >other.yaml", cases[i].encoding);
        expect_refusal(2, text("other.yaml:%d: not UTF-8 text; if the file is in UTF-16", cases[i].line),
                       "livesim machine check other.yaml");
    }
}

Test(descriptions, a_mistake_gets_its_place_its_cause_and_a_way_out)
{
    static const char *const cases[][2] = {
        {"core: {robb: 1}", "m.yaml:2:8: core has no parameter \"robb\"; did you mean \"rob\"?"},
        {"cache: {}", "m.yaml:2:1: a machine has no key \"cache\"; did you mean \"caches\"?"},
        {"core: {rob: many}", "m.yaml:2:13: core.rob: \"many\" is not a whole number"},
        {"core: {rob: 1.5}", "\"1.5\" is not a whole number"},
        {"core: {rob: -1}", "\"-1\" is negative"},
        {"core: {rob: 0}", "core.rob: 0 is out of range; it goes from 1 to 64K"},
        {"core: {rob: [1]}", "core.rob takes a single value, and has a list"},
        {"core: {rob: }", "core.rob takes a single value, and has nothing"},
        {"core: 4", "m.yaml:2:7: core takes keys with values"},
        {"core:\n  rob:4", "a colon needs a space after it"},
        {"core: {rob: 1, ROB: 2}", "m.yaml:2:16: \"ROB\" is given twice, first at m.yaml:2:8"},
        {"```\ncore: ooo", "m.yaml:2:1: a fence of Markdown"},
        {"core:\n  rob:\u00a04\n  width: 2", "has a no-break space after it"},
        {"core:\n\trob: 4", "m.yaml:3:1: a tab in the indentation"},
        {"core: {rob: 4", "not valid YAML"},
        {"core: *other", "no anchor \"&other\""},
        {"---\ncores: 1", "a second YAML document"},
        {"frequency: 3,5 GHz", "m.yaml:2:12: frequency: \"3,5 GHz\" has a comma"},
        {"frequency: 3.5", "needs its unit"},
        {"caches: {l2: {size: 1,5 MiB}}", "has a comma"},
        {"bpred: {entries: 3000}", "3000 is not a power of two; use 2K or 4K"},
        {"bpred: {plugin: ogel}", "m.yaml:2:17: bpred: no plugin \"ogel\" is bundled, in --plugin-path or in "
                                  "LIVESIM_PLUGIN_PATH; did you mean \"ogehl\"?"},
        {"bpred: {plugin: ./mine.so}", "./mine.so: No such file or directory"},
        {"bpred: {plugin: ./m.yaml}", "plugin ./m.yaml: cannot be loaded"},
        {"bpred: {plugin: ooo}", "\"ooo\" is a core plugin, and this place needs a bpred plugin"},
        {"caches: {l3: {next: l2}}", "m.yaml:2:21: the cache levels form a cycle, l1d -> l2 -> l3 -> l2"},
        {"caches: {l2: {next: l2}}", "a cycle, l1d -> l2 -> l2"},
        {"caches: {l2: {next: l33}}", "there is no level \"l33\"; did you mean \"l3\"?"},
        {"caches: {ld1: {size: 64K}}", "nothing leads to a cache level \"ld1\""},
        {"caches: {l3: null}", "m.yaml:2:10: l3 has no value, which takes it away, and it is still the next of l2"},
        {"caches: {l1d: null}", "needs the cache levels l1i and l1d"},
        {"caches: {l2: {size: 1000}}", "m.yaml:2:21: caches.l2.size: 1000 bytes is not a whole number of sets"},
        {"caches: {l2: {inclusion: inclusve}}",
         "m.yaml:2:26: caches.l2.inclusion: \"inclusve\" is not known; did you mean \"inclusive\"?"},
        {"caches: {l1d: {inclusion: exclusive}}",
         "m.yaml:2:27: caches.l1d.inclusion: a first level has nothing above it"},
        {"caches: {l3: {inclusion: exclusive, line: 128}}", "l2 has another line size"},
        {"caches: {l2: {prefetcher: {degree: 2}}}", "m.yaml:2:15: caches.l2.prefetcher needs a plugin"},
        {"caches: {l2: {prefetcher: lru}}",
         "\"lru\" is a replacement plugin, and this place needs a prefetcher plugin"},
        {"tlbs: {dtbl: {entries: 8}}", "nothing leads to a TLB \"dtbl\"; the first are itlb and dtlb"},
        {"tlbs: {dtlb: {next: dtlb}}", "the TLBs form a cycle"},
        {"walker: {levels: 3}", "a walker serves TLBs, and the machine has none"},
        {"memory: radix", "it can be the walker and not main memory"},
        {"caches: {l1d: {size: 4 GiB}, l2: {size: 4 GiB}, l3: {size: 4 GiB}}",
         "the machine's tables pass the limit of 4 GiB"},
        {"caches: {l3: {size: 1024 GiB}}", "out of range"},
        {"a: &a [x,x,x,x,x,x,x,x]\nb: &b [*a,*a,*a,*a,*a,*a,*a,*a]\nc: &c [*b,*b,*b,*b,*b,*b,*b,*b]\nd: &d "
         "[*c,*c,*c,*c,*c,*c,*c,*c]\n"
         "e: &e [*d,*d,*d,*d,*d,*d,*d,*d]\nf: [*e,*e,*e,*e,*e,*e,*e,*e]",
         "limit of 100000 values"},
        {"a: [[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[", "limit of 32 levels"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_text("m.yaml", text("extends: hp\n%s\n", cases[i][0]));
        expect_refusal(2, cases[i][1], "livesim run -m m.yaml image:small");
    }
    write_text("a.yaml", "extends: b.yaml\n");
    write_text("b.yaml", "extends: ./a.yaml\n");
    expect_refusal(2, "b.yaml:1:10: extends: a cycle: a.yaml -> b.yaml -> ./a.yaml",
                   "livesim run -m a.yaml image:small");
    expect_refusal(2, "the file is empty", ": >m.yaml; livesim run -m m.yaml image:small");
    expect_refusal(2, ":1: not UTF-8 text", "livesim run -m " WORKLOADS "kernels image:small");
    expect_refusal(2, "larger than the limit of 1 MiB", "livesim run -m /dev/zero image:small");
    expect_refusal(2, "\"hq\" is neither a bundled machine nor a file; did you mean \"hp\"?",
                   "livesim run -m hq image:small");
    expect_refusal(2, "--set core.robb=1: core has no parameter \"robb\"", "livesim run --set core.robb=1 image:small");
    expect_refusal(2, "write KEY=VALUE", "livesim run --set core.rob image:small");
}

Test(descriptions, a_plugin_can_be_named_alone_and_taken_away)
{
    const struct description *machine = machine_named(
        "modern",
        "caches.l3.prefetcher.degree=5 caches.l3.prefetcher=stream caches.l1d.prefetcher=none tlbs=null bpred=gshare");
    cr_expect_eq(own_value(machine, "l3.prefetcher", "degree"), 5);
    cr_expect_eq(own_value(machine, "l1d.prefetcher", "degree"), 0);
    cr_expect_eq(own_value(machine, "l1i.prefetcher", "degree"), 1);
    cr_expect_eq(own_value(machine, "dtlb", "entries"), 0);
    cr_expect_eq(own_value(machine, "bpred", "history"), 14);
}

Test(descriptions, show_prints_a_description_of_the_same_machine)
{
    static const char *const cases[][2] = {{"hp", ""},
                                           {"mp", "core=inorder frequency=1234567kHz"},
                                           {"lp", "bpred=" TEST_PLUGINS "/faulty.so"},
                                           {"modern", "memory.cas=12.345 caches.l3.inclusion=exclusive walker=fixed"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        succeed("livesim machine show %s $(for s in %s; do echo --set $s; done) >shown.yaml", cases[i][0], cases[i][1]);
        cr_expect(!strstr(read_text("shown.yaml"), "extends"));
        cr_expect(hash_equal(description_hash(machine_named("shown.yaml", "")),
                             description_hash(machine_named(cases[i][0], cases[i][1]))),
                  "%s", cases[i][0]);
        cr_expect(strstr(succeed("livesim machine check shown.yaml").output, "shown.yaml is a valid machine"));
    }
    cr_expect(strstr(succeed("livesim machine list").output, "lp         Low performance"));
    expect_refusal(2, "did you mean \"rob\"?", "echo 'core: {robb: 1}' >m.yaml; livesim machine check m.yaml");
}

#define VALIDATE "/usr/bin/python3 " SOURCE_DIR "/tests/validate.py " SOURCE_DIR "/schemas/"

Test(descriptions, the_schemas_and_the_reference_are_current_and_fit)
{
    succeed("livesim machine schema | diff - " SOURCE_DIR
            "/schemas/machine.schema.json || { echo 'run make reference'; false; }");
    succeed("livesim plugin reference | diff - " SOURCE_DIR
            "/docs/reference.md || { echo 'run make reference'; false; }");
    succeed("livesim machine show modern >shown.yaml; " VALIDATE "machine.schema.json shown.yaml " SOURCE_DIR
            "/machines/*.yaml");
    static const char *const wrong[] = {"cor: {}",
                                        "core: {robb: 1}",
                                        "core: {rob: 0}",
                                        "bpred: {plugin: gshare, tables: 2}",
                                        "caches: {l2: {inclusion: no}}",
                                        "caches: {l2: {prefetcher: {plugin: stride, degree: 65}}}"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        write_text(text("wrong%zu.yaml", i), wrong[i]);
        cr_expect(strstr(shell(VALIDATE "machine.schema.json wrong%zu.yaml", i).errors, "does not fit"), "%s",
                  wrong[i]);
    }
    succeed("for command in 'run --hotspots --checkpoints 31 --window 10K --lead 10K' full 'compare --set core.rob=9' "
            "'full --jobs 2 --lead 10K --interval 400K' 'run --method smarts' 'run --method simpoint --clusters 2'; do "
            "livesim $command --json --limit 1M image; done >results.json; livesim plugin list --json "
            ">>results.json; " VALIDATE "result.schema.json results.json");
    cr_expect(strstr(
        shell("sed s/converged/finished/ results.json >wrong.json; " VALIDATE "result.schema.json wrong.json").errors,
        "does not fit"));
}
