/* Loops that meet one limit of a machine each, with the time or the count that follows from it by arithmetic. */
#include "tests/support.h"

#include <math.h>
#include <string.h>

SUITE(limits);

/* The body runs `times` times, with a0 at the start of 64 MiB of cold zeros. */
static void build(const char *name, const char *before, const char *body, unsigned times)
{
    write_text("loop.s", text(".globl _start\n_start: lla a0, data\n li s0, %u\n %s\n1: %s\n addi s0, s0, -1\n"
                              "bnez s0, 1b\n li a0, 0\n li a7, 93\n ecall\n.bss\n.balign 4096\ndata: .zero 1 << 26\n",
                              times, before, body));
    succeed(GUEST_CC " -nostdlib -static -mno-relax loop.s -o %s", name);
}

static void expect_about(double found, double wanted, double share)
{
    cr_expect_leq(fabs(found / wanted - 1), share, "%.6g for %.6g", found, wanted);
}

#define NEXT_LINE "\n addi a0, a0, 64"
#define DEPENDENT_LOAD "ld t1, 0(a0)\n add a0, a0, t1" NEXT_LINE
#define PREFETCH(offset) "ori x0, a0, " #offset " + 1\n"

/* On hp a miss holds one of the L1D's registers for 141 cycles. */
Test(limits, a_core_waits_for_miss_registers_though_nothing_uses_the_result)
{
    const double misses = 100000;
    build("loads", "", "ld t1, 0(a0)" NEXT_LINE, (unsigned)misses);
    build("prefetches", "", PREFETCH(0) NEXT_LINE, (unsigned)misses);
    static const char *const cores[] = {"inorder", "ooo"}, *const programs[] = {"loads", "prefetches"};
    for (size_t i = 0; i < 4; i++)
        for (unsigned registers = 1; registers <= 10; registers += 9)
            expect_about(value_of(full_result("--set core=%s --set caches.l1d.mshrs=%u -- ./%s", cores[i / 2],
                                              registers, programs[i % 2]),
                                  "cycles"),
                         misses * 141 / registers, 0.002);
    json_t *sampled = run_result("--set core=inorder --checkpoints 30 --window 5K --lead 10K "
                                 "-- ./loads");
    expect_about(value_of(sampled, "cycles"), misses * 14.1, 0.01);
    json_t *starved = full_result("--set core=inorder --set memory=dram --set memory.bandwidth=1 -- ./loads");
    expect_about(value_of(starved, "memory.read_gb_per_s"), 2 * (1 - 350.0 / 7800), 0.02);
}

Test(limits, a_software_prefetch_hides_the_misses_in_samples_too)
{
    build("plain", "", DEPENDENT_LOAD, 100000);
    build("ahead", "", PREFETCH(1024) DEPENDENT_LOAD, 100000);
    build("wild", "li a1, -64", "ori x0, a1, 1\n ori x0, a1, 3\n ori x0, a1, 0\n slli a1, a1, 1", 100000);
    expect_about(value_of(full_result("-- ./plain"), "cycles"), 100000 * (145 + 2), 0.001);
    static const char *const commands[] = {
        "full", "full --set core=inorder", "run --checkpoints 30 --window 5K --lead 10K",
        "run --checkpoints 30 --window 5K --lead 10K --set caches.l3.replacement=ship"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        json_t *result = result_of(succeed("livesim %s --json -- ./ahead", commands[i]));
        expect_about(value_of(result, "cycles"), 100000 * 14.1, 0.01);
        cr_expect_leq(value_of(result, "l1d.misses"), 100, "%s", commands[i]);
        expect_about(value_of(result, "memory.reads"), 100000, 0.001);
        succeed("livesim %s -- ./wild", commands[i]);
    }
}

Test(limits, an_access_that_misses_in_two_lines_counts_as_two)
{
    build("straddle", "addi a0, a0, 60", "ld t1, 0(a0)\n addi a0, a0, 128", 10000);
    succeed("livesim plugin new cache mine");
    static const char *const machines[] = {"", "--set caches.l1d.plugin=./mine"};
    for (size_t i = 0; i < COUNT_OF(machines); i++) {
        json_t *result = full_result("%s -- ./straddle", machines[i]);
        cr_expect(value_of(result, "l1d.accesses") == 20000 && value_of(result, "l1d.misses") == 20000, "%s",
                  machines[i]);
    }
    json_t *halved = full_result("--set caches.l2.line=32 -- ./straddle");
    cr_expect_eq(value_of(halved, "l2.miss_rate"), 1);
}

