/* The machine models against costs that follow from their descriptions, and against gem5. */
#include "core/machine/machine.h"
#include "tests/loops.h"

#include <math.h>
#include <string.h>

SUITE(timing);

/* What 40,000 more iterations of a kernel add to a total, or to a part of the CPI stack. */
static double per_iteration(json_t *const runs[2], const char *metric)
{
    double totals[2];
    for (int i = 0; i < 2; i++)
        totals[i] = value_of(runs[i], metric) * (strncmp(metric, "stack.", 6) ? 1 : number_of(runs[i], "instructions"));
    return (totals[1] - totals[0]) / 40000;
}

static json_t *const *run_kernel(const char *settings, const char *kernel)
{
    json_t **runs = keep(allocate(2, sizeof(json_t *)));
    for (int i = 0; i < 2; i++)
        runs[i] = simulate(settings, text("-- kernels %s %d", kernel, 50000 + 40000 * i));
    return runs;
}

Test(timing, kernels_cost_what_the_description_says)
{
    enum { KERNEL, SET, PER_ITERATION, LOW, HIGH, REASON };
    size_t count;
    const struct words *rows = reference_rows("kernels.csv", &count);
    for (size_t i = 0; i < count; i++) {
        char **row = rows[i].items;
        const char *metric = strcmp(row[PER_ITERATION], "cycles") ? "bpred.mispredictions" : "cycles";
        double cost = per_iteration(run_kernel(row[SET], row[KERNEL]), metric);
        cr_expect(cost >= strtod(row[LOW], NULL) && cost <= strtod(row[HIGH], NULL), "%s %s: %g, for %s", row[KERNEL],
                  row[SET], cost, row[REASON]);
    }
}

Test(timing, whole_runs_are_near_gem5)
{
    enum { PROGRAM, VARIANT, CPI };
    static const char *const metrics[] = {"cpi", "l1i.mpki", "l1d.mpki", "l2.mpki", "l3.mpki"};
    size_t count;
    const struct words *rows = reference_rows("gem5.csv", &count);
    double cpi_error = 0, miss_error = 0, miss_rates = 0;
    for (size_t i = 0; i < count; i++) {
        char **row = rows[i].items;
        json_t *result =
            simulate(strcmp(row[VARIANT], "narrow") ? "" : "core.width=2 core.rob=64", text("%s:small", row[PROGRAM]));
        for (size_t j = 0; j < COUNT_OF(metrics); j++) {
            double theirs = strtod(row[CPI + j], NULL), error = fabs(value_of(result, metrics[j]) / theirs - 1);
            cpi_error += j == 0 ? error : 0;
            miss_error += j > 0 && theirs > 1 ? error : 0;
            miss_rates += j > 0 && theirs > 1;
            /* Below the first level, wrong paths and upgrades hardly count; docs/accuracy.md has the reasons. */
            cr_expect(j < 3 || theirs <= 1 || error < 0.15, "%s %s is off by %.0f%%", row[PROGRAM], metrics[j],
                      100 * error);
        }
    }
    cr_expect_lt(cpi_error / (double)count, 0.25);
    cr_expect_lt(miss_error / miss_rates, 0.15);
}

#define loop_cycles(body, settings) loop_cost(body, settings, "cycles")
#define COIN "mul a1, a1, s3\naddi a1, a1, 1\nbltz a1, 1f\nnop\n1:\n"

