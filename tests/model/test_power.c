/* Power models, their cache, and how declared structures become energy. */
#include "tests/support.h"

#include <gsl/gsl_sort_double.h>
#include <math.h>
#include <string.h>

SUITE(power);

#define BRIEFLY " --json --limit 200K --guest-output /dev/null script"

static const char *const quantities[] = {"access_ns", "read_pj", "write_pj", "leakage_mw", "area_mm2"};

#define expect_near(found, wanted) \
    cr_expect_float_eq(found, wanted, 1e-9 * fabs(wanted), "%s is %.12g, and not %.12g", #found, found, wanted)

static json_t *array(const char *options)
{
    return result_of(succeed("livesim power array --json %s", options));
}

Test(power, the_analytic_model_is_near_cacti_on_the_rows_that_it_was_not_fitted_to)
{
    size_t count, held_out = 0;
    struct words *rows = reference_rows("cacti.csv", &count);
    double errors[COUNT_OF(quantities)][200];
    for (size_t i = 1; i < count; i += 2, held_out++) {
        char **cell = rows[i].items;
        json_t *found = array(text("--node %snm --kind %s --size %s --ways %s --line %s --ports %s", cell[0], cell[1],
                                   cell[2], cell[3], cell[4], cell[5]));
        for (size_t j = 0; j < COUNT_OF(quantities); j++)
            errors[j][held_out] = fabs(value_of(found, quantities[j]) / strtod(cell[6 + j], NULL) - 1);
    }
    cr_assert_eq(held_out, 82);
    for (size_t j = 0; j < COUNT_OF(quantities); j++) {
        gsl_sort(errors[j], 1, held_out);
        cr_expect_leq(errors[j][held_out / 2], 0.15, "%s", quantities[j]);
        cr_expect_leq(errors[j][held_out * 9 / 10], 0.40, "%s", quantities[j]);
    }
}

Test(power, low_leakage_cells_are_near_cactis_and_large_caches_have_them)
{
    size_t count;
    struct words *rows = reference_rows("cacti_low_leakage.csv", &count);
    for (size_t i = 0; i < count; i++) {
        char **cell = rows[i].items;
        json_t *found = array(text("--cells low-leakage --node %snm --size %s --ways %s", cell[0], cell[2], cell[3]));
        for (size_t j = 0; j < COUNT_OF(quantities); j++)
            cr_expect_float_eq(value_of(found, quantities[j]) / strtod(cell[6 + j], NULL), 1, j == 3 ? 0.6 : 0.35,
                               "%zu: %s", i, quantities[j]);
    }
    /* CACTI has 2262 mW for this L3 with fast cells, and 191 with the others. */
    double usual = value_of(result_of(succeed("livesim full" BRIEFLY)), "power.static_watts"),
           fast = value_of(result_of(succeed("livesim full --set caches.l3.cells=fast" BRIEFLY)), "power.static_watts");
    cr_expect_float_eq(fast - usual, 2.262 - 0.191, 0.2);
}

Test(power, the_voltage_follows_the_frequency_unless_it_is_given)
{
    json_t *usual = array("--size 4K"), *raised = array("--size 4K --set power.voltage=1");
    expect_near(value_of(raised, "read_pj") / value_of(usual, "read_pj"), 1 / (0.8 * 0.8));
    expect_near(value_of(raised, "leakage_mw") / value_of(usual, "leakage_mw"), pow(10, 0.2) / 0.8);
    /* At 1 V, which is 1.25 of the node's, gates are (0.9 / 0.65)^1.3 / 1.25 times as fast. */
    json_t *fast = array(text("--size 4K --set frequency=%.0f", 3.5e9 * pow(0.9 / 0.65, 1.3) / 1.25));
    cr_expect_float_eq(value_of(fast, "read_pj") / value_of(raised, "read_pj"), 1, 1e-6);
    expect_near(value_of(array("--size 4K --set frequency=100MHz"), "read_pj") / value_of(usual, "read_pj"), 0.7 * 0.7);
    expect_refusal(2, "it goes from 0.56 to 1.2", "livesim power array --size 4K --set power.voltage=0.3");
}

Test(power, small_nodes_are_labelled_and_impossible_arrays_are_named)
{
    json_t *fitted = array("--kind cam --size 512 --node 22nm"), *scaled = array("--kind cam --size 512 --node 7nm");
    cr_expect(!json_object_get(fitted, "note") && strstr(json_string_value(json_object_get(scaled, "note")), "scaled"));
    cr_expect_lt(value_of(scaled, "area_mm2"), value_of(fitted, "area_mm2") / 2);
    cr_expect(strstr(succeed("livesim full --set power.node=7nm" BRIEFLY).output, "scaled"));
    expect_refusal(2, "not a whole number of sets", "livesim power array --size 1000 --ways 8");
    expect_refusal(2, "the array (RAM of 64 x 64 bits with 0 of tag, 5000 ports)",
                   "livesim power array --kind ram --size 512 --ports 5000");
    expect_refusal(2, "it goes from 3 nm to 45 nm", "livesim power array --size 4K --node 90");
    expect_refusal(2, "has no power model", "livesim power array --size 4K --set power=none");
}

/* A predictor from outside the tree, with these declarations. */
static void write_predictor(const char *declarations)
{
    write_text(
        "mine.c",
        text("#include <livesim/plugin.h>\nstruct mine { uint64_t taken; };\n"
             "static bool predict(void *self, uint64_t pc) { return true; }\n"
             "static void update(void *self, const struct livesim_instruction *branch)\n"
             "{ ((struct mine *)self)->taken += branch->taken; }\n"
             "static bool create(void *instance, struct livesim_host *host)\n{ %s; return true; }\n"
             "static const struct livesim_direction_functions functions = {predict, update};\n"
             "static const struct livesim_counter counters[] = {LIVESIM_COUNTER(struct mine, taken, \"\"), {0}};\n"
             "LIVESIM_PLUGIN(BPRED, struct mine, functions, .name = \"mine\", .counters = counters, .create = "
             "create);\n",
             declarations));
}

Test(power, the_energy_of_a_foreign_plugin_is_its_counts_times_its_costs)
{
    write_predictor("LIVESIM_DECLARE(host, .name = \"My table\", .copies = 3, .entries = 512, .bits = 64, "
                    ".writes = &((struct mine *)instance)->taken)");
    json_t *cost = array("--kind ram --size 4KiB"),
           *run = result_of(succeed("livesim full --set bpred=mine.c" BRIEFLY));
    double instructions = number_of(run, "instructions"), seconds = value_of(run, "cycles") / 3.5e9;
    double picojoules = 3 * value_of(run, "bpred.accesses") * value_of(cost, "read_pj") +
                        value_of(run, "bpred.taken") * value_of(cost, "write_pj") +
                        3 * value_of(cost, "leakage_mw") * 1e9 * seconds;
    expect_near(value_of(run, "power.bpred.my_table.epi_pj"), picojoules / instructions);
    expect_near(value_of(run, "power.bpred.area_mm2"), 3 * value_of(cost, "area_mm2"));

    double joules = value_of(run, "power.epi_pj") * instructions * 1e-12;
    expect_near(value_of(run, "power.joules"), joules);
    expect_near(value_of(run, "power.watts"), joules / seconds);
    expect_near(value_of(run, "power.edp"), joules * seconds);
    expect_near(value_of(run, "power.dynamic_watts") + value_of(run, "power.static_watts"), joules / seconds);
    double transfers = value_of(run, "l3.misses") + value_of(run, "l3.writebacks");
    expect_near(value_of(run, "power.memory.rows.epi_pj"), 3440 * transfers / instructions);
    expect_near(value_of(run, "power.memory.standby.epi_pj"), 0.502e12 * seconds / instructions);

    write_predictor("");
    cr_expect(strstr(succeed("livesim full --set bpred=mine.c" BRIEFLY).output, "leave out bpred"));
    write_predictor("LIVESIM_DECLARE(host, .name = \"odd\", .kind = LIVESIM_STRUCTURE_CACHE, .entries = 100, .ways = "
                    "8, .tag_bits = 9)");
    expect_refusal(2, "no cost for bpred.odd (cache of 100 x 0 bits", "livesim machine show --set bpred=mine.c");
    succeed("livesim machine show --set bpred=mine.c --set power=none");
}

Test(power, a_core_is_charged_for_the_instructions_that_it_is_given)
{
    /* With only switching priced, and a picojoule for each use, an energy is a count. */
    succeed("livesim plugin new power unit && sed -i 's/^    return true;/@&/; 0,/^@/s//*cost = (struct "
            "livesim_cost){0, 1, 1000, 0, 1};/; s/^@//' unit/unit.c");
    write_text("loop.S", ".globl _start\n_start: li t0, 10000\n1: mul t1, t0, t0\nfadd.d f1, f2, f3\nsd t1, 0(sp)\n"
                         "ld t2, 8(sp)\nld t3, 16(sp)\naddi t0, t0, -1\nbnez t0, 1b\nli a7, 93\necall\n");
    succeed(GUEST_CC " -nostdlib -static loop.S -o loop");
    json_t *run = full_result("-m unit -- ./loop");
    static const struct {
        const char *structure;
        double reads, writes;
    } cases[] = {{"multipliers", 1, 0},  {"fp_adders", 1, 0},   {"fp_multipliers", 0, 0},
                 {"int_units", 5, 0},    {"rob", 7, 7},         {"int_registers", 8, 4},
                 {"fp_registers", 2, 1}, {"store_queue", 2, 1}, {"load_queue", 1, 2}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double found = value_of(run, text("power.core.%s.epi_pj", cases[i].structure)) * 7,
               wanted = cases[i].reads + 1000 * cases[i].writes;
        cr_expect_float_eq(found, wanted, 0.0005 * wanted, "%s: %g, and not %g", cases[i].structure, found, wanted);
    }
    expect_near(value_of(run, "power.core.clock.epi_pj"), value_of(run, "cpi"));
}

static double sum_of(const json_t *result, const char *suffix, size_t dots)
{
    const char *name;
    json_t *interval;
    double sum = 0;
    json_object_foreach (json_object_get(result, "metrics"), name, interval) {
        size_t found = 0;
        for (const char *letter = name; *letter; letter++)
            found += *letter == '.';
        sum += found == dots && ends_with(name, suffix) ? number_of(interval, "value") : 0;
    }
    return sum;
}

Test(power, samples_estimate_energy_and_its_parts_add_up)
{
    succeed(
        "livesim setup mine --checkpoints 60 --window 20K --lead 100K --limit 6M --guest-output /dev/null image:small");
    json_t *truth = full_result("-m lp mine");
    json_t *run = run_result("-m lp --metric power.edp --ci 10%% mine");
    static const char *const names[] = {"power.epi_pj", "power.watts", "power.edp"};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        double low = metric_of(run, names[i], "low"), high = metric_of(run, names[i], "high");
        cr_expect(low < value_of(truth, names[i]) && value_of(truth, names[i]) < high && high < 1.5 * low, "%s",
                  names[i]);
    }
    for (size_t dots = 2; dots <= 3; dots++) {
        expect_near(sum_of(run, ".epi_pj", dots), value_of(run, "power.epi_pj"));
        expect_near(sum_of(run, ".area_mm2", dots), value_of(run, "power.area_mm2"));
    }
    /* Another node takes other energy from the same samples, and area alone must not end a run at its first. */
    json_t *pair = compare_result("--set power.node=45nm --metric power.area_mm2 --ci 10%% mine");
    cr_expect_float_eq(value_of(pair, "ratio"), pow(45.0 / 22, 2), 0.5);
    cr_expect_geq(number_of(pair, "samples"), 30);
    cr_expect(strstr(succeed("livesim sweep core.rob=64,128 --ci 20%% mine").output, "power.edp"));
    succeed("livesim stop mine");
}