Test(limits, no_share_passes_one_at_the_edge_of_a_region)
{
    build("ends", "li a1, 2000", "ld t1, 0(a0)\n add a0, a0, t1\n bltu s0, a1, 2f" NEXT_LINE "\n2:", 4000);
    for (unsigned skip = 11800; skip < 12000; skip += 60) {
        json_t *result = full_result("--skip %u --set caches.l1d.prefetcher=stream -- ./ends", skip);
        cr_expect_leq(value_of(result, "l1d.prefetcher.accuracy"), 1);
    }
    write_text("once.c",
               "#include <livesim/plugin.h>\nstruct once { int done; };\n"
               "static size_t observe(void *self, const struct livesim_request *request, enum livesim_outcome "
               "outcome, uint64_t *out) { int done = ((struct once *)self)->done++;\n"
               "size_t count = done == 0 ? 8 : done == 5;\n"
               "for (size_t i = 0; i < count; i++) out[i] = request->address + 64 * (done ? 20 : 1 + i);\n"
               "return count; }\nstatic const struct livesim_prefetcher_functions functions = {observe};\n"
               "LIVESIM_PLUGIN(PREFETCHER, struct once, functions, .name = \"once\");\n");
    /* Seven prefetches from before the region are used in it, and the one that is made in it. */
    json_t *result = full_result("--skip 12 --limit 200 --set caches.l1d.prefetcher=./once.c -- ./ends");
    cr_expect(value_of(result, "l1d.prefetcher.prefetches") == 1 && value_of(result, "l1d.prefetcher.accuracy") == 1);
}

Test(limits, traffic_of_every_cause_has_a_metric)
{
    const double lines = 1 << 19;
    build("fill", "", "sd s0, 0(a0)" NEXT_LINE, (unsigned)lines);
    json_t *result = full_result("--set caches.l2.prefetcher=stream --set caches.l3.size=64KiB -- ./fill");
    cr_expect_lt(value_of(result, "memory.accesses"), lines / 10);
    expect_about(value_of(result, "memory.reads"), lines, 0.001);
    expect_about(value_of(result, "memory.writes"), lines, 0.012);
    expect_about(value_of(result, "l3.requests"), 2 * lines, 0.012);
    cr_expect_eq(value_of(result, "memory.requests"), value_of(result, "l3.reads") + value_of(result, "l3.writebacks"));
    expect_about(value_of(result, "memory.read_gb_per_s"), 64 * lines / (value_of(result, "cycles") / 3.5), 0.001);
}

Test(limits, a_stream_asks_again_for_what_was_dropped)
{
    build("walk", "", DEPENDENT_LOAD, 30000);
    json_t *result = full_result("--set caches.l1d.prefetcher=stream -- ./walk");
    cr_expect_eq(value_of(result, "l1d.misses"), 3);
    cr_expect_gt(value_of(result, "l1d.prefetcher.dropped"), 1000);
    cr_expect_eq(value_of(full_result("--set caches.l1d.prefetcher=stream --set caches.l1d.mshrs=32 -- ./walk"),
                          "l1d.prefetcher.dropped"),
                 0);
}

/* Two coroutines pass control to each other, by the last row of the ISA manual's table of hints for jalr. */
Test(limits, a_call_can_return_first)
{
    build("swap", "jal t0, 2f\n j 1f\n2: jalr ra, 0(t0)\n j 2b", "jalr t0, 0(ra)", 1000);
    json_t *result = full_result("-- ./swap");
    cr_expect(value_of(result, "ras.accesses") == 2001 && value_of(result, "ras.misses") == 0);
    cr_expect_eq(value_of(result, "indirect.accesses"), 0);
}

Test(limits, a_timed_machine_gives_rdcycle_its_cycles)
{
    write_text("timer.c", "#include <stdio.h>\nint main(void) { unsigned long a, b, x = 1L << 60, last = 0, back = 0;\n"
                          "for (int i = 0; i < 3000; i++) { asm volatile(\"rdcycle %0\" : \"=r\"(a));\n"
                          "for (int j = 0; j < 5; j++) asm volatile(\"divu %0, %0, %1\" : \"+r\"(x) : \"r\"(1L));\n"
                          "asm volatile(\"rdcycle %0\" : \"=r\"(b)); back += a < last; last = b; }\n"
                          "printf(\"%lu %lu\", b - a, back); }\n");
    succeed(GUEST_CC " -O2 -static timer.c -o timer");
    for (unsigned skip = 0; skip <= 30000; skip += 30000) {
        succeed("livesim full --timed --skip %u --guest-output out -- ./timer", skip);
        char *rest;
        expect_about(strtod(read_text("out"), &rest), 5 * 20, 0.05);
        cr_expect_str_eq(rest, " 0");
    }
}

/* Every iteration misses with a load and a store, which take 145 cycles where they are waited for, and 14.1 each where
 * they overlap. */
