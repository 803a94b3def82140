/* Vector kernels against arithmetic. Registers have 128 bits, so a group of eight is 16 doubles in 1024 bits. On `hp` a
 * load takes 4 cycles, a sum of floats 3, a product 5 and a quotient 14. */
#include "tests/loops.h"

SUITE(vector_unit);

#define GROUPS(lines) ".option arch, +v\nvsetvli t0, zero, e64, m8, ta, ma\n" lines
#define TWO_SUMS GROUPS("vfadd.vv v8, v0, v0\nvfadd.vv v16, v0, v0")
#define CHAIN GROUPS(TIMES(4, "vfmul.vv v8, v8, v0"))
#define WIDE "core.vector_units=4 core.vector_width=256"

Test(vector_unit, arithmetic_takes_its_beats_on_the_pipes)
{
    static const struct loop loops[] = {
        {TWO_SUMS, "core.vector_units=1", 2 * 8, NULL},
        {TWO_SUMS, "core.vector_units=2", 8, NULL},
        {TWO_SUMS, "core.vector_units=1 core.vector_width=512", 2 * 2, NULL},
        {TWO_SUMS, "core=inorder core.vector_units=1 core.vector_width=64", 2 * 16, NULL},
        {TWO_SUMS, "core.vector_units=1", 2 * 8, "core.vector_beats"},
        /* Only one group can be in flight, so a sum starts after the one before has retired and it was dispatched. */
        {TWO_SUMS, "core.vector_units=2 core.vector_registers=8", 2 * (7 + 3 + 3), NULL},
        /* The next product starts on the first beat of four, or on the last. */
        {CHAIN, WIDE, 4 * 5, NULL},
        {CHAIN, WIDE " core.vector_chaining=false", 4 * (3 + 5), NULL},
        {CHAIN, "core=inorder " WIDE, 4 * 5, NULL},
        {CHAIN, "core=inorder core.vector_chaining=false " WIDE, 4 * (3 + 5), NULL},
        {GROUPS("vfdiv.vv v8, v0, v0"), "core.vector_lanes=4", 16. / 4 * 14, NULL},
        /* Four beats are gathered, and four elements halved twice. */
        {GROUPS("vfredusum.vs v8, v16, v8"), WIDE, 3 + 3 + 2 * 3, NULL},
    };
    expect_costs(loops, COUNT_OF(loops));
}

Test(vector_unit, accesses_reach_the_cache_line_by_line)
{
    static const struct loop loops[] = {
        {GROUPS("vle64.v v8, (s1)"), "", 2, "l1d.accesses"},
        {GROUPS("addi a0, s1, 8\nvse64.v v8, (a0)"), "", 3, "l1d.accesses"},
        {GROUPS("vlse64.v v8, (s1), s2"), "", 16, "l1d.accesses"},
        {GROUPS("vluxei64.v v8, (s1), v16"), "", 1, "l1d.accesses"},
        {GROUPS("vle64.v v8, (s1)"), "core.load_ports=1", 8, NULL},
        {GROUPS("vle64.v v8, (s1)"), "core.load_ports=1 core.vector_width=1024", 2, NULL},
        {GROUPS("vse64.v v8, (s1)"), "core.vector_width=256", 4, NULL},
        {GROUPS("vlse64.v v8, (s1), s2"), "core.load_ports=1 core.vector_width=1024", 16, NULL},
        {GROUPS("vluxei64.v v8, (s1), v16"), "core.load_ports=1 core.vector_lanes=1", 16, NULL},
        /* The loop's other three instructions add a cycle. */
        {GROUPS("vle64.v v8, (s1)"), "core=inorder", 8 + 1, NULL},
    };
    expect_costs(loops, COUNT_OF(loops));
}

/* The last two of its 16 lines can overlap what follows, as can the few instructions that fit in the ROB. */
Test(vector_unit, a_store_retires_only_once_the_store_queue_has_taken_its_last_line)
{
#define LONG_STORE GROUPS("vsse64.v v8, (s1), s2\n")
    const char *settings = "core.store_queue=1 core.rob=8 caches.l1d.latency=20";
    double store = loop_cost(LONG_STORE, settings, "cycles"), sums = 400;
    cr_expect_geq(store, 16 * 10);
    cr_expect_geq(loop_cost(LONG_STORE TIMES(400, "addi t1, t1, 1"), settings, "cycles"), store * 14 / 16 + sums - 8);
}

