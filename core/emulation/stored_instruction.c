/* `details` has one of these, by the kind of instruction:
 *
 *   a vector          the mark 0x56 in the top byte, and the fields of `vector_fields` below
 *   a mover of states the mark 0x53, with the states that it reads from bit 16, and those that it writes from bit 24
 *   floating point    1 for single precision, plus 2 for a move; a vector has these too
 *   a division        one more than the bits of its quotient, or 0
 *   an integer        its idiom
 *
 * One that loads first adds 256 times one more than the sources of its address, of which it can name two. */
#include "core/emulation/stored_instruction.h"

enum {
    SOURCES = 0,
    DESTINATIONS = 4,
    OPERATION = 8,
    LENGTH,
    BRANCH,
    TAKEN,
    LOADS,
    STORES,
    ACCESS_BYTES,
    REGISTERS = 4
};

void stored_instruction_put(const struct stored_instruction *instruction, struct buffer *out)
{
    uint8_t record[STORED_INSTRUCTION_BYTES] = {[OPERATION] = instruction->operation,
                                                [LENGTH] = instruction->length_bytes,
                                                [BRANCH] = instruction->branch,
                                                [TAKEN] = instruction->taken,
                                                [LOADS] = instruction->loads,
                                                [STORES] = instruction->stores,
                                                [ACCESS_BYTES] = instruction->access_bytes};
    memcpy(record + SOURCES, instruction->sources, REGISTERS);
    memcpy(record + DESTINATIONS, instruction->destinations, REGISTERS);
    buffer_put_bytes(out, record, sizeof record);
}

bool stored_instruction_take(struct stored_instruction *instruction, struct reader *in)
{
    const uint8_t *record = reader_bytes(in, STORED_INSTRUCTION_BYTES);
    if (!record)
        return false;
    memcpy(instruction->sources, record + SOURCES, REGISTERS);
    memcpy(instruction->destinations, record + DESTINATIONS, REGISTERS);
    instruction->operation = record[OPERATION];
    instruction->length_bytes = record[LENGTH];
    instruction->branch = record[BRANCH];
    instruction->taken = record[TAKEN];
    instruction->loads = record[LOADS];
    instruction->stores = record[STORES];
    instruction->access_bytes = record[ACCESS_BYTES];
    return record[TAKEN] <= 1;
}

static bool in_use_first(const uint8_t registers[4])
{
    return (registers[0] || !registers[1]) && (registers[1] || !registers[2]) && (registers[2] || !registers[3]);
}

bool instruction_is_sound(const struct stored_instruction *instruction)
{
    return instruction->operation < LIVESIM_OPERATIONS && instruction->branch <= LIVESIM_BRANCH_RETURN &&
           (instruction->branch || !instruction->taken) && instruction->length_bytes &&
           (instruction->access_bytes || !(instruction->loads | instruction->stores)) &&
           in_use_first(instruction->sources) && in_use_first(instruction->destinations);
}

void set_operands(struct stored_instruction *instruction, size_t loads, size_t stores)
{
    instruction->loads = (uint8_t)smaller(loads, MOST_LISTED_OPERANDS);
    instruction->stores = (uint8_t)smaller(stores, MOST_LISTED_OPERANDS);
    if ((loads | stores) >= MOST_LISTED_OPERANDS && !instruction->branch)
        instruction->details = (instruction->details & ~((uint64_t)FURTHER_MASK << FURTHER_SHIFT)) |
                               (loads + stores - instruction->loads - instruction->stores) << FURTHER_SHIFT;
}

enum { MARK_SHIFT = 56, VECTOR_MARK = 0x56, STATE_MARK = 0x53, STATES_READ_SHIFT = 16, STATES_WRITTEN_SHIFT = 24 };
enum { SINGLE_PRECISION = 1, FLOAT_MOVE = 2, ONE_ADDRESS_SOURCE = 0x100, ADDRESS_SOURCES = 0x300 };

