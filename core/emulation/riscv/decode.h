/* From instruction bits to fields, and to the description that timing models get. */
#pragma once

#include "core/emulation/guest_memory.h"
#include "core/emulation/riscv/cpu.h"

#include <livesim/stream.h>

enum opcode {
#define INSTRUCTION(name, ...) OP_##name,
#include "core/emulation/riscv/instructions.def"
#undef INSTRUCTION
    OP_COUNT,
};

struct decoded {
    uint16_t opcode;
    uint8_t rd; /* REGISTER_SINK in place of x0 */
    uint8_t rs1, rs2, rs3;
    uint8_t rounding;
    uint8_t length_bytes;
    int32_t immediate;
    uint32_t bits;
};

static inline int32_t prefetch_offset(const struct decoded *decoded)
{
    return decoded->immediate & -32;
}

static inline bool is_vector(const struct decoded *decoded)
{
    return decoded->opcode == OP_vector || decoded->opcode == OP_vector_load || decoded->opcode == OP_vector_store;
}

/* False for an illegal instruction; `bits` and `length_bytes` are set even then. */
bool decode(uint32_t bits, struct decoded *decoded);

/* Fetches and decodes. Returns STOP_NONE, STOP_WATCHED, STOP_FETCH_FAULT or STOP_ILLEGAL. */
enum stop decode_at(struct guest_memory *memory, uint64_t pc, struct decoded *decoded);
/* The same for one who only looks, and so is not stopped at a watched instruction. */
enum stop decode_from(struct guest_memory *memory, uint64_t pc, struct decoded *decoded);

enum livesim_operation decode_operation(const struct decoded *decoded);

/* Whether the next instruction to run may be any other than the next in memory. */
static inline bool decode_leaves(const struct decoded *decoded)
{
    return decode_operation(decoded) == LIVESIM_OPERATION_BRANCH ||
           decode_operation(decoded) == LIVESIM_OPERATION_SYSTEM;
}

struct livesim_uop decode_describe(const struct decoded *decoded, uint64_t pc);

/* Of a direct branch. */
static inline uint64_t decode_target(const struct decoded *decoded, uint64_t pc)
{
    return pc + (uint64_t)decoded->immediate;
}
