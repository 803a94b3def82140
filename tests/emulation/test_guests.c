/* Programs that link dynamically, start threads and take signals, and those that cannot run. */
#include "tests/support.h"

#include <string.h>

SUITE(guests);

#define WINDOWS "-m lp --jobs 1 --checkpoints 30 --window 1K --lead 1K --livecache 256KiB"

static const char *const engines[] = {"", "--engine interpreter"};

/* Output and status must be QEMU's in both engines, one with a single processor and one with several. Then windows that
 * lie all over the run must replay, and give the same numbers twice. */
static void check_program(const char *command, int status)
{
    struct ran qemu =
        shell("timeout -s KILL 500 env -i \"$(command -v qemu-riscv64)\" -L /usr/riscv64-linux-gnu " GUESTS "%s 2>&1",
              command);
    cr_assert_eq(qemu.status, status, "%s", qemu.output);
    write_text("qemu", qemu.output);
    for (size_t i = 0; i < COUNT_OF(engines); i++) {
        struct ran ours =
            shell("livesim exec %s --cpus %zu -- " GUESTS "%s >ours 2>&1", engines[i], 1 + 2 * i, command);
        cr_expect_eq(ours.status, status);
        succeed("diff qemu ours");
    }
    json_t *results[2];
    for (size_t i = 0; i < COUNT_OF(results); i++) {
        results[i] = run_result("--cpus 2 --guest-output sampled " WINDOWS " -- " GUESTS "%s", command);
        cr_expect_str_eq(json_string_value(json_object_get(results[i], "method")), "live");
        cr_expect_str_eq(read_text("sampled"), qemu.output);
    }
    cr_expect_eq(number_of(results[0], "instructions"), number_of(results[1], "instructions"));
    cr_expect(json_equal(json_object_get(results[0], "metrics"), json_object_get(results[1], "metrics")));
}

Test(guests, threads_futexes_and_affinity)
{
    check_program("threading", 5);
}

Test(guests, signals_faults_and_timers)
{
    check_program("signals", 6);
}

Test(guests, pipes_polls_and_events)
{
    check_program("events", 7);
}

Test(guests, mappings_changing_code_folders_and_bad_pointers)
{
    check_program("mappings", 8);
}

Test(guests, dynamic_linking_and_dlopen)
{
    check_program("linking " GUESTS "library.so", 9);
}

Test(guests, exceptions_in_threads)
{
    check_program("exceptions 600", 3);
}

Test(guests, openmp)
{
    check_program("openmp 40 4", 0);
}

Test(guests, goroutines_and_garbage_collection)
{
    check_program("goroutines 20", 4);
}

static void expect_output(const char *options, const char *name, const char *output)
{
    for (size_t i = 0; i < COUNT_OF(engines); i++)
        cr_expect_str_eq(succeed("livesim exec %s %s -- " GUESTS "simulated %s", engines[i], options, name).output,
                         output);
}

Test(guests, hours_of_sleep_pass_in_order_and_use_no_processor)
{
    expect_output("", "sleeps", "3600\n7200\n10800\n0\n");
    expect_output("", "select", "7\n");
}

/* In Linux's hwprobe.h, bits 0 to 7 are FD, C, V, Zba, Zbb, Zbs, Zicboz and Zbc; 16, 17 and 19 are Zkt, Zvbb and Zvkb;
 * 26 to 32 go from Zvkt to Zfa, 35 to 45 from Zicond to Zcd, and 47 to 51 from Zcmop to Zihpm; 55 to 57 are Zicbom,
 * Zaamo and Zalrsc, and 60 is Zicbop. */
Test(guests, the_machine_describes_itself)
{
    expect_output("", "machine", "1 processors, base 1, extensions 138fbff9fc0b00ff, key -1\n");
    expect_output("--cpus 6", "machine", "6 processors, base 1, extensions 138fbff9fc0b00ff, key -1\n");
}

Test(guests, clone3_sets_the_thread_pointer_and_clears_the_id)
{
    expect_output("", "clone3", "1234 0\n");
}

Test(guests, only_memory_that_is_used_counts_against_the_limit)
{
    expect_output("--memory 64MiB", "sparse", "128\n");
    succeed("livesim run " WINDOWS " -- " GUESTS "simulated sparse");
    static const char *const commands[] = {"exec", "exec --engine interpreter", "setup hoard"};
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        expect_refusal(1, "passed the limit of 16 MiB of memory, which --memory raises",
                       text("livesim %s --memory 16MiB -- " GUESTS "simulated hoard", commands[i]));
}

Test(guests, a_deadlock_is_reported)
{
    static const char *const commands[] = {"exec", "exec --engine interpreter --cpus 2", "full", "run"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        const char *command = text("livesim %s -- " GUESTS "simulated deadlock", commands[i]);
        expect_refusal(1, "deadlock: no thread can go on (thread 1000 waits on the futex", command);
        expect_refusal(1, "thread 1001 waits for a pipe", command);
    }
}

