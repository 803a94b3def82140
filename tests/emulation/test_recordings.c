/* Programs and systems through QEMU. The costs follow from `hp`: four instructions a cycle, two loads and one store;
 * 4 cycles for a load, 3 for a product of integers or a sum of floats, and 5 for a product of floats. */
#include "tests/support.h"

#include <math.h>

SUITE(recordings);

#define SOURCES SOURCE_DIR "/tests/recordings/"
#define ASSERT_NEAR(value, expected, share, what) \
    cr_expect(fabs((value) / (expected)-1) <= (share), "%s: %g, and not %g", what, (double)(value), (double)(expected))

enum { ROUNDS = 4000 };

/* The data begins with its own address. */
static void assemble_x86(const char *body)
{
    write_text(
        "k.s",
        text(".intel_syntax noprefix\n.globl _start, round, leave_loop\n"
             "_start: lea rsi, data[rip]\nmov [rsi], rsi\nmov r8d, %d\n.balign 64\nround: %s\ndec r8\njnz round\n"
             "leave_loop: mov eax, 231\nxor edi, edi\nsyscall\n.bss\n.balign 4096\ndata: .skip 8192\n",
             ROUNDS, body));
    succeed("cc -nostdlib -static k.s -o k");
}

static void assemble_aarch64(const char *body)
{
    write_text("k.s", text(".arch armv8.2-a+dotprod\n.globl _start, round, leave_loop\n"
                           "_start: adrp x0, data\nstp x0, x0, [x0]\nmov x8, %d\n.balign 64\nround: %s\nsub x8, x8, "
                           "1\ncbnz x8, round\n"
                           "leave_loop: mov x8, 94\nmov x0, 0\nsvc 0\n.bss\n.balign 4096\ndata: .skip 8192\n",
                           ROUNDS, body));
    succeed("aarch64-linux-gnu-as k.s -o k.o && aarch64-linux-gnu-ld k.o -o k");
}

struct kernel {
    const char *body;
    double instructions, cycles; /* of a round, without the loop's two instructions */
};

static void expect_costs(void (*assemble)(const char *body), const struct kernel *kernels, size_t count)
{
    for (const struct kernel *each = kernels; each < kernels + count; each++) {
        assemble(each->body);
        json_t *result = full_result("--start round --skip 2000 --stop leave_loop -- ./k");
        double rounds = ROUNDS - 2000 / (each->instructions + 2);
        ASSERT_NEAR(number_of(result, "instructions") / rounds, each->instructions + 2, 1e-9, each->body);
        ASSERT_NEAR(value_of(result, "cycles") / rounds, each->cycles, 0.03, each->body);
    }
}

/* It writes the first 416 bytes, a header in the ninth line, and the upper halves of 16 registers in four more. */
Test(recordings, every_line_of_an_instruction_with_many_operands_is_kept)
{
    assemble_x86("mov eax, 7; xor edx, edx; mov rbx, r8; shl rbx, 10; lea rdi, areas[rip]; xsave [rdi + rbx]\n"
                 ".pushsection .bss; .balign 64; areas: .skip 1 << 22; .popsection");
    for (size_t core = 0; core < 2; core++)
        cr_expect_eq(
            value_of(full_result("--set core=%s --start round --stop leave_loop -- ./k", core ? "inorder" : "ooo"),
                     "l1d.misses"),
            ROUNDS * (7 + 1 + 4));
}

Test(recordings, x86_kernels_cost_what_the_machine_says)
{
    static const struct kernel kernels[] = {
        {".rept 2; adc rax, 1; adc rbx, 1; adc rcx, 1; adc rdx, 1; .endr", 8, 8},
        {".rept 2; add rax, 1; add rbx, 1; add rcx, 1; add rdx, 1; .endr; nop; nop", 10, 3},
        {".rept 8; add rax, [rsi]; .endr", 8, 8},
        {".rept 4; imul rax, [rsi]; .endr", 4, 12},
        {".rept 4; mov rsi, [rsi]; .endr", 4, 16},
        {"imul rax, rax; imul rax, rax; xor eax, eax; nop; nop; nop; nop; nop; nop; nop", 10, 3},
        {"push r9; push r10; push r11; push r12; pop rax; pop rbx; pop rcx; pop rdx", 8, 4},
        {"lea rsi, data[rip]; lea rdi, [rsi + 4096]; mov ecx, 256; rep movsq", 3 + 2048. / 64, 2048. / 64},
        {".rept 4; vaddps ymm0, ymm0, ymm1; .endr", 4, 12},
        {".rept 4; vfmadd231pd ymm0, ymm1, [rsi + 64]; .endr", 4, 20},
        {".rept 8; vpaddd ymm0, ymm0, ymm1; .endr", 8, 8},
        {".rept 12; vmovaps ymm0, [rsi]; .endr", 12, 6},
    };
    expect_costs(assemble_x86, kernels, COUNT_OF(kernels));
}