/* It answers in CACTI's words, with figures that follow from the size, and notes each size that it is asked about. */
#define MOCK "--set power=cacti --set power.executable=tool/cacti"
static void write_mock(const char *first)
{
    succeed("mkdir -p tool/tech_params && touch tool/cacti && chmod +x tool/cacti");
    write_text("tool/cacti",
               text("#!/bin/sh\n%s\ncat \"$2\" >../configuration\nread -r _ _ size <\"$2\"\necho \"$size\" >>../asked\n"
                    "cat <<END\n    Access time (ns): 0.5\n"
                    "    Total dynamic associative search energy per access (nJ): 0.004\n"
                    "    Total dynamic read energy per access (nJ): 0.002\n"
                    "    Total dynamic write energy per access (nJ): 0.003\n"
                    "    Total leakage power of a bank (mW): $size\n    Total gate leakage power of a bank (mW): 9\n"
                    "    Cache height x width (mm): 0.25 x 3\nEND\n",
                    first));
}

Test(power, cacti_is_told_the_array_and_its_answer_is_read)
{
    write_mock("");
    json_t *found = array(MOCK " --size 128KiB --ways 4 --ports 2 --node 32nm");
    const double wanted[] = {0.5, 2, 3, 131072, 0.75};
    for (size_t i = 0; i < COUNT_OF(wanted); i++)
        expect_near(value_of(found, quantities[i]), wanted[i]);
    static const char *const lines[] = {"-associativity 4\n", "-read-write port 2\n", "-technology (u) 0.032\n",
                                        "- \"sequential\"\n", "-tag size (b) 32\n",   "-output/input bus width 512\n"};
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        cr_expect(strstr(read_text("configuration"), lines[i]), "%s", lines[i]);
    expect_near(value_of(array(MOCK " --kind cam --size 512"), "read_pj"), 4.0);
    expect_near(value_of(array(MOCK " --size 48KiB --ways 12"), "leakage_mw"), 49152.0);
    cr_expect(strstr(read_text("configuration"), "-associativity 16\n"));
    succeed("livesim plugin show cacti && livesim machine show " MOCK
            " >shown.yaml && mkdir far && cd far && livesim machine check ../shown.yaml");
}

