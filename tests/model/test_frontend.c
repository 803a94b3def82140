/* The front end, wrong paths, and what an extended core does. On `hp` an L2 hit costs 11 cycles more than an L1's, a
 * division takes 20, and the front end is 12 deep. */
#include "tests/loops.h"

SUITE(frontend);

#define JUMPS TIMES(15, "j 1f\nnop\n1:")
#define LINES TIMES(63, "j 1f\n.balign 64\n1:")
#define LATE_STORE "li t1, 1\ndiv t0, s1, t1\nsd s0, 0(t0)\nld a0, 0(s1)"
#define BIT_FIELDS TIMES(8, "slli a0, a0, 1\nsrli a0, a0, 1")
#define COPIES TIMES(4, "mv a1, a0\nmv a0, a1\naddi a0, a0, 1")
#define MOSTLY_TAKEN "andi t0, s0, 3\nbnez t0, 1f\nnop\n1:"
#define SMALL_L1I "caches.l1i.size=2KiB frontend.wrong_path=false"

/* With the loop's own, there are 16 taken branches in an iteration, or 64. */
Test(frontend, each_btb_an_override_and_a_miss_cost_their_latency)
{
    static const struct loop loops[] = {
        {JUMPS, "frontend.btb_latency=3", 16 * 3, NULL},
        {JUMPS, "frontend.btb_latency=3 frontend.l0_entries=16 frontend.l0_ways=16", 16, NULL},
        {JUMPS, "frontend.btb_latency=3 frontend.l0_entries=8 frontend.l0_ways=8", 16 * 3, NULL},
        {JUMPS, "frontend.btb_latency=3 frontend.l0_entries=4 frontend.l1_entries=16 frontend.l1_ways=16", 16 * 2,
         NULL},
        {JUMPS, "frontend.taken_branches=2", 16.0 / 2, NULL},
        /* The queue hides the bubbles behind work that takes longer. */
        {JUMPS TIMES(3, "div a0, a0, s2"), "frontend.btb_latency=3", 3 * 20, NULL},
        /* Each iteration has two targets, and in one of four the first has to wait for the slow predictor. */
        {MOSTLY_TAKEN, "frontend.bpred_latency=9", 1.0 / 4, "frontend.overrides"},
        {MOSTLY_TAKEN, "frontend.bpred_latency=9", (3 * 2 + 9 + 1) / 4.0, NULL},
        {LINES, SMALL_L1I " frontend.prefetch=false", 64 * (1 + 11), NULL},
        {LINES, SMALL_L1I " frontend.prefetch=true caches.l1i.mshrs=16", 64, NULL},
        {LINES, SMALL_L1I " frontend.prefetch=false frontend.uop_entries=8K frontend.uop_ways=128", 64, NULL},
        {TIMES(22, "li a0, 1"), "frontend.decode_width=2", 24.0 / 2, NULL},
        {TIMES(22, "li a0, 1"), "frontend.decode_width=2 frontend.uop_entries=512", 24.0 / 4, NULL},
    };
    expect_costs(loops, COUNT_OF(loops));
}

#define RETURNS TIMES(8, "jal ra, 1f\nj 2f\n1: ret\n2:")
#define INDIRECT_JUMPS TIMES(8, "lla a0, 1f\njr a0\nnop\n1:")
#define INDIRECT_CALLS TIMES(8, "lla a0, 1f\njalr a0\nj 2f\n1: ret\n2:")
#define TINY_BTB "btb.entries=4 frontend.ftq=24"