Test(guests, one_whose_reader_has_gone_gets_sigpipe)
{
    cr_expect_eq(shell("livesim exec -- " GUESTS "simulated chatter | true; exit ${PIPESTATUS[0]}").status, 128 + 13);
}

Test(guests, a_missing_linker_or_library_is_named)
{
    succeed("mkdir -p root/lib");
    expect_refusal(2, "there is no such folder", "livesim exec --sysroot absent -- " GUESTS "openmp 8 1");
    expect_refusal(2, "there is no /lib/ld-linux-riscv64-lp64d.so.1 under",
                   "livesim exec --sysroot root -- " GUESTS "openmp 8 1");
    succeed("ln -s /usr/riscv64-linux-gnu/lib/{ld-linux*,libc.so.6} root/lib");
    static const char *const commands[] = {"exec", "run", "full"};
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        struct ran ran = shell("livesim %s --sysroot root -- " GUESTS "openmp 8 1", commands[i]);
        cr_expect(ran.status && !*ran.output && strstr(ran.errors, "for lack of libgomp.so.1"), "%s", ran.errors);
    }
    succeed("livesim exec --sysroot root --env LD_LIBRARY_PATH=/usr/riscv64-linux-gnu/lib -- " GUESTS "openmp 8 1");
}

static void assemble(const char *body)
{
    write_text("program.s", text(".globl _start\n_start:\n%s\nli a0, 0\nwrong: li a7, 93\necall\n", body));
    succeed(GUEST_CC " -march=rv64gc_zbb -nostdlib -static program.s -o program");
}

/* QEMU 7.2 lacks the first and gets the second wrong. The status is the number of the first case that fails. */
Test(guests, zicond_and_ctzw_follow_the_specification)
{
    static const char eqz[] = ".insn r 0x33, 5, 7, %s, %s, %s", nez[] = ".insn r 0x33, 7, 7, %s, %s, %s",
                      ctzw[] = "ctzw %s, %s # %s";
    static const struct {
        const char *form;
        int64_t first, second, result;
    } cases[] = {{eqz, -5, 0, 0},  {eqz, -5, 1, -5},        {eqz, -5, 1L << 40, -5}, {nez, -5, 0, -5},
                 {nez, -5, 1, 0},  {nez, -5, INT64_MIN, 0}, {ctzw, 0, 0, 32},        {ctzw, 1L << 40, 0, 32},
                 {ctzw, -8, 0, 3}, {ctzw, 1L << 31, 0, 31}, {ctzw, 1, 0, 0}};
    /* The translator keeps some registers in the host's and others in memory, and a result may replace a source. */
    static const char *const registers[][3] = {
        {"a3", "a4", "a5"}, {"a4", "a4", "a5"}, {"a5", "a4", "a5"}, {"s9", "s10", "s11"}, {"s11", "a4", "s11"}};
    struct buffer body = {0};
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        for (size_t j = 0; j < COUNT_OF(registers); j++) {
            const char *const *names = registers[j];
            buffer_print(&body, "li a0, %zu\nli %s, %ld\nli %s, %ld\nj 1f\n1: ", i + 1, names[1], cases[i].first,
                         names[2], cases[i].second);
            buffer_print(&body, cases[i].form, names[0], names[1], names[2]);
            buffer_print(&body, "\nli t0, %ld\nbne t0, %s, wrong\n", cases[i].result, names[0]);
        }
    assemble(keep(body.data));
    for (size_t i = 0; i < COUNT_OF(engines); i++)
        succeed("livesim exec %s -- ./program", engines[i]);
}

Test(guests, an_instruction_that_cannot_run_is_named_with_its_extension)
{
    static const char *const cases[][2] = {
        {"0xa2102077", ", of the vector cryptography extensions (Zvk),"}, /* vaesdm.vv */
        {"0x06a57553", ", of the quad-precision extension (Q),"},         /* fadd.q */
        {"0x28b5352f", ", of the compare-and-swap extension (Zacas),"},   /* amocas.d */
        {"0x00000057", ""},                                               /* vadd.vv that overwrites its own mask */
        {"0x30200073", ", of the privileged architecture,"},              /* mret */
        {"0xc0001073", ""},                                               /* unimp */
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assemble(text("nop\nculprit: .insn %s", cases[i][0]));
        for (size_t j = 0; j < COUNT_OF(engines); j++)
            expect_refusal(128 + 4, text("illegal instruction %s%s at 0x", cases[i][0], cases[i][1]),
                           text("livesim exec %s -- ./program", engines[j]));
        if (i == 0) {
            expect_refusal(1, "(culprit+0x0)", "livesim run -- ./program");
            expect_refusal(1, "rebuild with -march=rva23u64", "livesim full -- ./program");
        }
    }
}