Test(timing, every_parameter_of_the_core_takes_effect)
{
    /* A miss takes 145 cycles, and a place is held for two or three more around it. */
    static const struct {
        const char *body, *settings;
        double low, high;
    } cases[] = {
        {TIMES(30, "li a0, 1"), "", 8, 8},
        {TIMES(30, "li a0, 1"), "core.int_units=2", 16, 16},
        {TIMES(30, "li a0, 1"), "core.fetch_width=1", 32, 32},
        {TIMES(30, "li a0, 1"), "core.fetch_queue=2", 16, 16},
        {TIMES(30, "li a0, 1"), "core.width=8 core.int_units=8", 4, 4},
        {TIMES(10, "j 1f\nnop\n1:"), "", 11, 11},
        {TIMES(10, "j 1f\nnop\n1:"), "core.taken_penalty=2", 33, 33},
        {TIMES(10, "j 1f\nnop\n1:"), "btb.entries=1 btb.ways=1", 44, 44},
        {TIMES(20, "ld a0, 0(s1)"), "", 10, 10},
        {TIMES(20, "ld a0, 0(s1)"), "core.load_ports=1", 20, 20},
        {TIMES(20, "sd a0, 0(s1)"), "", 20, 20},
        {TIMES(20, "sd a0, 0(s1)"), "core.store_ports=2", 10, 10},
        {TIMES(20, "mul a0, a1, a1"), "", 20, 20},
        {TIMES(20, "mul a0, a1, a1"), "core.multipliers=2", 10, 10},
        {TIMES(10, "mul a0, a0, a1"), "core.multiply_latency=7", 70, 70},
        {TIMES(4, "div a0, a1, s2"), "core.divide_latency=11", 44, 44},
        {TIMES(20, "fadd.d fa0, fa1, fa1"), "", 10, 10},
        {TIMES(20, "fadd.d fa0, fa1, fa1"), "core.fp_units=1", 20, 20},
        {TIMES(10, "fadd.d fa0, fa0, fa1"), "core.fp_add_latency=2", 20, 20},
        {TIMES(10, "fmadd.d fa0, fa1, fa1, fa0"), "core.fp_multiply_latency=6", 60, 60},
        {TIMES(4, "fdiv.d fa0, fa1, fa2"), "core.fp_divide_latency=9", 36, 36},
        {TIMES(4, "sd a0, 0(s1)\nld a0, 0(s1)"), "core.forward_latency=9", 40, 40},
        {MISS, "", 14, 14.5},
        {MISS, "caches.l1d.mshrs=2", 70, 72.5},
        {MISS, "caches.l2.mshrs=1", 130, 145},
        {MISS, "core.load_queue=4", 145.0 / 4, 149.0 / 4},
        {MISS, "core.rob=8", 145.0 / 2, 149.0 / 2},
        {MISS, "core.int_registers=6", 145.0 / 2, 149.0 / 2},
        {"fld fa0, 0(s1)\nadd s1, s1, s2", "core.fp_registers=2", 145.0 / 2, 149.0 / 2},
        {"sd a0, 0(s1)\nadd s1, s1, s2", "core.store_queue=2", 145.0 / 2, 150.0 / 2},
        {MISS TIMES(12, "add a1, a0, a0"), "core.issue_window=10", 145, 152},
        {MISS TIMES(12, "add a1, a0, a0"), "core.issue_window=30", 145.0 / 3, 156.0 / 3},
        {MISS "add s1, s1, a0", "memory.latency=5000", 5036, 5036},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        double cycles = loop_cycles(cases[i].body, cases[i].settings);
        cr_expect(cycles > cases[i].low - 0.05 && cycles < cases[i].high + 0.05, "%s\nwith %s: %g cycles",
                  cases[i].body, cases[i].settings, cycles);
    }
    /* Half the branches are mispredicted, so each cycle of penalty costs half a cycle. */
    cr_expect_float_eq(loop_cycles(COIN, "core.mispredict_penalty=34") - loop_cycles(COIN, ""), 10, 0.5);
    cr_expect_gt(loop_cycles("sb a0, 0(s1)\nld a0, 0(s1)", ""), loop_cycles("sd a0, 0(s1)\nlb a0, 0(s1)", "") + 3);
}

Test(timing, the_stack_puts_a_kernels_cycles_where_they_belong_on_either_core)
{
    static const struct {
        const char *settings, *kernel, *part;
        double cycles, part_cycles;
    } cases[] = {
        {"", "wide", "base", 17, 16.5},
        {"", "chain", "execute", 64, 64 - 66 / 4.0},
        {"", "chase128", "l2", 15, 14},
        {"", "chase2048", "l3", 35, 34},
        {"caches.l3.size=64KiB", "chase2048", "memory", 145, 144},
        {"core.fetch_width=1", "wide", "fetch", 66, 66 - 16.5},
        /* The branch waits a cycle for the count, and nothing follows it in its own. */
        {"core=inorder", "wide", "base", 32 + 2, 33},
        {"core=inorder", "multiply", "execute", 96, 96 - 17},
        {"core=inorder", "chase128", "l2", 15, 13},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        json_t *const *runs = run_kernel(cases[i].settings, cases[i].kernel);
        double cycles = per_iteration(runs, "cycles"), part = per_iteration(runs, text("stack.%s", cases[i].part));
        cr_expect(fabs(cycles / cases[i].cycles - 1) < 0.03 && fabs(part / cases[i].part_cycles - 1) < 0.04,
                  "%s %s: %g cycles, %g in %s", cases[i].settings, cases[i].kernel, cycles, part, cases[i].part);
    }
}