Test(limits, a_fence_waits_only_for_what_it_orders)
{
    static const struct {
        const char *fence;
        double ooo, inorder;
    } cases[] = {{".word 0x0100000f", 28.2, 28.2}, {"fence w, w", 28.2, 28.2}, {"fence rw, w", 28.2, 146},
                 {"fence r, rw", 146, 146},        {"fence.tso", 146, 146},    {"fence rw, rw", 291, 148}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        build("fenced", "", text("ld t1, 0(a0)\n sd s0, 64(a0)\n %s\n addi a0, a0, 128", cases[i].fence), 5000);
        expect_about(value_of(full_result("-- ./fenced"), "cycles") / 5000, cases[i].ooo, 0.03);
        expect_about(value_of(full_result("--set core=inorder -- ./fenced"), "cycles") / 5000, cases[i].inorder, 0.03);
    }
}

#define ONE_CHANNEL                                                                                 \
    "--set memory=dram --set memory.channels=1 --set caches.l1d.mshrs=64 --set caches.l2.mshrs=64 " \
    "--set caches.l3.mshrs=64 --set caches.l3.size=64KiB --set frequency=4GHz --set core.rob=512 "

static double nanoseconds_each(const char *arguments, const char *metric)
{
    json_t *result = full_result(ONE_CHANNEL "%s", arguments);
    return value_of(result, "cycles") / 4 / value_of(result, metric);
}

Test(limits, dram_keeps_to_the_timing_of_ddr4)
{
    build("rows", "li a1, 8192 + 64\n mv a2, a0\n li a3, (1 << 26) - 1\n li a4, 0",
          "ld t1, 0(a0)\n add a4, a4, a1\n and a4, a4, a3\n add a0, a2, a4", 50000);
    const char *closed = "--set memory.pages=closed --set memory.banks=256 --set memory.rfc=0";
    expect_about(nanoseconds_each(text("%s -- ./rows", closed), "memory.reads"), 21.25 / 4, 0.02);
    expect_about(nanoseconds_each(text("%s --set memory.faw=0 --set memory.rrd=8 -- ./rows", closed), "memory.reads"),
                 8, 0.02);
    expect_about(
        nanoseconds_each(text("%s --set memory.faw=80 --set memory.ranks=2 -- ./rows", closed), "memory.reads"),
        80.0 / 8, 0.1);

    /* With a burst of 10 ns, the bus is the only limit. */
    build("reads", "", "ld t1, 0(a0)" NEXT_LINE, 100000);
    build("writes", "", "sd s0, 0(a0)" NEXT_LINE, 100000);
    expect_about(nanoseconds_each("--set memory.bandwidth=6.4 -- ./reads", "memory.reads"), 10 / (1 - 350.0 / 7800),
                 0.01);
    expect_about(
        nanoseconds_each("--set memory.bandwidth=6.4 --set memory.rfc=0 --set memory.turnaround=160 -- ./writes",
                         "memory.requests"),
        10 + 160.0 / (2 * 32), 0.02);
    expect_refusal(2, "memory.rfc: refreshing for 5000 ns",
                   "livesim full --set memory=dram --set memory.rfc=5000 image");
    expect_refusal(2, "do not divide among 3 ranks", "livesim full --set memory=dram --set memory.ranks=3 image");
}

Test(limits, a_core_that_runs_ahead_gives_an_error_and_no_number)
{
    succeed("sed 's/stall(self, response.cycle - self->cycle - port->latency_cycles,/stall(self, 0,/' " SOURCE_DIR
            "/templates/core.c >hasty.c && ! cmp -s hasty.c " SOURCE_DIR "/templates/core.c");
    build("loads", "", "ld t1, 0(a0)" NEXT_LINE, 200000);
    expect_refusal(1, "broke the law of ", "livesim full --set core=./hasty.c -- ./loads");
    struct ran ran = shell("livesim plugin check hasty.c");
    cr_expect(ran.status == 1 && strstr(ran.output, "laws          FAILED") && strstr(ran.output, "law of the backlog"),
              "%s", ran.output);
}

Test(limits, a_plugin_is_checked_wherever_its_machine_has_it)
{
    write_text("early.c", "#include <livesim/plugin.h>\nstruct early { struct livesim_host *host; };\n"
                          "static struct livesim_response serve(void *self, const struct livesim_request *request) {\n"
                          "struct livesim_host *host = ((struct early *)self)->host;\n"
                          "return host->name[1] == '3' ? host->next->access(host->next->instance, request)\n"
                          ": livesim_access(host->next, request); }\n"
                          "static bool create(void *self, struct livesim_host *host) {\n"
                          "((struct early *)self)->host = host; return true; }\n"
                          "static const struct livesim_memory_functions functions = {serve};\n"
                          "LIVESIM_PLUGIN(CACHE, struct early, functions, .name = \"early\", .create = create, .serves "
                          "= LIVESIM_SERVES_NO_PARTS);\n");
    write_text("m.yaml", "extends: hp\ncaches: {l3: {plugin: ./early.c}}\n");
    cr_expect(strstr(succeed("livesim plugin check early.c").output, "as caches.l2 of hp"));
    struct ran ran = shell("livesim plugin check -m m.yaml early.c");
    cr_expect(ran.status == 1 && strstr(ran.output, "as caches.l3 of m.yaml") && strstr(ran.output, "law of traffic"),
              "%s%s", ran.output, ran.errors);
}