/* Where the fields of a vector begin. The width is the logarithm of the bytes, and counts are less one. */
enum vector_fields {
    IGNORES_LENGTH = 2,
    IGNORES_TYPE = 3,
    SETS_LENGTH = 4,
    VECTOR_LENGTH = 16,
    WIDTH = 28,
    DESTINATION_REGISTERS = 32,
    SOURCE_REGISTERS = 35,
    PATTERN = 48,
    FIELDS = 51,
    ROUNDS = 54,
    SATURATES = 55,
};

static uint64_t vector_details(const struct livesim_uop *uop)
{
    const struct livesim_vector *vector = &uop->vector;
    uint64_t read = uop->states_read,
             details = (uint64_t)VECTOR_MARK << MARK_SHIFT | (uint64_t)vector->length << VECTOR_LENGTH |
                       (uint64_t)__builtin_ctz(vector->element_bytes) << WIDTH | (uint64_t)vector->pattern << PATTERN |
                       (vector->fields - 1UL) << FIELDS |
                       (vector->destination_registers - 1UL) << DESTINATION_REGISTERS;
    for (unsigned i = 0; i < REGISTERS; i++)
        details |= (vector->source_registers[i] - 1UL) << (SOURCE_REGISTERS + 3 * i);
    return details | (~read >> LIVESIM_STATE_VECTOR_LENGTH & 1) << IGNORES_LENGTH |
           (~read >> LIVESIM_STATE_VECTOR_TYPE & 1) << IGNORES_TYPE |
           (read >> LIVESIM_STATE_FIXED_ROUNDING & 1) << ROUNDS | (uint64_t)(uop->states_written != 0) << SETS_LENGTH |
           (uint64_t)(uop->states_raised != 0) << SATURATES;
}

static void describe_vector(struct livesim_uop *uop, uint64_t details)
{
    uop->vector = (struct livesim_vector){.length = details >> VECTOR_LENGTH & 0xfff,
                                          .element_bytes = (uint8_t)(1 << (details >> WIDTH & 3)),
                                          .pattern = details >> PATTERN & 7,
                                          .fields = 1 + (details >> FIELDS & 7),
                                          .destination_registers = 1 + (details >> DESTINATION_REGISTERS & 7)};
    for (unsigned i = 0; i < REGISTERS; i++)
        uop->vector.source_registers[i] = 1 + (details >> (SOURCE_REGISTERS + 3 * i) & 7);
    uop->states_read = (~details >> IGNORES_LENGTH & 1) << LIVESIM_STATE_VECTOR_LENGTH |
                       (~details >> IGNORES_TYPE & 1) << LIVESIM_STATE_VECTOR_TYPE |
                       (details >> ROUNDS & 1) << LIVESIM_STATE_FIXED_ROUNDING;
    uop->states_written = (details >> SETS_LENGTH & 1) << LIVESIM_STATE_VECTOR_LENGTH;
    uop->states_raised = (details >> SATURATES & 1) << LIVESIM_STATE_SATURATION;
}

static uint64_t details_of(const struct livesim_uop *uop, const struct livesim_run *outcome)
{
    uint64_t traits = uop->is_single * SINGLE_PRECISION | uop->is_float_move * FLOAT_MOVE;
    if (livesim_is_vector(uop))
        return traits | vector_details(uop);
    if (uop->states_read || uop->states_written)
        return (uint64_t)STATE_MARK << MARK_SHIFT | (uint64_t)uop->states_read << STATES_READ_SHIFT |
               (uint64_t)uop->states_written << STATES_WRITTEN_SHIFT;
    return traits | uop->idiom | (outcome->has_quotient ? 1 + outcome->quotient_bits : 0) |
           (uop->loads_first ? (1 + smaller(uop->address_sources, 2)) * ONE_ADDRESS_SOURCE : 0);
}

