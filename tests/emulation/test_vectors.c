/* RVA23 beyond what QEMU 7.2 has, and what timing is told of vectors. */
#include "core/checkpoint/livecache.h"
#include "core/emulation/riscv/x86/translator.h"
#include "studies/pipeline/disassembly.h"
#include "tests/support.h"

#include <string.h>

SUITE(vectors);

enum { DATA = 0x200000, V = LIVESIM_FIRST_VECTOR_REGISTER, FA0 = LIVESIM_FIRST_FLOAT_REGISTER + 10 };

static size_t engine_count(void)
{
    return 1 + translator_available();
}

static const char *const engines[] = {"interpreter", "jit"};

/* bench/vectors.py --record writes the digests. */
Test(vectors, random_encodings_do_what_they_did_on_spike)
{
    size_t count;
    const struct words *rows = reference_rows("spike.csv", &count);
    for (unsigned vlen = 128; vlen <= 1024; vlen *= 2) {
        const char *expected = "";
        for (size_t i = 0; i < count; i++)
            if (strtoul(rows[i].items[0], NULL, 10) == vlen)
                expected = text("%s%s,%s,%s\n", expected, rows[i].items[1], rows[i].items[2], rows[i].items[3]);
        succeed(GUEST_CC " -DSEED=%u -DENCODINGS=%u -O2 -march=rv64gcv -mcmodel=medany -mno-relax -ffreestanding "
                         "-nostdlib -static -Wl,-N,-Ttext=0x80000000 " SOURCE_DIR
                         "/tests/guests/random_encodings.c -lgcc",
                vlen, 102400 / vlen);
        for (size_t i = 0; i < engine_count(); i++)
            cr_expect_str_eq(succeed("livesim exec --vlen %u --engine %s -- ./a.out", vlen, engines[i]).output,
                             expected, "VLEN %u, %s; bench/vectors.py --spike finds the instruction", vlen, engines[i]);
    }
}

Test(vectors, vectorised_builds_print_what_the_scalar_build_does_under_qemu)
{
    if (shell("command -v clang-19").status)
        cr_skip_test("clang-19 is not installed");
    succeed(GUEST_CC " -O2 -ffp-contract=off -static " SOURCE_DIR "/workloads/stereo.c -o scalar");
    const char *expected = succeed("qemu-riscv64 ./scalar 112 2").output;
    static const char *const flags[] = {"-O2 -march=rv64gcv",
                                        "-O3 -march=rv64gcv_zba_zbb_zbs_zcb_zfa_zicond_zvbb -mllvm "
                                        "-prefer-predicate-over-epilogue=predicate-else-scalar-epilogue"};
    for (size_t build = 0; build < COUNT_OF(flags); build++) {
        succeed("clang-19 --target=riscv64-linux-gnu -ffp-contract=off %s -c " SOURCE_DIR
                "/workloads/stereo.c && " GUEST_CC " -static stereo.o -o vectorised",
                flags[build]);
        double with_shortest = 0;
        for (unsigned vlen = 128; vlen <= 1024; vlen *= 2) {
            struct ran ran[COUNT_OF(engines)];
            for (size_t i = 0; i < engine_count(); i++) {
                ran[i] = succeed("livesim exec --stats --vlen %u --engine %s -- ./vectorised 112 2", vlen, engines[i]);
                cr_expect_str_eq(ran[i].output, expected, "%s, VLEN %u, %s", flags[build], vlen, engines[i]);
                cr_expect_str_eq(ran[i].errors, ran[0].errors);
            }
            double instructions = strtod(strchr(ran[0].errors, ' '), NULL);
            with_shortest = vlen == 128 ? instructions : with_shortest;
            cr_expect(vlen != 256 || instructions < 0.9 * with_shortest, "%s has not vectorised it", flags[build]);
        }
    }
}