#define BYTES(lines) ".option arch, +v\nvsetvli t0, zero, e8, m8, ta, ma\n" lines
#define ROUNDS(count, lines) "li s0, " #count "\n1: " lines "\naddi s0, s0, -1\nbnez s0, 1b"

/* At VLEN 1024, each of these has 1024 runs in lines of their own. */
static const char *const longest_accesses[] = {
    BYTES(ROUNDS(100, "vlse8.v v8, (s1), s2")),
    BYTES(ROUNDS(100, "vsse8.v v8, (s1), s2")),
    BYTES("vsetvli t0, zero, e16, m8, ta, ma\naddi a0, s1, 63\nli a1, 128\n" ROUNDS(100, "vlse16.v v8, (a0), a1")),
    BYTES("vsetvli t0, zero, e8, m4, ta, ma\naddi a0, s1, 63\nli a1, 128\n" ROUNDS(100, "vssseg2e8.v v8, (a0), a1")),
    BYTES("vsetvli t0, zero, e16, m8, ta, ma\nvid.v v16\nvsll.vi v16, v16, 7\naddi a0, s1, 63\n" ROUNDS(
        100, "vluxei16.v v8, (a0), v16")),
};

/* A new core knows nothing of vectors. An L1D of 32 KiB holds half of the lines, so all of them miss. */
Test(vector_unit, every_run_of_the_longest_accesses_reaches_the_cache_and_takes_a_cycle)
{
    static const char *const cores[] = {"ooo", "inorder", "functional", "./mine"};
    succeed("livesim plugin new core mine");
    for (size_t i = 0; i < COUNT_OF(longest_accesses); i++) {
        assemble("long", longest_accesses[i]);
        double instructions = number_of(full_result("-- ./long"), "instructions");
        for (size_t j = 0; j < COUNT_OF(cores); j++) {
            json_t *result = full_result("--vlen 1024 --set core=%s -- ./long", cores[j]);
            cr_expect_eq(value_of(result, "l1d.accesses"), 100 * 1024, "%zu on %s", i, cores[j]);
            cr_expect_eq(value_of(result, "l1d.misses"), 100 * 1024, "%zu on %s", i, cores[j]);
            cr_expect_eq(number_of(result, "instructions"), instructions);
            cr_expect(j == 2 || value_of(result, "cycles") >= 100 * 1024, "%zu on %s", i, cores[j]);
        }
    }
    assemble("long", longest_accesses[0]);
    cr_expect_eq(value_of(full_result("--vlen 1024 -- ./long"), "core.vector_instructions"), 100);
}

Test(vector_unit, a_trace_has_every_run_and_as_many_instructions)
{
    for (size_t i = 0; i < 2; i++) {
        assemble("long", longest_accesses[i]);
        for (unsigned vlen = 128; vlen <= 1024; vlen *= 8) {
            struct ran ran = succeed("livesim trace --vlen %u -o long.trace -- ./long", vlen);
            cr_expect(strstr(ran.output, text("count %u more", 100 * (vlen / (i ? 2 : 4) - 1))), "%s", ran.output);
            for (size_t core = 0; core < 2; core++) {
                json_t *result = full_result("--set core=%s long.trace", core ? "inorder" : "ooo");
                cr_expect_eq(value_of(result, "l1d.accesses"), 100 * vlen);
                cr_expect_geq(value_of(result, "cycles"), 50 * vlen);
                cr_expect_eq(number_of(result, "instructions"), number_of(full_result("-- ./long"), "instructions"));
            }
        }
    }
}

/* The first 255 lines of each access would fit in the L1D, and all 1024 do not. */
Test(vector_unit, samples_and_their_warming_have_every_run)
{
    assemble("long", BYTES(ROUNDS(1000, "vlse8.v v8, (s1), s2\nli a0, 1000\n2: addi a0, a0, -1\nbnez a0, 2b")));
    succeed("livesim trace --vlen 1024 -o long.trace -- ./long");
    static const char *const runs[] = {"--vlen 1024 -- ./long", "--vlen 1024 --warm livecache -- ./long",
                                       "--vlen 1024 --method smarts -- ./long",
                                       "--vlen 1024 --method statistical -- ./long", "long.trace"};
    for (size_t i = 0; i < COUNT_OF(runs); i++) {
        json_t *result = run_result("%s", runs[i]);
        cr_expect_float_eq(value_of(result, "l1d.mpki"), 1024 / 2.004, 15, "%s: %g", runs[i],
                           value_of(result, "l1d.mpki"));
        cr_expect_lt(value_of(result, "l2.mpki"), 2, "%s", runs[i]);
    }
}