static unsigned hint_of(const struct livesim_uop *uop)
{
    return uop->prefetch         ? LIVESIM_HINT_PREFETCH + uop->prefetch - LIVESIM_PREFETCH_DATA
           : uop->returns_first  ? LIVESIM_HINT_RETURN_FIRST
           : uop->relaxed_orders ? LIVESIM_HINT_PARTIAL_FENCE + (LIVESIM_ORDER_ALL & ~uop->relaxed_orders)
                                 : LIVESIM_HINT_NONE;
}

struct stored_instruction stored_instruction_of(const struct livesim_uop *instruction,
                                                const struct livesim_run *outcome, const uint64_t *addresses)
{
    struct stored_instruction stored = {.pc = instruction->pc,
                                        .details = instruction->branch     ? outcome->target
                                                   : instruction->prefetch ? *addresses
                                                                           : details_of(instruction, outcome),
                                        .operation = instruction->operation,
                                        .length_bytes = instruction->length_bytes,
                                        .branch = instruction->branch,
                                        .taken = outcome->taken,
                                        .access_bytes = instruction->access_bytes ? instruction->access_bytes
                                                                                  : (uint8_t)hint_of(instruction)};
    memcpy(stored.sources, instruction->sources, REGISTERS);
    memcpy(stored.destinations, instruction->destinations, REGISTERS);
    set_operands(&stored, instruction->loads, instruction->stores);
    return stored;
}

static void describe_details(struct livesim_uop *uop, uint64_t details)
{
    if (details >> MARK_SHIFT == VECTOR_MARK)
        describe_vector(uop, details);
    if (details >> MARK_SHIFT == STATE_MARK) {
        uop->states_read = (details >> STATES_READ_SHIFT) % (1 << LIVESIM_STATES);
        uop->states_written = (details >> STATES_WRITTEN_SHIFT) % (1 << LIVESIM_STATES);
    }
    if (livesim_is_float(uop->operation) &&
        (livesim_is_vector(uop) || !(details & ~(uint64_t)(ADDRESS_SOURCES | SINGLE_PRECISION | FLOAT_MOVE)))) {
        uop->is_single = details & SINGLE_PRECISION;
        uop->is_float_move = details & FLOAT_MOVE;
    }
    if (uop->operation == LIVESIM_OPERATION_INTEGER && !uop->access_bytes && details < LIVESIM_IDIOMS)
        uop->idiom = (uint8_t)details;
    if (uop->loads == 1 && details - ONE_ADDRESS_SOURCE < ADDRESS_SOURCES) {
        uop->loads_first = true;
        uop->address_sources = (uint8_t)(details / ONE_ADDRESS_SOURCE - 1);
    }
}

struct livesim_uop stored_description(const struct stored_instruction *stored)
{
    struct livesim_instruction shown = shown_instruction(*stored);
    unsigned hint = livesim_hint_of(&shown), further = further_operands(stored);
    struct livesim_uop uop = {.pc = stored->pc,
                              .loads = (uint16_t)(stored->loads ? stored->loads + further : 0),
                              .stores = (uint16_t)(stored->stores ? stored->stores + further : 0),
                              .access_bytes = hint ? 0 : stored->access_bytes,
                              .operation = stored->operation,
                              .length_bytes = stored->length_bytes,
                              .branch = stored->branch,
                              .returns_first = hint == LIVESIM_HINT_RETURN_FIRST};
    memcpy(uop.sources, stored->sources, REGISTERS);
    memcpy(uop.destinations, stored->destinations, REGISTERS);
    if (hint == LIVESIM_HINT_PREFETCH || hint == LIVESIM_HINT_PREFETCH_CODE)
        uop.prefetch = (uint8_t)(LIVESIM_PREFETCH_DATA + hint - LIVESIM_HINT_PREFETCH);
    else if (hint && hint < LIVESIM_HINT_PREFETCH)
        uop.relaxed_orders = LIVESIM_ORDER_ALL & ~hint;
    else if (!uop.branch)
        describe_details(&uop, stored->details);
    return uop;
}
