/* The stream of blocks, as each engine makes it. */
#include "core/emulation/guest.h"
#include "tests/random_program.h"
#include "tests/trace_runs.h"

SUITE(stream);

static void assemble(const char *source)
{
    write_text("program.s", source);
    succeed(GUEST_CC " -march=rv64gcv_zba_zbb_zbs -nostdlib -static program.s -o program");
}

static struct guest *start(const char *command, enum engine engine)
{
    struct world world = world_writing_to("output");
    struct guest *guest = guest_create(program_of(command), &world, engine, NULL, &trace_error);
    MUST(guest);
    return guest;
}

static struct run *stream_of(const char *command, enum engine engine)
{
    struct guest *guest = start(command, engine);
    struct run *run = take_run(&guest->source, 3000000);
    guest_destroy(guest);
    return run;
}

Test(stream, the_translator_says_just_what_the_interpreter_does)
{
    const char *const commands[] = {WORKLOADS "script 30 1", WORKLOADS "heat 12 2", GUESTS "signals",
                                    GUESTS "vector_state", GUESTS "kept_state"};
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        expect_same(stream_of(commands[i], ENGINE_FASTEST), stream_of(commands[i], ENGINE_INTERPRETER));
    for (uint64_t seed = 1; seed <= 3; seed++) {
        struct random_program program;
        random_program_create(&program, seed, 12000);
        assemble((const char *)program.source.data);
        expect_same(stream_of("./program", ENGINE_FASTEST), stream_of("./program", ENGINE_INTERPRETER));
        buffer_free(&program.source);
        words_free(&program.steps);
    }
}

/* -1000 has 10 bits and 7 has 3, so a divider has 8 to find. Of 2^32 + 7, a word has only the 7. The word 0x0415e013 is
 * prefetch.r 64(a1). */
Test(stream, a_run_has_the_outcome_and_the_addresses)
{
    assemble(".option norvc\n.globl _start\n_start: li a1, -1000\nli a2, 7\ndiv a0, a1, a2\n"
             "li a3, 1\nslli a3, a3, 32\nadd a3, a3, a2\nremuw a0, a3, a2\n"
             ".4byte 0x0415e013\nsc.d a0, a0, (sp)\nbeqz a2, _start\nbnez a2, 1f\n1: li a7, 93\necall");
    for (enum engine engine = ENGINE_FASTEST; engine <= ENGINE_INTERPRETER; engine++) {
        struct guest *guest = start("./program", engine);
        const char *said = "";
        struct trace trace;
        MUST(guest->source.next(&guest->source, UINT32_MAX, &trace, &trace_error));
        uint64_t first = block_of(trace.runs)->pc;
        FOR_EACH_EXECUTED (each, &trace) {
            struct livesim_run outcome = outcome_of(&each);
            if (outcome.has_quotient)
                said = text("%s quotient %u;", said, outcome.quotient_bits);
            if (each.instruction->prefetch)
                said = text("%s prefetch %ld;", said, *each.addresses);
            if (each.instruction->operation == LIVESIM_OPERATION_STORE)
                said = text("%s stores %u;", said, each.instruction->stores);
            if (each.instruction->branch)
                said = text("%s %s %lu;", said, outcome.taken ? "to" : "not to", outcome.target - first);
        }
        cr_expect_str_eq(said, " quotient 8; quotient 1; prefetch -936; stores 0; not to 0; to 44;");
        cr_expect_eq(trace.count, 13);
        cr_expect_eq(trace.address_count, 1);
        guest_destroy(guest);
    }
}

Test(stream, a_table_that_begins_afresh_loses_no_instruction_and_keeps_the_blocks_that_wait)
{
    static struct trace waiting;
    const char *command = WORKLOADS "script 30 1";
    struct guest *renewed = start(command, ENGINE_FASTEST), *plain = start(command, ENGINE_INTERPRETER);
    for (int round = 0; round < 4; round++) {
        MUST(renewed->source.next(&renewed->source, 100, &waiting, &trace_error));
        const struct run *expected = take_run(&plain->source, 100);
        renewed->blocks.bytes = SIZE_MAX / 2;
        expect_same(take_run(&renewed->source, 200000), take_run(&plain->source, 200000));
        cr_expect_lt(renewed->blocks.bytes, SIZE_MAX / 2);
        FOR_EACH_EXECUTED (each, &waiting)
            cr_assert_eq(each.instruction->pc, expected->at[each.place].pc);
    }
    guest_destroy(renewed);
    guest_destroy(plain);
}
