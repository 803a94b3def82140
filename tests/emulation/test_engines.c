/* Both engines against QEMU, instruction by instruction. */
#include "base/host.h"
#include "core/checkpoint/livecache.h"
#include "core/emulation/riscv/x86/translator.h"
#include "tests/random_program.h"
#include "tests/support.h"

#include <string.h>

SUITE(engines);

static void assemble(const char *source)
{
    write_text("program.s", source);
    succeed(GUEST_CC " -march=rv64gc_zba_zbb_zbs -nostdlib -static program.s -o program");
}

static struct buffer file_content(const char *path)
{
    struct buffer content = {0};
    struct error error;
    cr_assert(read_file(path, SIZE_MAX, &content, &error));
    keep(content.data);
    return content;
}

static void compare_records(const struct random_program *program, const char *run)
{
    struct buffer expected = file_content("qemu.log"), actual = file_content("ours.log");
    const struct record *theirs = (struct record *)expected.data, *ours = (struct record *)actual.data;
    cr_assert(expected.size > program->steps.count * sizeof *theirs);
    for (size_t i = 0; i < smaller(expected.size, actual.size) / sizeof *ours; i++)
        if (memcmp(&ours[i], &theirs[i], sizeof *ours) != 0)
            cr_assert_fail("%s, step %u: %s\nQEMU: %#lx, flags %#x\nours: %#lx, flags %#x, at step %u", run,
                           theirs[i].step, program->steps.items[theirs[i].step], theirs[i].result, theirs[i].fflags,
                           ours[i].result, ours[i].fflags, ours[i].step);
    cr_assert_eq(actual.size, expected.size, "%s", run);
}

/* Runs in slices of `slice` instructions, and returns how many there were in all. */
static uint64_t run_program(enum engine engine, bool stamped, uint64_t slice)
{
    struct world world = world_writing_to("ours.log");
    struct livecache livecache = {0};
    struct error error;
    cr_assert(!stamped || livecache_open(&livecache, 1 << 20, &error));
    struct guest *guest =
        guest_create(program_of("./program"), &world, engine, stamped ? &livecache.stamps : NULL, &error);
    cr_assert(guest, "%s", error.message);
    for (uint64_t until = slice; !guest_ended(guest); until += slice) {
        bool ran = stamped ? livecache_run(&livecache, guest, until, &error) : guest_run(guest, until, &error);
        if (!ran || (!guest_ended(guest) && guest_retired(guest) != until))
            cr_assert_fail("stopped at %lu for %lu: %s", guest_retired(guest), until, ran ? "" : error.message);
    }
    uint64_t retired = guest_retired(guest);
    guest_destroy(guest);
    livecache_close(&livecache);
    return retired;
}

Test(engines, agree_with_qemu_on_random_programs)
{
    const char *more = getenv("LIVESIM_RANDOM_PROGRAMS");
    for (uint64_t seed = 1; seed <= (more ? strtoull(more, NULL, 10) : 12); seed++) {
        struct random_program program;
        random_program_create(&program, seed, 12000);
        assemble((const char *)program.source.data);
        succeed("qemu-riscv64 ./program >qemu.log");
        uint64_t instructions = run_program(ENGINE_INTERPRETER, false, 1 << 30);
        compare_records(&program, text("seed %lu, interpreter", seed));
        for (int variant = 0; variant < 4 && translator_available(); variant++) {
            uint64_t count = run_program(variant == 1 ? ENGINE_PLAIN_TRANSLATOR : ENGINE_TRANSLATOR, variant == 2,
                                         variant == 3 ? 997 : 1 << 30);
            compare_records(&program, text("seed %lu, translator variant %d", seed, variant));
            cr_assert_eq(count, instructions);
        }
        buffer_free(&program.source);
        words_free(&program.steps);
    }
}

Test(engines, fault_as_qemu_does_and_say_where)
{
    static const char *const cases[][2] = {
        {"ld a0, 16(zero)", "load from unmapped address 0x10 at"},
        {"li s5, -8\nld a0, 0(s5)", "load from unmapped address 0xfffffffffffffff8"},
        {"li a1, 0x7f0000000000\nsb a0, 0(a1)", "store to unmapped address 0x7f0000000000"},
        {"lla a1, culprit\nld a2, 0(a1)\nli a3, 1 << 40\nadd a1, a1, a3\nfld fa0, 0(a1)",
         "load from unmapped address 0x100000"},
        {"lla a1, culprit\nsd a0, 0(a1)", "store to protected address"},
        {"lla a1, culprit\nandi a1, a1, -8\namoadd.d a0, a0, (a1)", "store to protected address"},
        {"addi a1, sp, -6\namoadd.w a0, a0, (a1)", "misaligned atomic access"},
        {"1: addi sp, sp, -1024\nsd a0, 0(sp)\nj 1b", "stack overflowed"},
        {"jalr sp", "jumped to where there is no code"},
        {"ebreak", "breakpoint"},
        {".2byte 0", "illegal instruction 0x00000000"},
        {".4byte 0x02005053", "illegal instruction 0x02005053"},
        {"fsrmi 5\nfadd.d fa0, fa0, fa0", "illegal instruction"},
        {"csrr a0, mstatus", "illegal instruction"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assemble(text(".globl _start\n_start: nop\n.type culprit, @function\nculprit:\n%s\nli a0, 0\nli a7, 93\necall\n"
                      ".size culprit, . - culprit\n.section .note.GNU-stack, \"\"\n",
                      cases[i][0]));
        int status = shell("ulimit -c 0; qemu-riscv64 ./program; exit $?").status;
        /* QEMU 7.2 raises the wrong one of the two signals for this. */
        status = strstr(cases[i][1], "misaligned") ? 128 + 7 : status;
        cr_assert_gt(status, 128, "%s", cases[i][0]);
        expect_refusal(status, cases[i][1], "livesim exec -- ./program");
        const char *message = shell("livesim exec --stats -- ./program").errors;
        cr_expect(strstr(message, "(culprit+0x"), "%s", message);
        cr_expect_str_eq(message, shell("livesim exec --stats --engine interpreter -- ./program").errors);
    }
}