#define VECTORS ".option arch, +v\n"
#define SET(length) "vsetvli zero, " length ", e64, m1, ta, ma\n"

/* Each loop is one chain, through a product of 3 cycles. A move of state takes 1. */
Test(vector_unit, instructions_wait_for_the_states_that_they_read)
{
    static const struct {
        const char *body;
        double cost;
    } chains[] = {
        {SET("a1") "vmv.v.i v1, 1\nvmv.x.s a2, v1\nmul a1, a2, zero", 1 + 1 + 1 + 3},
        {SET("a1") SET("zero") "vmv.v.i v1, 1\nvmv.x.s a2, v1\nmul a1, a2, zero", 1 + 1 + 1 + 3},
        {"vsetvl zero, s2, a1\nvmv.x.s a2, v1\nmul a1, a2, zero", 1 + 1 + 3},
        {SET("a1") "csrr a2, vl\nmul a1, a2, zero", 1 + 1 + 3},
        {SET("s2") "add s1, s1, a1\nvle64ff.v v1, (s1)\ncsrr a2, vl\nmul a1, a2, zero", 1 + 4 + 1 + 3},
        {SET("s2") "csrw vstart, a1\nvmv.x.s a2, v1\nmul a1, a2, zero", 1 + 1 + 3},
        {SET("s2") "csrw vxrm, a1\nvaadd.vv v1, v2, v2\nvmv.x.s a2, v1\nmul a1, a2, zero", 1 + 1 + 1 + 3},
        {SET("s2") "vsadd.vx v1, v2, a1\ncsrr a2, vxsat\nmul a1, a2, zero", 1 + 1 + 3},
        {"fsrm a1\nfcvt.w.d a2, fa0\nmul a1, a2, zero", 1 + 3 + 3},
        {"fcvt.d.w fa0, a1\nfdiv.d fa1, fa0, fa0\nfrflags a2\nmul a1, a2, zero", 3 + 14 + 1 + 3},
    };
    for (size_t i = 0; i < COUNT_OF(chains); i++)
        for (size_t core = 0; core < 2; core++) {
            double cost = loop_cost(text(VECTORS "%s", chains[i].body),
                                    core ? "core=inorder core.width=4 core.int_units=4" : "", "cycles");
            cr_expect_float_eq(cost, chains[i].cost, 0.01, "%s, core %zu: %g", chains[i].body, core, cost);
        }
}

/* The loops are timed as they are with an addition in the place of the instruction that sets the length. */
Test(vector_unit, a_length_that_is_at_hand_costs_nothing)
{
    static const char *const pairs[][2] = {
        {"vsetivli zero, 2, e64, m1, ta, ma\n", "vadd.vi v1, v2, 1"},
        {SET("s2"), "vadd.vi v1, v2, 1"},
        {"vsetvli zero, zero, e8, m1, ta, ma\n", "vadd.vi v1, v2, 1"},
    };
    for (size_t i = 0; i < COUNT_OF(pairs); i++)
        for (size_t core = 0; core < 2; core++) {
            const char *settings = core ? "core=inorder" : "core.rob=4";
            double with = loop_cost(text(VECTORS TIMES(4, "%s%s"), pairs[i][0], pairs[i][1]), settings, "cycles"),
                   without = loop_cost(text(VECTORS TIMES(4, "addi zero, s2, 1\n%s"), pairs[i][1]), settings, "cycles");
            cr_expect_float_eq(with, without, 0.01, "%s, core %zu: %g and not %g", pairs[i][0], core, with, without);
        }
}

Test(vector_unit, a_machine_without_one_says_what_it_assumes_and_one_with_it_pays)
{
    assemble("sums", TIMES(1000, TWO_SUMS));
    const char *without = succeed("livesim full -- ./sums").output,
               *with = succeed("livesim full -m flagship -- ./sums").output;
    cr_expect(strstr(without, "hp has no vector unit") && !strstr(with, "no vector unit"), "%s%s", without, with);
    json_t *narrow = simulate("core.vector_units=1", "-- ./sums"),
           *wide = simulate("core.vector_units=2 core.vector_width=256", "-- ./sums");
    const char *area = "power.core.vector_multipliers.area_mm2", *energy = "power.core.vector_multipliers.epi_pj";
    cr_expect_float_eq(value_of(wide, area) / value_of(narrow, area), 4, 1e-6);
    cr_expect(value_of(narrow, energy) > 10 * value_of(narrow, "power.core.vector_adders.epi_pj"));
}