Test(recordings, aarch64_kernels_cost_what_the_machine_says)
{
    static const struct kernel kernels[] = {
        {".rept 2; adcs x1, x1, x9; adcs x2, x2, x9; adcs x3, x3, x9; adcs x4, x4, x9; .endr", 8, 8},
        {".rept 4; cmp x1, x2; csel x1, x3, x4, lt; .endr", 8, 8},
        {".rept 12; ldp x1, x2, [x0]; .endr", 12, 6},
        {".rept 4; ldp x1, x0, [x0]; .endr", 4, 16},
        {".rept 4; stp x9, x10, [sp, -16]!; .endr; .rept 4; ldp x1, x2, [sp], 16; .endr", 8, 4},
        {".rept 4; madd x1, x9, x10, x1; .endr", 4, 12},
        {".rept 4; fadd v0.4s, v0.4s, v1.4s; .endr", 4, 12},
        {".rept 4; fmla v0.2d, v1.2d, v2.2d; .endr", 4, 20},
        {".rept 12; ld1 {v0.16b, v1.16b}, [x0]; .endr", 12, 6},
    };
    expect_costs(assemble_aarch64, kernels, COUNT_OF(kernels));
}

Test(recordings, riscv_is_the_same_in_qemu_as_in_our_emulator)
{
    const char *command = WORKLOADS "image 128 1";
    succeed("livesim record -o image.lsr -- %s", command);
    json_t *own = full_result("-- %s", command), *recorded = full_result("image.lsr");
    ASSERT_NEAR(number_of(recorded, "instructions"), number_of(own, "instructions"), 0.001, "instructions");
    ASSERT_NEAR(value_of(recorded, "cpi"), value_of(own, "cpi"), 0.01, "cpi");
}

Test(recordings, threads_share_a_core_or_have_one_each)
{
    const double chain_cycles = 3 * 2e6;
    succeed("cc -O1 -pthread -I" SOURCE_DIR "/core/include " SOURCES "workers.c -o workers && mkdir scratch");
    struct ran ran = succeed("TMPDIR=scratch livesim full --hotspots --json -- ./workers");
    ASSERT_NEAR(value_of(result_of(ran), "cycles"), 2 * chain_cycles, 0.03, "one core");
    cr_expect(strstr(ran.output, "\"multiply\""), "%s", ran.output);
    cr_expect_str_empty(succeed("ls -A scratch").output);
    /* They overlap even if the host runs them one after the other. */
    json_t *two = result_of(
        succeed("taskset -c $(cut -d' ' -f39 /proc/self/stat) livesim full --json --set cores=3 -- ./workers"));
    ASSERT_NEAR(value_of(two, "cores.1.instructions"), value_of(two, "cores.2.instructions"), 0.03, "a core each");
    ASSERT_NEAR(value_of(two, "cycles"), chain_cycles, 0.05, "their cycles");

    succeed("livesim setup --window 20K --lead 20K --checkpoints 40 --save workers.lpl -- ./workers");
    json_t *sampled = run_result("-m flagship workers.lpl");
    ASSERT_NEAR(value_of(sampled, "cpi"), value_of(full_result("-m flagship -- ./workers"), "cpi"), 0.03, "library");
    cr_expect(strstr(succeed("livesim pipeline --at multiply workers.lpl").output, "imul r"));
}

Test(recordings, wrong_paths_follow_the_recorded_code)
{
    assemble_x86("imul rax, rax, 69069; inc rax; bt rax, 20; jc 1f; add rbx, 1; 1:");
    cr_expect(value_of(full_result("-m flagship -- ./k"), "wrong_path.instructions") > 5 * ROUNDS);
}

static const char *riscv_system(int processors, int sleep_ticks)
{
    succeed(
        "%s -nostdlib -static -Wl,-Ttext=0x80000000,--build-id=none,-N -Wa,--defsym,ROUNDS=200,--defsym,PROCESSORS=%d,"
        "--defsym,SLEEP=%d " SOURCES "kernel.s -o kernel",
        GUEST_CC, processors, sleep_ticks);
    return text("qemu-system-riscv64 -nodefaults -nic none -display none -M virt -bios none -smp %d -kernel kernel",
                processors);
}

