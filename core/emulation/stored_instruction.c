#include "core/emulation/stored_instruction.h"

#include <string.h>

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

void stored_instruction_put(const struct livesim_instruction *instruction, struct buffer *out)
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

bool stored_instruction_take(struct livesim_instruction *instruction, struct reader *in)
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

bool instruction_is_sound(const struct livesim_instruction *instruction)
{
    return instruction->operation < LIVESIM_OPERATIONS && instruction->branch <= LIVESIM_BRANCH_RETURN &&
           (instruction->branch || !instruction->taken) && instruction->length_bytes &&
           (instruction->access_bytes || !(instruction->loads | instruction->stores)) &&
           in_use_first(instruction->sources) && in_use_first(instruction->destinations);
}
