#include "tests/trace_runs.h"

#include <string.h>

struct error trace_error;

void expect_error(bool succeeded, const char *message)
{
    cr_assert(!succeeded, "no error, where \"%s\" was expected", message);
    cr_expect(strstr(trace_error.message, message), "\"%s\" lacks \"%s\"", trace_error.message, message);
}

struct buffer *new_buffer(void)
{
    return keep(allocate(1, sizeof(struct buffer)));
}

struct run *drain(struct stored_source *source, uint64_t limit)
{
    static struct stored_trace trace;
    struct buffer instructions = {0}, addresses = {0};
    bool sound;
    while ((sound = source->next(source, limit, &trace, &trace_error)) && trace.count) {
        size_t operands = 0;
        for (size_t i = 0; i < trace.count; i++)
            operands += trace.instructions[i].loads + trace.instructions[i].stores;
        if (trace.count > limit || operands != trace.address_count || operands > STORED_TRACE_ADDRESSES)
            cr_assert_fail("%zu instructions with %zu addresses", trace.count, operands);
        buffer_put_bytes(&instructions, trace.instructions, trace.count * sizeof *trace.instructions);
        buffer_put_bytes(&addresses, trace.addresses, operands * sizeof *trace.addresses);
    }
    struct run *run = keep(allocate(1, sizeof *run));
    *run = (struct run){(void *)instructions.data, (void *)addresses.data, instructions.size / sizeof *run->at,
                        addresses.size / sizeof *run->addresses, sound};
    return run;
}

struct run *take_run(struct source *source, uint64_t instructions)
{
    static struct trace trace;
    struct run *run = keep(allocate(1, sizeof *run));
    while (run->count < instructions &&
           (run->sound = source->next(source, instructions - run->count, &trace, &trace_error)) && trace.count) {
        size_t address_count = 0;
        FOR_EACH_EXECUTED (each, &trace) {
            struct livesim_run outcome = outcome_of(&each);
            APPEND(run->at, run->count, stored_instruction_of(each.instruction, &outcome, each.addresses));
            for (unsigned i = 0; i < each.instruction->loads + each.instruction->stores; i++)
                APPEND(run->addresses, run->address_count, each.addresses[i]);
            address_count += livesim_address_count(each.instruction);
        }
        if (address_count != trace.address_count || address_count > TRACE_ADDRESSES)
            cr_assert_fail("%zu addresses, where %zu are used", trace.address_count, address_count);
    }
    keep(run->at);
    keep(run->addresses);
    return run;
}

void expect_same(const struct run *got, const struct run *expected)
{
    MUST(got->sound);
    cr_assert(got->count == expected->count && got->address_count == expected->address_count);
    for (size_t i = 0; i < got->count; i++)
        if (memcmp(&got->at[i], &expected->at[i], sizeof *got->at) != 0)
            cr_assert_fail("instruction %zu differs", i);
    cr_expect(!memcmp(got->addresses, expected->addresses, got->address_count * sizeof *got->addresses));
}

bool take_piece(struct run *rest, struct stored_trace *trace)
{
    trace->count = trace->address_count = 0;
    trace->values = NULL;
    for (; rest->count && trace->count < STORED_TRACE_INSTRUCTIONS; rest->count--) {
        size_t operands = rest->at->loads + rest->at->stores;
        if (trace->address_count + operands > STORED_TRACE_ADDRESSES)
            break;
        trace->instructions[trace->count++] = *rest->at++;
        while (operands-- > 0)
            trace->addresses[trace->address_count++] = *rest->addresses++;
    }
    return trace->count > 0;
}