/* No branch is still in a BTB of four when it comes again. Fetch starts again after the L1I's 2 cycles and 2 more. */
Test(frontend, a_branch_of_any_kind_that_the_btb_lacks_is_found_by_decode)
{
    static const struct loop loops[] = {
        {RETURNS, TINY_BTB, 3 * 8 + 1, "btb.misses"},
        {RETURNS, TINY_BTB " frontend.wrong_path=false", 3 * 8 + 1, "btb.misses"},
        {RETURNS, TINY_BTB " frontend.wrong_path=false", (3 * 8 + 1) * 4, NULL},
        {RETURNS, "frontend.ftq=24", 0, "btb.misses"},
        {RETURNS, "btb.entries=4", 2 * 8 + 1, "btb.misses"},
        {INDIRECT_JUMPS, TINY_BTB, 8 + 1, "btb.misses"},
        {INDIRECT_CALLS, TINY_BTB, 3 * 8 + 1, "btb.misses"},
        /* Returns take room: 17 direct branches would fit. */
        {RETURNS, "btb.entries=20 btb.ways=20 frontend.ftq=24", 3 * 8 + 1, "btb.misses"},
        {TIMES(8, "bltz s2, 1f") "1:", TINY_BTB, 0, "btb.misses"},
    };
    expect_costs(loops, COUNT_OF(loops));
    assemble("returns", "li s0, 100000\n3:" RETURNS "addi s0, s0, -1\nbnez s0, 3b");
    cr_expect_float_eq(value_of(run_result("-m flagship --set btb.entries=6 -- ./returns"), "bpred.mpki"),
                       1000 * 25.0 / 26, 1);
}

Test(frontend, replays_fused_pairs_moves_ports_and_links_cost_what_they_should)
{
    static const struct loop loops[] = {
        /* After the store's address: 2 to fetch the next iteration, 12 in the front end, 2 to issue li and div, and 20.
         */
        {LATE_STORE, "memdep=blind", 2 + 12 + 2 + 20, NULL},
        {LATE_STORE, "memdep=blind", 1, "core.replays"},
        {LATE_STORE, "memdep=storesets", 20, NULL},
        {LATE_STORE, "memdep=perfect", 20, NULL},
        /* Data that comes late is waited for. */
        {"div t0, s1, s2\nsd t0, 0(s1)\nld a0, 0(s1)", "memdep=blind", 0, "core.replays"},
        {BIT_FIELDS, "", 16, NULL},
        {BIT_FIELDS, "core.fusion=true", 8, NULL},
        {TIMES(8, "slli a1, a0, 1\nsrli a0, a1, 1"), "core.fusion=true", 16, NULL},
        {TIMES(15, "lui a0, 1\naddi a0, a0, 1"), "core.fusion=true core.width=1 core.fetch_width=4", 15 + 2, NULL},
        {COPIES, "", 12, NULL},
        {COPIES, "core.move_elimination=true", 4, NULL},
        {COPIES, "core.int_latency=2", 24, NULL},
        {TIMES(7, "bltz s2, 1f") "1:", "core.branch_units=1", 8, NULL},
        {TIMES(8, "fmul.d fa0, fa1, fa1"), "core.fp_multipliers=1", 8, NULL},
        {TIMES(14, "li a0, 1"), "core.issue_width=2", 8, NULL},
        {MISS, "caches.l2.fill_bandwidth=2", 64.0 / 2, NULL},
    };
    expect_costs(loops, COUNT_OF(loops));
}

/* The branch is never taken. A new bimodal predictor says that it is, and it resolves after a division. */
#define MISPREDICTED(label) "div t0, zero, s2\nbnez t0, " label "\n"
#define EXIT "li a0, 0\nli a7, 93\necall\n"

static double effect_of_wrong_paths(const char *lines, const char *metric)
{
    const char *machine =
        "bpred=bimodal caches.l1i.size=1KiB caches.l1i.ways=1 frontend.prefetch=false frontend.wrong_path";
    assemble("once", lines);
    return value_of(simulate(text("%s=true", machine), "-- ./once"), metric) -
           value_of(simulate(text("%s=false", machine), "-- ./once"), metric);
}