Test(power, a_missing_or_failing_cacti_is_an_error_that_names_the_structure)
{
    static const char *const cases[][2] = {
        {"echo ERROR: no valid organizations; exit 1",
         "exited with status 1; it ended with: ERROR: no valid organizations"},
        {"echo Associativity is odd; exit 0", "no complete answer; it ended with: Associativity is odd"},
        {"echo 'Access time (ns): nan'", "no complete answer"},
        {"kill -SEGV $$", "crashed (Segmentation fault)"},
    };
    const char *command = "livesim run " MOCK " image";
    expect_refusal(2, "core.fetch_queue (RAM of 64 x 32 bits with 0 of tag, 8 ports): there is no CACTI at /", command);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_mock(cases[i][0]);
        expect_refusal(2, cases[i][1], command);
    }
    write_mock("exec sleep 1000");
    expect_refusal(2, "did not finish in 1 s", text("%s --set power.time_limit=1", command));
    write_mock("touch ../started; exec sleep 1000");
    struct ran stopped = shell("set -m; livesim run " MOCK " image & until [ -e started ]; do sleep 0.01; done; "
                               "kill -INT $!; wait $!");
    cr_expect_eq(stopped.status, 130, "%s", stopped.errors);
    cr_expect_eq(stray_processes(), 0);
}

