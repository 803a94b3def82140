/* The views of a pipeline. */
#include "core/emulation/riscv/decode.h"
#include "studies/pipeline/disassembly.h"
#include "tests/loops.h"

#include <stdio.h>

SUITE(pipeline);

/* Every instruction comes in by its number, begins stages, and ends once. */
Test(pipeline, a_log_for_konata_has_each_instruction_from_its_fetch_to_its_end)
{
    json_t *result = full_result("-m flagship --skip 1M --limit 5000 --guest-output /dev/null --pipeline log script");
    struct words lines = {0};
    words_split_filled(&lines, read_text("log"), '\n');
    cr_assert(strcmp(*lines.items, "Kanata\t0004") == 0 && starts_with(lines.items[1], "C=\t"));
    uint8_t *ended = keep(allocate(lines.count, 1));
    size_t begun = 0, counts[2] = {0}, cycles = 0, first_retirement = 0;
    for (size_t i = 2; i < lines.count; i++) {
        char command = *lines.items[i], *rest;
        size_t number = strtoul(lines.items[i] + 1, &rest, 10);
        begun += command == 'I' && number == begun;
        cr_assert(command == 'C' ? number > 0 : strchr("ILSR", command) && number < begun && !ended[number], "%s",
                  lines.items[i]);
        cycles += command == 'C' ? number : 0;
        if (command != 'R')
            continue;
        ended[number] = true;
        first_retirement = number ? first_retirement : cycles;
        counts[ends_with(rest, "\t1")]++;
    }
    cr_expect(counts[0] == 5000 && counts[0] + counts[1] == begun);
    cr_expect_eq(counts[1], value_of(result, "wrong_path.instructions"));
    cr_expect_float_eq((double)(cycles - first_retirement), value_of(result, "cycles"), 30);
    words_free(&lines);
}

Test(pipeline, the_text_says_what_an_instruction_waited_for)
{
    assemble("once", "ld a0, 8(s1)\naddi a1, a0, 1");
    static const char *const cores[] = {"ooo", "inorder"};
    for (size_t i = 0; i < COUNT_OF(cores); i++) {
        const char *output = succeed("livesim full --set core=%s --pipeline - -- ./once", cores[i]).output;
        cr_expect(strstr(output, "ld a0, 8(s1)") && strstr(output, "addi a1, a0, 1"), "%s", output);
        cr_expect(i || (strstr(output, "memory 145") && strstr(output, "operands 14")), "%s", output);
    }
    expect_refusal(2, "too long for --pipeline; choose a part of it, as with --skip 10M --limit 1000",
                   "livesim full --pipeline log paths:small");
    expect_refusal(2, "has no timing", "livesim full --set core=functional --pipeline log --limit 10 paths");
    expect_refusal(2, "not with --jobs", "livesim full --jobs 2 --pipeline log --limit 10 paths");
    cr_expect(shell("test -e log").status);
}

Test(pipeline, a_hot_spot_leads_to_its_instructions)
{
    succeed("livesim setup mine --limit 3M --checkpoints 30 --window 10K --lead 10K script");
    json_t *spots = event_of(succeed("livesim run --json --hotspots mine"), "hotspots", 0),
           *branch = json_array_get(json_object_get(spots, "branches"), 0), *row;
    size_t index, marked = 0;
    json_t *rows = json_object_get(
        event_of(succeed("livesim pipeline --json --at %#lx mine", (uint64_t)number_of(branch, "address")), "pipeline",
                 0),
        "rows");
    json_array_foreach (rows, index, row)
        marked +=
            json_is_true(json_object_get(row, "marked")) && number_of(row, "address") == number_of(branch, "address");
    cr_expect(marked == 1 && json_array_size(rows) == 60);
    succeed("livesim pipeline -m flagship -o log --at %s mine && grep -q '^R' log",
            json_string_value(json_object_get(json_array_get(json_object_get(spots, "functions"), 0), "name")));
    expect_refusal(2, "did you mean \"main\"?", "livesim pipeline --at mian mine");
    expect_refusal(2, "runs that code", "livesim pipeline --at 0x4 mine");
    succeed("livesim stop mine");
}

static uint8_t word[LINE_BYTES];

static uint8_t *locate(struct guest_memory *memory, uint64_t address, enum access access)
{
    (void)memory, (void)address, (void)access;
    return word;
}

/* objdump also shows modes of rounding, orders, and the names of control registers. */
Test(pipeline, the_disassembly_of_a_whole_program_is_that_of_objdump)
{
    succeed("$(" GUEST_CC " -print-prog-name=objdump) -d -M no-aliases " WORKLOADS "solver | "
            "sed -nE 's/ +[<#].*//; s/,(rtz|rdn|rup|rmm|rne)$//; s/\\.(aqrl|aq|rl)\\t/\\t/; s/,/, /g; s/^ "
            "*([0-9a-f]+):\\t([0-9a-f]{8}) +\\t/\\1 \\2 /p' | "
            "tr '\\t' ' ' | grep -vE ' (csr|fence|unimp|\\.)' >listing");
    struct words lines = {0};
    struct guest_memory memory = {.locate = locate, .granule_bits = LINE_BITS};
    words_split_filled(&lines, read_text("listing"), '\n');
    cr_assert_gt(lines.count, 10000);
    for (size_t i = 0; i < lines.count; i++) {
        char *rest;
        struct livesim_uop instruction = {.pc = strtoul(lines.items[i], &rest, 16)};
        uint32_t bits = (uint32_t)strtoul(rest, &rest, 16);
        for (size_t byte = 0; byte < sizeof bits; byte++)
            word[(instruction.pc + byte) % LINE_BYTES] = (uint8_t)(bits >> 8 * byte);
        struct disassembly ours = disassemble(&memory, &instruction);
        char *prefix = (*ours.text == 'b' || starts_with(ours.text, "jal ")) ? strstr(ours.text, "0x") : NULL;
        if (prefix)
            memmove(prefix, prefix + 2, strlen(prefix + 1));
        cr_assert_str_eq(ours.text, rest + 1);
    }
    words_free(&lines);
}
