/* Machine descriptions: what they mean, and what their mistakes are met with. */
#include "tests/support.h"

#include <string.h>

SUITE(descriptions);

static uint64_t value_of(const struct description *machine, const char *part, const char *parameter)
{
    for (size_t i = 0; i < machine->part_count; i++)
        if (strcmp(machine->parts[i].name, part) == 0)
            return part_whole(&machine->parts[i], parameter);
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
            cr_expect_eq(value_of(machine, table[j].part, table[j].parameter), table[j].values[i], "%s %s.%s", names[i],
                         table[j].part, table[j].parameter);
    }
}

Test(descriptions, layers_override_and_another_plugin_starts_afresh)
{
    succeed("mkdir folder");
    write_text("folder/base.yaml", "extends: lp\ncore: {rob: 100}\nbpred: {history: 3}\n");
    write_text("folder/top.yaml", "extends: base.yaml\ncaches:\n  l2: {next: memory}\n  l3: null\n");
    const struct description *machine =
        machine_named("folder/top.yaml", "core.width=8 bpred.entries=64 bpred.plugin=hybrid");
    cr_expect_eq(value_of(machine, "core", "rob"), 100);
    cr_expect_eq(value_of(machine, "core", "width"), 8);
    cr_expect_eq(value_of(machine, "core", "load_queue"), 24);
    cr_expect_eq(value_of(machine, "bpred", "entries"), 64);
    cr_expect_eq(value_of(machine, "bpred", "history"), 14);
    cr_expect_eq(value_of(machine, "l2", "size"), 1 << 20);
    cr_expect_eq(value_of(machine, "l3", "size"), 0);
    cr_expect_eq(value_of(machine_named("folder/top.yaml", "bpred.plugin=twolevel"), "bpred", "history"), 3);
}

Test(descriptions, yaml_as_people_save_it_gives_the_same_machine)
{
    write_text(
        "plain",
        "# Größe: 48 KiB — “large”\nextends: hp\nfrequency: 2.5 GHz\ncaches:\n  l1d: {size: 48 KiB, ways: 12}\n");
    static const char *const variants[] = {
        "cat plain",
        "printf '\\xef\\xbb\\xbf'; cat plain",
        "iconv -f UTF-8 -t UTF-16 plain",
        "iconv -f UTF-8 -t UTF-16BE plain",
        "iconv -f UTF-8 -t WINDOWS-1252 plain",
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
        cr_expect(value_of(machine, "l1d", "size") == 49152 && value_of(machine, "l1d", "ways") == 12 &&
                      machine->frequency_hertz == 2.5e9,
                  "%s", variants[i]);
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
        {"caches: {l1d: null}", "needs the cache levels l1i and l1d"},
        {"caches: {l2: {size: 1000}}", "m.yaml:2:21: caches.l2.size: 1000 bytes is not a whole number of sets"},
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
    expect_refusal(2, "not a text file", "livesim run -m " WORKLOADS "kernels image:small");
    expect_refusal(2, "larger than the limit of 1 MiB", "livesim run -m /dev/zero image:small");
    expect_refusal(2, "\"hq\" is neither a bundled machine nor a file; did you mean \"hp\"?",
                   "livesim run -m hq image:small");
    expect_refusal(2, "--set core.robb=1: core has no parameter \"robb\"", "livesim run --set core.robb=1 image:small");
    expect_refusal(2, "write KEY=VALUE", "livesim run --set core.rob image:small");
}