Test(recordings, a_system_divides_its_work_between_user_kernel_and_idleness)
{
    const double user = 200 * 3003, kernel = 200 * 1007, sleep_seconds = 0.05;
    succeed("livesim record --ignore-markers -o one.lsr -- %s", riscv_system(1, (int)(sleep_seconds * 1e7)));
    json_t *one = full_result("--set frequency=1GHz one.lsr");
    double cycles = value_of(one, "cycles"), idle = value_of(one, "stack.idle") * number_of(one, "instructions");
    ASSERT_NEAR(number_of(one, "instructions"), user + kernel, 0.001, "instructions");
    ASSERT_NEAR(value_of(one, "kernel.instruction_share"), kernel / (user + kernel), 0.001, "the kernel's share");
    ASSERT_NEAR(value_of(one, "uipc") * cycles, user, 0.001, "uipc");
    ASSERT_NEAR((1 - value_of(one, "kernel.cycle_share")) * cycles - idle, 200 * 3000, 0.03, "the user's cycles");
    /* The host may wake QEMU late, and the guest then sleeps for longer too. */
    cr_expect(idle > 0.9e9 * sleep_seconds, "%g", idle);

    succeed("livesim record --ignore-markers -o four.lsr -- %s", riscv_system(4, 10));
    json_t *four = full_result("--set cores=4 four.lsr");
    for (int core = 0; core < 4; core++)
        ASSERT_NEAR(value_of(four, text("cores.%d.uipc", core)) * value_of(four, "cycles"), user, 0.001,
                    "a core's work");
}

Test(recordings, the_example_system_boots_and_is_sampled)
{
    struct ran ran = succeed(SOURCE_DIR "/examples/system/build system && LIVESIM=" LIVESIM " timeout 500 " SOURCE_DIR
                                        "/examples/system/record system server.lsr 2 1");
    cr_assert(strstr(ran.output, "Each client got 2001 lines"), "%s", ran.output);
    /* No two recordings of a system are the same, so the estimate must be precise enough for any of them. */
    json_t *full = full_result("--set cores=2 server.lsr"),
           *sampled = run_result("--set cores=2 --window 50K --lead 50K --checkpoints 1000 server.lsr");
    cr_expect(value_of(full, "kernel.instruction_share") > 0.1 && value_of(full, "kernel.instruction_share") < 0.9);
    ASSERT_NEAR(value_of(sampled, "uipc"), value_of(full, "uipc"), 0.06, "uipc");
}

Test(recordings, unknown_instructions_are_counted_and_kept)
{
    assemble_aarch64("sdot v0.4s, v1.16b, v2.16b");
    struct ran ran = succeed("livesim full --json --start round --stop leave_loop -- ./k");
    cr_expect(strstr(ran.errors, text("did not know %d of", ROUNDS)) && strstr(ran.errors, "at round+0x0"), "%s",
              ran.errors);
    cr_expect_eq(number_of(result_of(ran), "instructions"), 3 * ROUNDS);
}

Test(recordings, a_run_that_fails_leaves_no_file)
{
    assemble_x86("nop");
    expect_refusal(2, "install qemu-user", "PATH=/nowhere " LIVESIM " full -- ./k");
    expect_refusal(2, "install qemu-system-x86", "PATH=/nowhere " LIVESIM " record -o a.lsr -- qemu-system-x86_64");
    write_text("qemu-x86_64", "#!/bin/sh\nexit 1\n");
    expect_refusal(2, "QEMU 6.0 to 8.2 with plugins",
                   "chmod +x qemu-x86_64 && PATH=. " LIVESIM " record -o a.lsr -- ./k");
    expect_refusal(2, "exec cannot run it", "livesim exec -- ./k");
    expect_refusal(2, "never came to a begin marker", text("livesim record -o a.lsr -- %s", riscv_system(1, 10)));
    expect_refusal(1, "File too large", "trap '' XFSZ; ulimit -f 1; livesim record -o a.lsr -- /bin/true");
    assemble_x86("mov eax, 39; syscall; mov edi, eax; mov esi, 9; mov eax, 62; syscall");
    expect_refusal(1, "ended by a signal: Killed", "livesim record -o a.lsr -- ./k");
    cr_expect_str_empty(shell("ls -A | grep lsr").output);
}

/* It has a loop of 100 rounds of imul, dec and jnz, with one instruction before it and three after. */
Test(recordings, version_1_opens_and_damage_is_named)
{
    json_t *result = full_result(SOURCES "1.lsr");
    cr_expect_eq(number_of(result, "instructions"), 304);
    cr_expect_eq(value_of(result, "bpred.branches"), 100);
    const char *const damages[][2] = {{"head -c -1 $1 >a.lsr", "cut short"},
                                      {"printf '\\2' | dd of=a.lsr bs=1 seek=8 conv=notrunc status=none", "version 2"},
                                      {"printf '\\7' | dd of=a.lsr bs=1 seek=16 conv=notrunc status=none", "damaged"},
                                      {"printf X | dd of=a.lsr bs=1 seek=60 conv=notrunc status=none", "damaged"}};
    for (size_t i = 0; i < COUNT_OF(damages); i++)
        expect_refusal(2, damages[i][1],
                       text("set -- %s; cat $1 >a.lsr; %s; livesim full a.lsr", SOURCES "1.lsr", damages[i][0]));
}