Test(frontend, a_wrong_path_evicts_a_line_or_brings_one_that_is_of_use)
{
    cr_expect_eq(effect_of_wrong_paths(MISPREDICTED("far") EXIT ".balign 1024\nfar:", "l1i.misses"), 1);
    cr_expect_eq(effect_of_wrong_paths(MISPREDICTED("far") "j far\n.balign 512\nfar:", "l1i.misses"), -1);
    cr_expect_eq(effect_of_wrong_paths(MISPREDICTED("1f") "nop\n1: ld a0, 0(s1)", "l1d.misses"), -1);
    cr_expect_leq(effect_of_wrong_paths(MISPREDICTED("1f") "nop\n1: ld a0, 0(s1)", "cycles"), -20);
    /* Only the right path has that address. */
    cr_expect_eq(effect_of_wrong_paths(MISPREDICTED("1f") "add s1, s1, s2\n1: ld a0, 0(s1)", "wrong_path.loads"), 0);
    /* It is not ready before the branch resolves. */
    cr_expect_eq(effect_of_wrong_paths(MISPREDICTED("1f") "nop\n1: add s1, s1, t0\nld a0, 0(s1)", "wrong_path.loads"),
                 0);
}

Test(frontend, a_wrong_path_ends_quietly_at_data_and_at_unmapped_memory)
{
    cr_expect_eq(effect_of_wrong_paths(MISPREDICTED("1f") EXIT "1: nop\nnop\n.word 0", "wrong_path.instructions"), 2);
    cr_expect_eq(effect_of_wrong_paths(MISPREDICTED("1f") EXIT "1: nop\n.word 0x7ffff06f", "wrong_path.instructions"),
                 2);
}

Test(frontend, wrong_paths_leave_every_predictor_as_it_was_and_one_that_did_not_ask_never_hears_of_them)
{
    static const char *const predictors[] = {"bimodal",  "gshare",     "hybrid",
                                             "ogehl",    "perceptron", "bimode indirect=targetcache",
                                             "twolevel", "tage",       "tagescl indirect=ittage",
                                             "./mine.c"};
    const char *target = "--limit 1M --guest-output /dev/null script";
    write_text(
        "mine.c",
        "#include <livesim/plugin.h>\nstruct mine { uint64_t *asked, count; };\n"
        "static bool predict(void *self, uint64_t pc) { return ++*((struct mine *)self)->asked < pc; }\n"
        "static void update(void *self, const struct livesim_instruction *branch) {}\n"
        "static bool create(void *self, struct livesim_host *host) { return ((struct mine *)self)->asked = &((struct "
        "mine *)self)->count; }\n"
        "static const struct livesim_counter counters[] = {LIVESIM_COUNTER(struct mine, count, \"\"), {0}};\n"
        "static const struct livesim_direction_functions functions = {predict, update};\n"
        "LIVESIM_PLUGIN(BPRED, struct mine, functions, .name = \"mine\", .counters = counters, .create = create);\n");
    json_t *with = NULL;
    for (size_t i = 0; i < COUNT_OF(predictors); i++) {
        with = simulate(text("bpred=%s frontend=decoupled", predictors[i]), target);
        cr_expect_eq(value_of(with, "bpred.mispredictions"),
                     value_of(simulate(text("bpred=%s frontend.wrong_path=false", predictors[i]), target),
                              "bpred.mispredictions"),
                     "%s", predictors[i]);
        cr_expect_gt(value_of(with, "wrong_path.instructions"), 10 * value_of(with, "bpred.mispredictions"));
    }
    cr_expect_eq(value_of(with, "bpred.count"), value_of(with, "bpred.accesses"));
}

/* From a return that the wrong path makes, it must come to the caller, and from a call back again. */
Test(frontend, a_wrong_path_follows_the_return_stack)
{
    assemble("once", "call 2f\n" TIMES(5, "nop") EXIT
             "2: div t0, zero, s2\ndiv t0, t0, s2\nbnez t0, 3f\nret\n3: jal t0, 4f\nret\n4: jr t0");
    json_t *rows = json_object_get(
        event_of(succeed("livesim full --json --set bpred=bimodal --set frontend=decoupled --pipeline - -- ./once"),
                 "pipeline", 0),
        "rows");
    size_t last = json_array_size(rows) - 1;
    while (!json_is_true(json_object_get(json_array_get(rows, last), "wrong_path")) ||
           !strstr(json_string_value(json_object_get(json_array_get(rows, last - 3), "text")), "jal t0"))
        cr_assert(--last > 3);
    cr_expect_str_eq(json_string_value(json_object_get(json_array_get(rows, last), "remark")),
                     "wrong path, and 7 more");
}

