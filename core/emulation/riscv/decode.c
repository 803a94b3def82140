#include "core/emulation/riscv/decode.h"

#include "core/emulation/riscv/extensions.h"
#include "core/emulation/riscv/softfloat.h"
#include "core/emulation/riscv/vector/vector.h"

#include <string.h>

struct encoding {
    uint32_t mask, match;
    char registers[5];
    uint8_t operation;
};

static const struct encoding encodings[] = {
#define INSTRUCTION(name, mask, match, registers, operation, ...) \
    {mask, match, registers, LIVESIM_OPERATION_##operation},
#include "core/emulation/riscv/instructions.def"
#undef INSTRUCTION
};

enum major {
    MAJOR_AUIPC = 0x17,
    MAJOR_STORE = 0x23,
    MAJOR_STORE_FLOAT = 0x27,
    MAJOR_ATOMIC = 0x2f,
    MAJOR_LUI = 0x37,
    MAJOR_BRANCH = 0x63,
    MAJOR_JAL = 0x6f,
};

/* Bits `high` to `low` of the instruction, moved to bit `to`. */
#define BITS(high, low, to) ((bits >> (low) & ((2U << ((high) - (low))) - 1)) << (to))
#define SIGNED(width, value) ((int32_t)((value) << (32 - (width))) >> (32 - (width)))

static int32_t immediate_of(uint32_t bits)
{
    switch (bits & 0x7f) {
    case MAJOR_LUI:
    case MAJOR_AUIPC: return (int32_t)BITS(31, 12, 12);
    case MAJOR_STORE:
    case MAJOR_STORE_FLOAT: return SIGNED(12, BITS(31, 25, 5) | BITS(11, 7, 0));
    case MAJOR_BRANCH: return SIGNED(13, BITS(31, 31, 12) | BITS(30, 25, 5) | BITS(11, 8, 1) | BITS(7, 7, 11));
    case MAJOR_JAL: return SIGNED(21, BITS(31, 31, 20) | BITS(30, 21, 1) | BITS(20, 20, 11) | BITS(19, 12, 12));
    case MAJOR_ATOMIC: return 0;
    default: return (int32_t)bits >> 20;
    }
}

static bool decode_full(uint32_t bits, struct decoded *decoded)
{
    for (unsigned opcode = 0; opcode < OP_COUNT; opcode++) {
        const struct encoding *encoding = &encodings[opcode];
        if ((bits & encoding->mask) != encoding->match)
            continue;
        decoded->opcode = (uint16_t)opcode;
        decoded->rd = BITS(11, 7, 0);
        decoded->rs1 = BITS(19, 15, 0);
        decoded->rs2 = BITS(24, 20, 0);
        decoded->rs3 = BITS(31, 27, 0);
        decoded->immediate = immediate_of(bits);
        if (is_vector(decoded))
            return vector_decode(bits, &(struct vector_fields){0});
        if (strchr(encoding->registers, 'f') && !(encoding->mask & 0x7000))
            decoded->rounding = BITS(14, 12, 0);
        return decoded->rounding <= ROUND_NEAREST_AWAY || decoded->rounding == ROUND_DYNAMIC;
    }
    return false;
}

#define R11 BITS(11, 7, 0)
#define R6 BITS(6, 2, 0)
#define R9 (8 + BITS(9, 7, 0))
#define R4 (8 + BITS(4, 2, 0))
#define IMM_SIX SIGNED(6, BITS(12, 12, 5) | BITS(6, 2, 0))
#define IMM_UPPER (IMM_SIX * 4096)
#define IMM_ADDI4SPN (BITS(12, 11, 4) | BITS(10, 7, 6) | BITS(6, 6, 2) | BITS(5, 5, 3))
#define IMM_ADDI16SP SIGNED(10, BITS(12, 12, 9) | BITS(6, 6, 4) | BITS(5, 5, 6) | BITS(4, 3, 7) | BITS(2, 2, 5))
#define IMM_HALF BITS(5, 5, 1)
#define IMM_BYTE (BITS(6, 6, 0) | IMM_HALF)
#define IMM_WORD (BITS(12, 10, 3) | BITS(6, 6, 2) | BITS(5, 5, 6))
#define IMM_DOUBLE (BITS(12, 10, 3) | BITS(6, 5, 6))
#define IMM_LWSP (BITS(12, 12, 5) | BITS(6, 4, 2) | BITS(3, 2, 6))
#define IMM_LDSP (BITS(12, 12, 5) | BITS(6, 5, 3) | BITS(4, 2, 6))
#define IMM_SWSP (BITS(12, 9, 2) | BITS(8, 7, 6))
#define IMM_SDSP (BITS(12, 10, 3) | BITS(9, 7, 6))
#define IMM_BRANCH SIGNED(9, BITS(12, 12, 8) | BITS(11, 10, 3) | BITS(6, 5, 6) | BITS(4, 3, 1) | BITS(2, 2, 5))
#define IMM_JUMP                                                                                                      \
    SIGNED(12, BITS(12, 12, 11) | BITS(11, 11, 4) | BITS(10, 9, 8) | BITS(8, 8, 10) | BITS(7, 7, 6) | BITS(6, 6, 7) | \
                   BITS(5, 3, 1) | BITS(2, 2, 5))

static bool decode_compressed(uint32_t bits, struct decoded *decoded)
{
#define COMPRESSED(mask, match, name, destination, source1, source2, value, allowed) \
    if ((bits & (mask)) == (match)) {                                                \
        decoded->opcode = OP_##name;                                                 \
        decoded->rd = destination;                                                   \
        decoded->rs1 = source1;                                                      \
        decoded->rs2 = source2;                                                      \
        decoded->immediate = (int32_t)(value);                                       \
        return allowed;                                                              \
    }
#include "core/emulation/riscv/compressed.def"
#undef COMPRESSED
    return false;
}

static bool is_compressed(uint32_t bits)
{
    return (bits & 3) != 3;
}

bool decode(uint32_t bits, struct decoded *decoded)
{
    bool compressed = is_compressed(bits);
    *decoded = (struct decoded){.bits = compressed ? bits & 0xffff : bits, .length_bytes = compressed ? 2 : 4};
    if (!(compressed ? decode_compressed : decode_full)(decoded->bits, decoded))
        return false;
    char file = encodings[decoded->opcode].registers[0];
    if (file == '-' || (file == 'x' && decoded->rd == 0))
        decoded->rd = REGISTER_SINK;
    return true;
}

static bool fetch_half(struct guest_memory *memory, uint64_t address, uint16_t *half)
{
    uint64_t offset = address & ((1UL << memory->granule_bits) - 1);
    const uint8_t *granule = address & 1 ? NULL : memory->locate(memory, address - offset, ACCESS_EXECUTE);
    if (granule)
        memcpy(half, granule + offset, sizeof *half);
    return granule;
}

enum stop decode_at(struct guest_memory *memory, uint64_t pc, struct decoded *decoded)
{
    for (size_t i = 0; memory->watched && i < memory->watched->count; i++)
        if (memory->watched->items[i] == pc)
            return STOP_WATCHED;
    return decode_from(memory, pc, decoded);
}

enum stop decode_from(struct guest_memory *memory, uint64_t pc, struct decoded *decoded)
{
    uint16_t low, high = 0;
    if (!fetch_half(memory, pc, &low) || (!is_compressed(low) && !fetch_half(memory, pc + 2, &high)))
        return STOP_FETCH_FAULT;
    return decode((uint32_t)high << 16 | low, decoded) ? STOP_NONE : STOP_ILLEGAL;
}

static uint8_t register_name(char file, unsigned number)
{
    return (uint8_t)(file == 'f' ? LIVESIM_FIRST_FLOAT_REGISTER + number : file == 'x' ? number % REGISTER_SINK : 0);
}

static bool is_link(unsigned number)
{
    return number == REGISTER_RA || number == REGISTER_T0;
}

/* The ISA manual's hints for return-address prediction. */
static enum livesim_branch_kind branch_kind(const struct decoded *decoded)
{
    if (decoded->opcode == OP_jal)
        return is_link(decoded->rd) ? LIVESIM_BRANCH_CALL : LIVESIM_BRANCH_JUMP;
    if (decoded->opcode != OP_jalr)
        return LIVESIM_BRANCH_CONDITIONAL;
    if (is_link(decoded->rd))
        return LIVESIM_BRANCH_INDIRECT_CALL;
    return is_link(decoded->rs1) ? LIVESIM_BRANCH_RETURN : LIVESIM_BRANCH_INDIRECT_JUMP;
}

/* Input and output count as loads and stores. */
static unsigned fence_orders(uint32_t bits)
{
    enum { READS = 0xa, WRITES = 0x5, TOTAL_STORE_ORDER = 0x833 };
    unsigned before = BITS(27, 24, 0), after = BITS(23, 20, 0),
             orders = (before & READS && after & READS ? LIVESIM_ORDER_LOAD_LOAD : 0) |
                      (before & READS && after & WRITES ? LIVESIM_ORDER_LOAD_STORE : 0) |
                      (before & WRITES && after & READS ? LIVESIM_ORDER_STORE_LOAD : 0) |
                      (before & WRITES && after & WRITES ? LIVESIM_ORDER_STORE_STORE : 0);
    return BITS(31, 20, 0) == TOTAL_STORE_ORDER ? orders & ~(unsigned)LIVESIM_ORDER_STORE_LOAD : orders;
}

static enum livesim_idiom idiom_of(const struct decoded *decoded)
{
    switch (decoded->opcode) {
    case OP_lui:
    case OP_auipc: return LIVESIM_IDIOM_UPPER;
    case OP_add: return decoded->rs1 && decoded->rs2 ? LIVESIM_IDIOM_ADD : LIVESIM_IDIOM_MOVE;
    case OP_addi: return decoded->immediate ? LIVESIM_IDIOM_ADD_CONSTANT : LIVESIM_IDIOM_MOVE;
    case OP_addiw: return LIVESIM_IDIOM_ADD_CONSTANT;
    case OP_slli: return LIVESIM_IDIOM_SHIFT_LEFT;
    case OP_srli:
    case OP_srai: return LIVESIM_IDIOM_SHIFT_RIGHT;
    default: return LIVESIM_IDIOM_NONE;
    }
}

static unsigned states_in_csr(unsigned number)
{
    switch (number) {
    case CSR_FFLAGS: return 1 << LIVESIM_STATE_FLOAT_FLAGS;
    case CSR_FRM: return 1 << LIVESIM_STATE_FLOAT_ROUNDING;
    case CSR_FCSR: return 1 << LIVESIM_STATE_FLOAT_FLAGS | 1 << LIVESIM_STATE_FLOAT_ROUNDING;
    case CSR_VXSAT: return 1 << LIVESIM_STATE_SATURATION;
    case CSR_VXRM: return 1 << LIVESIM_STATE_FIXED_ROUNDING;
    case CSR_VCSR: return 1 << LIVESIM_STATE_SATURATION | 1 << LIVESIM_STATE_FIXED_ROUNDING;
    case CSR_VL: return 1 << LIVESIM_STATE_VECTOR_LENGTH;
    case CSR_VSTART:
    case CSR_VTYPE: return 1 << LIVESIM_STATE_VECTOR_TYPE;
    default: return 0;
    }
}

/* A write of vstart keeps the type. */
static void describe_states(const struct decoded *decoded, struct livesim_uop *described)
{
    unsigned number = decoded->immediate & 0xfff, own = states_in_csr(number), read = 0, written;
    bool has_result = decoded->rd != REGISTER_SINK;
    switch (decoded->opcode) {
    case OP_vsetvl:
    case OP_vsetvli:
    case OP_vsetivli: {
        bool keeps_length = decoded->opcode != OP_vsetivli && !decoded->rs1 && !has_result;
        written = 1 << LIVESIM_STATE_VECTOR_TYPE | !keeps_length << LIVESIM_STATE_VECTOR_LENGTH;
        break;
    }
    case OP_csrrw:
    case OP_csrrwi: read = has_result || number == CSR_VSTART ? own : 0, written = own; break;
    case OP_csrrs:
    case OP_csrrc:
    case OP_csrrsi:
    case OP_csrrci: read = own, written = decoded->rs1 ? own : 0; break;
    default: return;
    }
    described->states_read = (uint8_t)read;
    described->states_written = (uint8_t)written;
}

/* The format is the two bits above rs2. In their class, only add and subtract have the top four bits clear. */
static void describe_float(uint32_t bits, struct livesim_uop *described)
{
    enum { FORMAT_DOUBLE = 1 };
    described->is_single = BITS(26, 25, 0) != FORMAT_DOUBLE;
    described->is_float_move = described->operation == LIVESIM_OPERATION_FLOAT_ADD && BITS(31, 28, 0);
}

enum livesim_operation decode_operation(const struct decoded *decoded)
{
    return encodings[decoded->opcode].operation;
}

struct livesim_uop decode_describe(const struct decoded *decoded, uint64_t pc)
{
    if (is_vector(decoded))
        return vector_describe_statically(decoded->bits, pc);
    const struct encoding *encoding = &encodings[decoded->opcode];
    enum livesim_operation operation = encoding->operation;
    struct livesim_uop described = {
        .pc = pc,
        .destinations = {register_name(encoding->registers[0], decoded->rd)},
        .loads = operation == LIVESIM_OPERATION_LOAD || operation == LIVESIM_OPERATION_ATOMIC,
        .stores = operation == LIVESIM_OPERATION_STORE || operation == LIVESIM_OPERATION_ATOMIC,
        .operation = operation,
        .length_bytes = decoded->length_bytes,
        .branch = operation == LIVESIM_OPERATION_BRANCH ? branch_kind(decoded) : LIVESIM_BRANCH_NONE,
        .idiom = idiom_of(decoded),
        .prefetch = decoded->opcode == OP_prefetch     ? LIVESIM_PREFETCH_DATA
                    : decoded->opcode == OP_prefetch_i ? LIVESIM_PREFETCH_CODE
                                                       : LIVESIM_PREFETCH_NONE,
        .relaxed_orders = decoded->opcode == OP_fence ? LIVESIM_ORDER_ALL & ~fence_orders(decoded->bits) : 0,
        .returns_first =
            decoded->opcode == OP_jalr && is_link(decoded->rd) && is_link(decoded->rs1) && decoded->rd != decoded->rs1,
    };
    const uint8_t numbers[] = {decoded->rs1, decoded->rs2, decoded->rs3};
    for (unsigned i = 0, used = 0; i < sizeof numbers; i++) {
        described.sources[used] = register_name(encoding->registers[1 + i], numbers[i]);
        used += described.sources[used] != 0;
    }
    if (described.loads || described.stores)
        described.access_bytes = decoded->opcode == OP_cbo_zero ? CACHE_BLOCK_BYTES : 1U << (encoding->match >> 12 & 3);
    if (livesim_is_float(operation))
        describe_float(decoded->bits, &described);
    describe_states(decoded, &described);
    return described;
}
