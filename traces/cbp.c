#include "traces/cbp.h"

#include "base/allocate.h"

#include <string.h>

enum { FIRST_VECTOR = 32, FLAGS = 64, ZERO = 65, INSTRUCTION_BYTES = 4, MOST_REGISTERS = 32 };

_Static_assert(20 + 2 * (1 + MOST_REGISTERS) + 16 * MOST_REGISTERS <= MOST_RECORD_BYTES, "the longest record");

static const struct {
    bool exists;
    uint8_t operation, branch;
} classes[] = {
    [0] = {true, LIVESIM_OPERATION_INTEGER, LIVESIM_BRANCH_NONE},
    [1] = {true, LIVESIM_OPERATION_LOAD, LIVESIM_BRANCH_NONE},
    [2] = {true, LIVESIM_OPERATION_STORE, LIVESIM_BRANCH_NONE},
    [3] = {true, LIVESIM_OPERATION_BRANCH, LIVESIM_BRANCH_CONDITIONAL},
    [4] = {true, LIVESIM_OPERATION_BRANCH, LIVESIM_BRANCH_JUMP},
    [5] = {true, LIVESIM_OPERATION_BRANCH, LIVESIM_BRANCH_INDIRECT_JUMP},
    [6] = {true, LIVESIM_OPERATION_FLOAT_ADD, LIVESIM_BRANCH_NONE},
    [7] = {true, LIVESIM_OPERATION_MULTIPLY, LIVESIM_BRANCH_NONE},
    [9] = {true, LIVESIM_OPERATION_BRANCH, LIVESIM_BRANCH_CALL},
    [10] = {true, LIVESIM_OPERATION_BRANCH, LIVESIM_BRANCH_INDIRECT_CALL},
    [11] = {true, LIVESIM_OPERATION_BRANCH, LIVESIM_BRANCH_RETURN},
};

static inline bool is_vector(uint8_t number)
{
    return number >= FIRST_VECTOR && number < FLAGS;
}

static inline uint8_t register_name(uint8_t number)
{
    return is_vector(number) ? LIVESIM_FIRST_FLOAT_REGISTER + number - FIRST_VECTOR
           : number == FLAGS ? 1 + FIRST_VECTOR
                             : 1 + number;
}

static inline uint64_t take_word(const uint8_t **at)
{
    uint64_t word;
    memcpy(&word, *at, sizeof word);
    *at += sizeof word;
    return word;
}

static inline const char *take_access(struct stored_instruction *out, uint64_t *address, bool *updates_base,
                                      const uint8_t **at)
{
    *address = take_word(at);
    out->access_bytes = (uint8_t)larger(*(*at)++, 1);
    uint8_t updates = *(*at)++, indexed = out->stores ? *(*at)++ : 0;
    *updates_base = updates;
    return (updates | indexed) > 1 ? "an addressing flag is neither 0 nor 1" : NULL;
}

static inline const char *take_outcome(struct stored_instruction *out, const uint8_t **at)
{
    uint8_t taken = *(*at)++;
    if (taken > 1)
        return "a branch flag is neither 0 nor 1";
    if (!taken)
        return out->branch == LIVESIM_BRANCH_CONDITIONAL ? NULL : "an unconditional branch is not taken";
    out->target = take_word(at);
    /* The championship's simulator judges by the next address alone. */
    out->taken = out->branch != LIVESIM_BRANCH_CONDITIONAL || out->target != out->pc + INSTRUCTION_BYTES;
    return NULL;
}

/* An updated base register is left out of the results. It is ready a cycle after the old value, whereas a result waits
 * for memory, which would put the accesses of a loop over an array in series. */
static inline const char *take_registers(struct stored_instruction *out, uint64_t *value, bool updates_base,
                                         const uint8_t **at)
{
    size_t input_count = *(*at)++;
    const uint8_t *inputs = *at;
    size_t output_count = inputs[input_count];
    const uint8_t *outputs = inputs + input_count + 1;
    if (input_count > MOST_REGISTERS || output_count > MOST_REGISTERS)
        return "it has too many registers";
    bool unknown = false;
    for (size_t i = 0, kept = 0; i < input_count; i++) {
        unknown |= inputs[i] > ZERO;
        if (inputs[i] != ZERO && kept < sizeof out->sources)
            out->sources[kept++] = register_name(inputs[i]);
    }
    updates_base &= output_count > out->loads;
    *at = outputs + output_count;
    for (size_t i = 0, kept = 0; i < output_count; i++) {
        uint8_t number = outputs[i];
        unknown |= number > ZERO;
        uint64_t low_word = take_word(at);
        *at += is_vector(number) ? sizeof low_word : 0;
        bool base = updates_base && number < FIRST_VECTOR && memchr(inputs, number, input_count);
        if (number == ZERO || base || kept == sizeof out->destinations)
            continue;
        *value = kept ? *value : low_word;
        out->destinations[kept++] = register_name(number);
    }
    return unknown ? "it names a register that does not exist" : NULL;
}

/* Reads no more than MOST_RECORD_BYTES, whatever they hold. */
static inline const char *take_record(struct stored_instruction *out, uint64_t *address, uint64_t *value,
                                      const uint8_t **at)
{
    uint64_t pc = take_word(at);
    uint8_t class = *(*at)++;
    if (!pc)
        return RECORD_AT_ZERO;
    if (class >= COUNT_OF(classes) || !classes[class].exists)
        return "its class of instruction does not exist";
    uint8_t operation = classes[class].operation;
    *out = (struct stored_instruction){.pc = pc,
                                       .operation = operation,
                                       .length_bytes = INSTRUCTION_BYTES,
                                       .branch = classes[class].branch,
                                       .loads = operation == LIVESIM_OPERATION_LOAD,
                                       .stores = operation == LIVESIM_OPERATION_STORE};
    bool updates_base = false;
    *value = 0;
    const char *fault = out->loads | out->stores ? take_access(out, address, &updates_base, at)
                        : out->branch            ? take_outcome(out, at)
                                                 : NULL;
    return fault ? fault : take_registers(out, value, updates_base, at);
}

const char *cbp_decode(struct stretch *stretch, struct reader *in, bool last)
{
    enum { AHEAD_BYTES = 1024 };
    uint8_t padded[MOST_RECORD_BYTES];
    const char *fault = NULL;
    const uint8_t *record = in->at, *stop = in->end;
    struct stretch_end end = stretch->end;
    while (end.count < STRETCH_INSTRUCTIONS) {
        size_t left = (size_t)(stop - record);
        const uint8_t *start = record;
        if (__builtin_expect(left < MOST_RECORD_BYTES, false)) {
            if (!last || !left)
                break;
            memset(padded, 0, sizeof padded);
            start = memcpy(padded, record, left);
        }
        __builtin_prefetch(record + AHEAD_BYTES);
        struct stored_instruction *instruction = &stretch->instructions[end.count];
        const uint8_t *at = start;
        fault = take_record(instruction, &stretch->addresses[end.address_count], &stretch->values[end.count], &at);
        if ((size_t)(at - start) > left)
            fault = RECORD_CUT_SHORT;
        if (fault)
            break;
        record += at - start;
        stretch_extend(stretch, &end, instruction->loads + instruction->stores, instruction->branch);
    }
    stretch->end = end;
    in->at = record;
    return fault;
}