/* What the mock has been asked since the last call. */
static const char *asked(void)
{
    return succeed("touch asked; cat asked; rm asked").output;
}

Test(power, each_array_is_computed_once_until_the_model_changes)
{
    write_mock("sleep 0.01");
    succeed("for i in 1 2 3 4; do livesim machine check hp " MOCK " & p[i]=$!; done; "
            "for i in 1 2 3 4; do wait ${p[i]} || exit; done");
    const char *first = text("%s", asked());
    cr_expect_str_eq(succeed("printf '%s' | grep -c -x -e 32768 -e 262144 -e 8388608", first).output, "3\n");
    succeed("livesim sweep caches.l2.size=256KiB,512KiB,1MiB " MOCK BRIEFLY);
    cr_expect_str_eq(asked(), "524288\n1048576\n");

    static const char *const changes[] = {"echo >>tool/cacti", "echo 1 >tool/tech_params/22nm.dat",
                                          "livesim power clear", "truncate -s 20 livesim/power/*",
                                          "sed -i s/cacti/cactu/ livesim/power/*"};
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        succeed("%s; livesim machine check hp " MOCK, changes[i]);
        cr_expect_eq(strlen(asked()), strlen(first), "%s", changes[i]);
    }
    json_t *entry =
        event_of(succeed("livesim power clear >&2; livesim power array --size 4K >&2; livesim power cache --json"),
                 "estimate", -1);
    cr_expect_str_eq(json_string_value(json_object_get(entry, "model")),
                     "analytic, node 22 nm, voltage 0, nominal_frequency 3.5");
    cr_expect_eq(json_object_get(array("--size 4K"), "cached"), json_true());
    cr_expect_eq(json_object_get(array("--size 4K --node 32"), "cached"), json_false());
}

Test(power, a_cache_that_cannot_be_written_costs_one_warning)
{
    write_mock("");
    /* A file in the place of the folder stops root too. */
    write_text("blocked", "");
    struct ran ran = succeed("XDG_CACHE_HOME=blocked livesim sweep caches.l2.size=256KiB,512KiB " MOCK BRIEFLY);
    const char *warning = strstr(ran.errors, "cannot write to blocked/livesim/power");
    cr_expect(warning && !strstr(warning + 1, "cannot write"), "%s", ran.errors);
    cr_expect_gt(value_of(result_of(ran), "power.watts"), 0);
    cr_expect_str_eq(succeed("grep -c -x -e 32768 -e 8388608 asked").output, "2\n");
}