/* With assertions on, the level above notices first. */
#ifdef LIVESIM_CHECKED
#define TOO_EARLY "response.cycle >= start does not hold"
#else
#define TOO_EARLY "broke the law of time"
#endif

/* The templates, each with one line changed. */
Test(limits, each_law_has_a_plugin_that_breaks_it)
{
    static const struct {
        const char *kind, *change, *law;
    } cases[] = {
        {"core", "s/self->cycle++;/self->cycle += uop->pc % 32 < 4;/; s/->host = host;/& host->limits->width = 2;/",
         "width"},
        {"core", "s/self->cycle++;/self->cycle += uop->pc % 32 < 4;/; s/->host = host;/& host->limits->ports[0] = 1;/",
         "ports"},
        {"core",
         "s/stall(self, response.cycle - self->cycle - port->latency_cycles,/stall(self, 0,/; "
         "s/->host = host;/& host->limits->misses_in_flight = 8192;/",
         "miss registers"},
    };
    build("sums", "", "addi t1, t1, 1", 100000);
    build("loads", "", "ld t1, 0(a0)" NEXT_LINE, 200000);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        succeed("sed '%s' " SOURCE_DIR "/templates/%s.c >bad%zu.c", cases[i].change, cases[i].kind, i);
        expect_refusal(1, text("broke the law of %s", cases[i].law),
                       text("livesim full --set %s=./bad%zu.c -- ./%s", cases[i].kind, i, i < 2 ? "sums" : "loads"));
    }
    static const char *const levels[][4] = {
        {"MEMORY", "memory", "host->limits->bytes_per_second = 1e6", "broke the law of bandwidth"},
        {"CACHE", "caches.l2.plugin", "host->level->late_prefetches = 1", "broke the law of counts"},
        {"CACHE", "caches.l2.plugin", "*(uint64_t *)self = 1", TOO_EARLY}};
    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        write_text(
            text("level%zu.c", i),
            text("#include <livesim/plugin.h>\nstatic struct livesim_response serve(void *self, const struct "
                 "livesim_request *request) { return (struct livesim_response){request->cycle - *(uint64_t *)self}; }\n"
                 "static bool create(void *self, struct livesim_host *host) { %s; return true; }\n"
                 "static const struct livesim_memory_functions functions = {serve};\n"
                 "LIVESIM_PLUGIN(%s, uint64_t, functions, .name = \"bad\", .create = create, "
                 ".serves = LIVESIM_SERVES_NO_PARTS);\n",
                 levels[i][2], levels[i][0]));
        expect_refusal(1, levels[i][3], text("livesim full --set %s=./level%zu.c -- ./loads", levels[i][1], i));
    }
}

/* A store, a load that takes its value from the store queue in 4 cycles, and then two cycles for the
 * additions and the branch. */
Test(limits, an_in_order_core_forwards_a_store_to_a_load)
{
    build("chain", "", "sd t1, 0(a0)\n ld t1, 0(a0)\n addi t1, t1, 1", 100000);
    expect_about(value_of(full_result("--set core=inorder --set caches.l1d.latency=8 -- ./chain"), "cycles"),
                 100000 * (1 + 4 + 2), 0.01);
    expect_about(
        value_of(full_result("--set core=inorder --set caches.l1d.latency=12 --set core.forward_latency=7 -- ./chain"),
                 "cycles"),
        100000 * (1 + 7 + 2), 0.01);
}

Test(limits, parameters_that_contradict_each_other_are_refused)
{
    static const char *const cases[][2] = {
        {"btb.entries=4 --set btb.ways=8", "8 ways are more than its 4 entries"},
        {"bpred=tage --set bpred.min_history=9 --set bpred.max_history=8", "8 is less than min_history"},
        {"bpred=ogehl --set bpred.min_history=9 --set bpred.max_history=8", "8 is less than min_history"},
        {"bpred=tage --set bpred.min_tag_bits=9 --set bpred.max_tag_bits=8", "8 is less than min_tag_bits"},
        {"caches.l1d.replacement=drrip", "need 128 sets, and the level has 64"},
        {"caches.l2.prefetcher=bestoffset --set caches.l2.prefetcher.page=5000", "not a power of two"},
        {"memory=radix", "not main memory"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_refusal(2, cases[i][1], text("livesim full --set %s image:small", cases[i][0]));
}