/* a1 is DATA, where two pages are mapped. */
static void assemble(const char *body)
{
    write_text("program.s", text(".globl _start\n_start: li a1, %d\n.type culprit, @function\nculprit:\n%s\n"
                                 ".size culprit, . - culprit\nli a0, 0\nli a7, 93\necall\n.bss\n.zero 8192\n",
                                 DATA, body));
    succeed(GUEST_CC " -march=rv64gv_zicboz -nostdlib -static -Wl,-Tbss=%#x program.s -o program", DATA);
}

Test(vectors, a_reserved_encoding_or_a_fault_is_reported_with_its_symbol)
{
    static const char *const cases[][2] = {
        {".insn 0x36000057", "illegal instruction 0x36000057 at"},                       /* no such funct6 */
        {"vsetivli t0, 4, e8, m2, ta, ma\nvadd.vv v1, v2, v4", "illegal instruction"},   /* an odd group */
        {"vsetivli t0, 4, e64, m1, ta, ma\nvwadd.vv v2, v4, v5", "illegal instruction"}, /* too wide */
        {"vsetivli t0, 4, e64, mf2, ta, ma\nvle8.v v2, (a1)", "illegal instruction"},    /* no such type */
        {"vsetivli t0, 4, e32, m1, ta, ma\nli t0, 4096\nvlse32.v v2, (a1), t0", "load from unmapped address 0x202000"},
        {"li a1, 0x201fff\nvs1r.v v2, (a1)", "store to unmapped address 0x202000"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assemble(cases[i][0]);
        for (size_t j = 0; j < engine_count(); j++) {
            const char *command = text("livesim exec --engine %s -- ./program", engines[j]);
            expect_refusal(strstr(cases[i][1], "illegal") ? 128 + 4 : 128 + 11, cases[i][1], command);
            cr_expect(strstr(shell("%s", command).errors, "(culprit+0x"));
        }
    }
}

/* It exits with 0 only if each access reached the address without its tag. */
Test(vectors, tags_are_ignored_by_atomics_once_the_program_has_asked)
{
    const char *accesses = "li a1, 0x200ff8 + (0x55 << 57)\nli a2, 5\nsd a2, 0(a1)\namoadd.d a3, a2, (a1)\n"
                           "lr.d a3, (a1)\nli a1, 0x200ff8\naddi a3, a3, -10\nsc.d a4, a3, (a1)\nld a0, 0(a1)\n"
                           "or a0, a0, a4\ncsrr a4, hpmcounter31\nor a0, a0, a4\nli a7, 93\necall";
    for (int asks = 0; asks < 2; asks++) {
        assemble(text("li a0, 55\nli a1, %d << 24\nli a7, 167\necall\n%s", 7 * asks, accesses));
        for (size_t i = 0; i < engine_count(); i++)
            cr_expect_eq(shell("livesim exec --engine %s -- ./program", engines[i]).status, asks ? 0 : 128 + 11);
    }
}

static struct guest *start(enum engine engine, unsigned vlen, struct stamps *stamps)
{
    struct world world = world_writing_to("output");
    struct error error;
    struct guest *guest = guest_create(program_of("./program"), &world, engine, stamps, &error);
    cr_assert(guest, "%s", error.message);
    guest->process.cpu->vector.register_bytes = vlen / 8;
    return guest;
}

static const char *group(unsigned name, unsigned registers)
{
    const char *first = name >= V ? text("v%u", name - V) : name >= FA0 ? text("fa%u", name - FA0) : text("x%u", name);
    return !name ? "-" : registers > 1 ? text("%s*%u", first, registers) : first;
}

static const char *summary(const struct livesim_uop *each, const uint64_t *addresses)
{
    static const char *const patterns[] = {"each", "reduce", "permute", "unit", "strided", "indexed"},
                             *const operations[] = {"int", "mul", "div", "fadd", "fmul", "fdiv", "load", "store"};
    const char *said = text("%s %s %ux%ux%u %s <-", operations[each->operation], patterns[each->vector.pattern],
                            each->vector.length, each->vector.fields, each->vector.element_bytes,
                            group(each->destinations[0], each->vector.destination_registers));
    for (unsigned i = 0; i < sizeof each->sources && each->sources[i]; i++)
        said = text("%s %s", said, group(each->sources[i], each->vector.source_registers[i]));
    for (unsigned i = 0; i < each->loads + each->stores; i++)
        said = text("%s @%lu+%u", said, addresses[i] - DATA, each->access_bytes);
    return livesim_is_float(each->operation) ? text("%s traits %u", said, each->is_single + 2 * each->is_float_move)
                                             : said;
}

/* The last vector instruction of each program, at VLEN 256: length x fields x bytes, and addresses from DATA. */
Test(vectors, timing_is_told_the_groups_the_length_and_the_lines)
{
    static const char *const cases[][2] = {
        {"vsetivli t0, 9, e32, m2, ta, ma\nvadd.vx v2, v4, a2", "int each 9x1x4 v2*2 <- x12 v4*2"},
        {"vsetivli t0, 9, e32, m2, tu, ma\nvmul.vv v2, v4, v6", "mul each 9x1x4 v2*2 <- v4*2 v6*2 v2*2"},
        {"vsetivli t0, 16, e32, m2, tu, mu\nvdiv.vv v2, v4, v6", "div each 16x1x4 v2*2 <- v4*2 v6*2"},
        {"vsetivli t0, 3, e8, m1, ta, mu\nvadd.vi v1, v2, 1, v0.t", "int each 3x1x1 v1 <- v2 v1 v0"},
        {"vsetivli t0, 3, e8, m1, ta, mu\nvmerge.vvm v1, v2, v3, v0", "int each 3x1x1 v1 <- v2 v3 v0"},
        {"vsetivli t0, 31, e32, m4, ta, ma\nvfwmacc.vf v8, fa0, v4, v0.t",
         "fmul each 31x1x8 v8*8 <- fa0 v4*4 v8*8 v0 traits 0"},
        {"vsetivli t0, 7, e32, m4, ta, ma\nvmflt.vv v1, v4, v8", "fadd each 7x1x4 v1 <- v4*4 v8*4 traits 3"},
        {"vsetivli t0, 7, e32, m4, ta, ma\nvfredosum.vs v1, v4, v2", "fadd reduce 7x1x4 v1 <- v4*4 v2 traits 1"},
        {"vsetivli t0, 7, e16, m2, ta, ma\nvrgather.vv v2, v4, v6", "int permute 7x1x2 v2*2 <- v4*2 v6*2"},
        {"vsetivli t0, 17, e64, m8, ta, ma\nvmand.mm v1, v2, v3", "int each 3x1x1 v1 <- v2 v3"},
        {"vsetivli t0, 17, e64, m8, ta, ma\nvmv.x.s a2, v3", "int each 1x1x8 x12 <- v3"},
        {"vsetivli t0, 1, e16, m1, ta, ma\nvmv4r.v v4, v8", "int each 64x1x2 v4*4 <- v8*4"},
        {"vsetivli t0, 30, e8, m1, ta, ma\naddi a1, a1, 40\nvle32.v v4, (a1)",
         "load unit 30x1x4 v4*4 <- x11 @40+16 @64+16 @128+16"},
        {"vl4re16.v v4, (a1)", "load unit 64x1x2 v4*4 <- x11 @0+64 @64+64"},
        {"vsetivli t0, 8, e32, m1, ta, ma\nvsseg3e32.v v4, (a1)", "store unit 8x3x4 - <- x11 v4*3 @0+32 @64+32"},
        {"vsetivli t0, 3, e64, m1, ta, ma\naddi a1, a1, 124\nli a2, -40\nvlse64.v v4, (a1), a2",
         "load strided 3x1x8 v4 <- x11 x12 @124+4 @128+4 @84+4 @44+4"},
        {"vsetivli t0, 4, e16, m1, ta, ma\nvid.v v2\nvsll.vi v2, v2, 7\nvmv.v.i v0, 10\n"
         "vsetivli t0, 4, e64, m2, ta, ma\nvsuxei16.v v4, (a1), v2, v0.t",
         "store indexed 4x1x8 - <- x11 v2 v4*2 v0 @128+8 @384+8"},
        {"vsetivli t0, 8, e8, m1, ta, ma\nvle8.v v4, (zero), v0.t", "int unit 8x1x1 v4 <- v0"},
        {"vsetivli t0, 8, e8, m1, ta, ma\nli a1, 0x201ffd\nvle8ff.v v4, (a1)", "load unit 3x1x1 v4 <- x11 @8189+2"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assemble(cases[i][0]);
        struct guest *guest = start(ENGINE_INTERPRETER, 256, NULL);
        const char *last = "";
        for (struct trace trace; guest->source.next(&guest->source, 1, &trace, &(struct error){0}) && trace.count;)
            last =
                livesim_is_vector(trace.runs->block->uops) ? summary(trace.runs->block->uops, trace.addresses) : last;
        cr_expect_str_eq(last, cases[i][1], "%s: %s", cases[i][0], last);
        guest_destroy(guest);
    }
}

struct tally {
    struct follower follower;
    uint64_t loads, stores, sum; /* of vector instructions */
};

static void on_trace(struct follower *follower, struct trace *trace)
{
    struct tally *tally = (struct tally *)follower;
    size_t used = 0;
    FOR_EACH_EXECUTED (each, trace) {
        bool counts = livesim_is_vector(each.instruction);
        tally->loads += counts ? each.instruction->loads : 0;
        tally->stores += counts ? each.instruction->stores : 0;
        for (size_t end = used + livesim_address_count(each.instruction); used < end; used++)
            tally->sum += counts * (trace->addresses[used] - DATA);
    }
    cr_assert(used == trace->address_count && used <= TRACE_ADDRESSES);
}

/* The 1024 indices alternate between two lines, so there are more operands than one micro-operation has. */
Test(vectors, a_follower_sees_every_access_and_no_trace_overflows)
{
    enum { ROUNDS = 50 };
    assemble(text("li a3, %d\nvsetvli t0, zero, e8, m8, ta, ma\nvid.v v8\nvand.vi v8, v8, 1\nvsll.vi v8, v8, 6\n"
                  "1: vluxei8.v v16, (a1), v8\n.rept 100\namoadd.w zero, zero, (a1)\n.endr\n"
                  ".rept 40\nvse8.v v24, (a1)\n.endr\naddi a3, a3, -1\nbnez a3, 1b",
                  ROUNDS));
    for (size_t i = 0; i < engine_count(); i++) {
        struct tally tally = {.follower = {on_trace}};
        struct guest *guest = start(i ? ENGINE_TRANSLATOR : ENGINE_INTERPRETER, 1024, NULL);
        guest->follower = &tally.follower;
        cr_assert(guest_run(guest, UINT32_MAX, &(struct error){0}));
        cr_expect_eq(tally.loads, ROUNDS * 1024);
        cr_expect_eq(tally.stores, ROUNDS * 40 * 16);
        cr_expect_eq(tally.sum, ROUNDS * 64 * (512 + 40 * (15 * 16 / 2)));
        guest_destroy(guest);
    }
}

/* Lists the lines of data that the assembled code has read or written. */
static const char *stamped_lines(enum engine engine, unsigned vector_bits)
{
    struct livecache livecache = {0};
    struct error error;
    cr_assert(livecache_open(&livecache, 1 << 20, &error));
    struct guest *guest = start(engine, vector_bits, &livecache.stamps);
    cr_assert(livecache_run(&livecache, guest, 1000, &error));
    const struct stamp *lines = &livecache.stamps.lines[DATA / LINE_BYTES];
    const char *seen = "";
    for (unsigned line = 0; line < 128; line++)
        if (lines[line].read || lines[line].written)
            seen = text("%s%s%s%u ", seen, lines[line].read ? "r" : "", lines[line].written ? "w" : "", line);
    guest_destroy(guest);
    livecache_close(&livecache);
    return seen;
}

Test(vectors, both_engines_stamp_the_lines_of_active_elements)
{
    assemble("vsetivli t0, 4, e64, m2, ta, ma\naddi a2, a1, 56\nvle64.v v2, (a2)\nvmv.v.i v0, 13\nli a2, 1024\n"
             "addi a3, a1, 256\nvsse64.v v2, (a3), a2, v0.t\naddi a3, a1, 650\ncbo.zero (a3)");
    for (size_t i = 0; i < engine_count(); i++)
        cr_expect_str_eq(stamped_lines(i ? ENGINE_TRANSLATOR : ENGINE_INTERPRETER, 128), "r0 r1 w4 w10 w36 w52 ");
}

/* Only the last of 1024 runs is in the third line. */
Test(vectors, both_engines_stamp_every_line_of_the_longest_access)
{
    assemble("vsetvli t0, zero, e8, m8, ta, ma\n"
             "vid.v v16\nvand.vi v16, v16, 1\nvsll.vi v16, v16, 6\nli t1, 128\nvslide1down.vx v16, v16, t1\n"
             "vsuxei8.v v24, (a1), v16");
    for (size_t i = 0; i < engine_count(); i++)
        cr_expect_str_eq(stamped_lines(i ? ENGINE_TRANSLATOR : ENGINE_INTERPRETER, 1024), "w0 w1 w2 ");
}

static uint32_t line_of_code[LINE_BYTES / 4];

static uint8_t *locate(struct guest_memory *memory, uint64_t address, enum access access)
{
    (void)memory, (void)address, (void)access;
    return (uint8_t *)line_of_code;
}

/* Every function code and form, with every value of the field that may select among them. */
Test(vectors, the_disassembly_is_that_of_objdump)
{
    static const uint32_t majors[] = {0x57, 0x07, 0x27};
    struct buffer source = {0};
    for (uint32_t i = 0; i < 3 << 15; i++) {
        uint32_t major = majors[i >> 15], field = i & 31, funct3 = i >> 5 & 7, top = i >> 8 & 127;
        uint32_t registers = major == 0x57
                                 ? field << 15 | (top / 2 % 8 == 7 || top / 2 == 0x10 || top / 2 == 0x14 ? 0 : 16) << 20
                                 : 10 << 15 | field << 20;
        if (major == 0x57 || funct3 == 0 || funct3 > 4)
            buffer_print(&source, ".insn %#x\n", major | 8 << 7 | funct3 << 12 | registers | top << 25);
    }
    write_file("all.s", source.data, source.size);
    buffer_free(&source);
    succeed(GUEST_CC " -march=rv64gv -c all.s && $(" GUEST_CC " -print-prog-name=objdump) -d -M no-aliases all.o | "
                     "sed -nE 's/,/, /g; s/^ *[0-9a-f]+:\\t([0-9a-f]{8}) +\\t(v)/\\1 \\2/p' | tr '\\t' ' ' >listing");
    struct words lines = {0};
    struct guest_memory memory = {.locate = locate, .granule_bits = LINE_BITS};
    words_split_filled(&lines, read_text("listing"), '\n');
    cr_assert_gt(lines.count, 20000);
    for (size_t i = 0; i < lines.count; i++) {
        char *rest;
        line_of_code[0] = (uint32_t)strtoul(lines.items[i], &rest, 16);
        struct disassembly ours = disassemble(&memory, &(struct livesim_uop){0});
        if (strcmp(ours.text, rest + 1) != 0)
            cr_assert_fail("%s, and ours is %s", lines.items[i], ours.text);
    }
    words_free(&lines);
}