Test(frontend, the_top_down_shares_name_the_bottleneck)
{
    static const char *const cases[][3] = {{TIMES(30, "li a0, 1"), "frontend.ftq=8", "retiring"},
                                           {JUMPS, "frontend.btb_latency=4", "frontend_bound"},
                                           {"div a0, a0, s2", "frontend.ftq=8", "backend_bound"}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assemble("loop", text("li s0, 20000\nloop: %s\naddi s0, s0, -1\nbnez s0, loop", cases[i][0]));
        json_t *result = simulate(text("frontend=decoupled %s", cases[i][1]), "-- ./loop");
        cr_expect_float_eq(value_of(result, "topdown.retiring"), value_of(result, "ipc") / 4, 0.01);
        cr_expect_float_eq(value_of(result, text("topdown.%s", cases[i][2])), i ? 1 - value_of(result, "ipc") / 4 : 1,
                           0.01);
    }
    json_t *result = simulate("frontend=decoupled", "--limit 1M --guest-output /dev/null script");
    cr_expect_gt(value_of(result, "topdown.bad_speculation"), 0.05);
}

Test(frontend, samples_libraries_and_traces_have_the_code_for_wrong_paths)
{
    const char *options = "--limit 6M --checkpoints 60 --window 100K --lead 100K";
    succeed(
        "livesim setup mine %s script && livesim save mine mine.lpl && livesim trace -o some.trace --limit 6M script",
        options);
    json_t *truth = full_result("-m flagship mine"), *sampled = run_result("-m flagship --ci 0.1%% mine");
    static const char *const metrics[] = {"cpi", "wrong_path.instructions", "wrong_path.fetch_mpki", "bpred.mpki"};
    for (size_t i = 0; i < COUNT_OF(metrics); i++)
        cr_expect_float_eq(value_of(sampled, metrics[i]) / value_of(truth, metrics[i]), 1,
                           i == 1 || i == 2 ? 0.05 : 0.01, "%s", metrics[i]);
    /* The second machine starts from the states that the first has stored. */
    const char *other = "-m flagship --set core.rob=100 --ci 0.1%";
    cr_expect_eq(value_of(run_result("%s mine", other), "cpi"),
                 value_of(run_result("%s --fresh mine.lpl", other), "cpi"));
    succeed("livesim stop mine");
    double seen = value_of(full_result("-m flagship some.trace"), "wrong_path.instructions") /
                  value_of(truth, "wrong_path.instructions");
    cr_expect(seen > 0.3 && seen < 1.1, "%g", seen);
    cr_expect_gt(value_of(run_result("-m flagship " SOURCE_DIR "/tests/libraries/program-1.lpl"), "topdown.retiring"),
                 0);
}

Test(frontend, an_impossible_one_is_refused_with_its_line)
{
    static const char *const cases[][2] = {
        {"frontend:\n  ftq: 0", "m.yaml:3:"},
        {"frontend:\n  l0_entries: 100", "m.yaml:3:15: frontend.l0_entries: 100 entries in 4 ways"},
        {"frontend:\n  l0_latency: 5",
         "m.yaml:3:15: frontend.l0_latency: 5 cycles are more than the 2 of the larger BTB"},
        {"frontend:\n  decode_width: 9", "m.yaml:3:17: frontend.decode_width: 9 is more than the core's fetch_width"},
        {"frontend:\n  uop_entries: 100", "m.yaml:3:16: frontend.uop_entries"},
        {"core:\n  branch_units: 6", "m.yaml:3:17: core.branch_units: they are among the int_units"},
        {"core: inorder", "the core \"inorder\" cannot use a frontend"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        write_text("m.yaml", text("extends: flagship\n%s\n", cases[i][0]));
        expect_refusal(2, cases[i][1], "livesim machine check m.yaml");
    }
    succeed("livesim full -m flagship --set core=functional --limit 10K paths && livesim machine show flagship "
            ">shown.yaml && "
            "livesim full -m shown.yaml --set cores=2 --set per_core.1.frontend=none --limit 300K kmeans:small");
}