Test(timing, a_longer_penalty_goes_to_branches_and_a_functional_core_counts_the_same)
{
    static const char *const cores[] = {"ooo", "inorder"};
    json_t *const *untimed = run_kernel("core=functional", "coin");
    for (size_t i = 0; i < COUNT_OF(cores); i++) {
        json_t *const *quick = run_kernel(text("core=%s core.mispredict_penalty=20", cores[i]), "coin"),
                      *const *slow = run_kernel(text("core=%s core.mispredict_penalty=60", cores[i]), "coin");
        double mistakes = per_iteration(quick, "bpred.mispredictions");
        cr_expect_float_eq(per_iteration(slow, "stack.branch") - per_iteration(quick, "stack.branch"), 40 * mistakes,
                           0.5);
        cr_expect_eq(per_iteration(untimed, "bpred.mispredictions"), mistakes);
        cr_expect_eq(value_of(untimed[1], "l2.misses"), value_of(quick[1], "l2.misses"));
    }
    cr_expect(strstr(json_string_value(json_object_get(untimed[0], "note")), "has no timing"));
}

Test(timing, the_stack_sums_to_cpi_in_every_kind_of_answer)
{
    struct ran ran = succeed("livesim run --json -m modern --limit 3M --checkpoints 40 --window 20K --lead 20K script "
                             "paths; livesim full --json --limit 1M heat");
    for (int i = 0; i < 4; i++) {
        json_t *result = event_of(ran, "result", i), *interval;
        const char *name;
        double sum = 0;
        json_object_foreach (json_object_get(result, "metrics"), name, interval)
            sum += strncmp(name, "stack.", 6) ? 0 : fabs(number_of(interval, "value"));
        cr_expect_float_eq(sum, value_of(result, "cpi"), 1e-9);
    }
}

Test(timing, hotspots_name_the_function_the_branch_and_the_load_of_a_kernel)
{
    static const struct {
        const char *command, *list, *cost;
        double count;
    } cases[] = {
        {"full -- kernels coin 400000", "branches", "mispredictions", 200000},
        {"run --checkpoints 40 --window 20K --lead 50K -- kernels coin 400000", "branches", "mispredictions", 200000},
        {"full -- kernels chase128 400000", "accesses", "l1d_misses", 400000},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *space = strchr(cases[i].command, ' ');
        struct ran ran =
            succeed("livesim %.*s --json --hotspots %s", (int)(space - cases[i].command), cases[i].command, space);
        json_t *hotspots = event_of(ran, "hotspots", 0),
               *function = json_array_get(json_object_get(hotspots, "functions"), 0),
               *first = json_array_get(json_object_get(hotspots, cases[i].list), 0);
        cr_expect_str_eq(json_string_value(json_object_get(function, "name")), "main");
        cr_expect_float_eq(number_of(function, "cycles") / value_of(result_of(ran), "cycles"), 0.98, 0.03);
        cr_expect(strncmp(json_string_value(json_object_get(first, "name")), "main+0x", 7) == 0);
        cr_expect_float_eq(number_of(first, cases[i].cost) / cases[i].count, 1, 0.03);
    }
    cr_expect(strstr(succeed("livesim full --hotspots --limit 2M paths").output, "std::mersenne_twister_engine<>::"));
}

Test(timing, a_load_that_makes_no_access_takes_a_cycle)
{
    static struct trace chain = {.count = TRACE_INSTRUCTIONS, .run_count = TRACE_INSTRUCTIONS};
    static struct block_table table;
    struct livesim_uop load = {
        .pc = 0x10000, .sources = {5}, .destinations = {5}, .operation = LIVESIM_OPERATION_LOAD, .length_bytes = 4};
    FOR_EACH_RUN (run, &chain)
        run->block = &block_find(&table, &load, 1, 0)->shown;
    const char *cores[] = {"hp", "u74"};
    for (size_t i = 0; i < COUNT_OF(cores); i++) {
        struct error error;
        struct machine *machine = machine_create(machine_named(cores[i], ""), &error);
        cr_assert(machine, "%s", error.message);
        machine_simulate(machine, &chain);
        uint64_t before = machine_cycle(machine);
        machine_simulate(machine, &chain);
        cr_expect_eq(machine_cycle(machine) - before, chain.count, "%s", cores[i]);
        machine_destroy(machine);
    }
}
