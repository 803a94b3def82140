/* Loads, stores and atomics, and their LiveCache stamps or their log.
 *
 * Guest memory is one host reservation with the guest's own page protections and a guard at each end. A base register
 * is checked against its size once in a unit, and the host's paging does the rest. */
#include "base/allocate.h"
#include "core/emulation/riscv/x86/emitter.h"
#include "core/emulation/stamps.h"

/* Returns the host register that has the base address; that may be rcx. */
static unsigned checked_base(struct emitter *emitter)
{
    unsigned number = emitter->instruction.rs1, base = integer_source(emitter, number, RCX);
    if (!(emitter->in_range >> number & 1)) {
        x86(&emitter->hot, X86_64 | X86_TEST, base, IN_FRAME(outside_mask));
        leave_if(emitter, IF_NOT_EQUAL);
        emitter->in_range |= 1UL << number;
    }
    return base;
}

static void leave_unless_own_page(struct emitter *emitter, struct operand byte)
{
    struct assembler *out = &emitter->hot;
    x86(out, X86_64 | X86_LEA, RAX, byte);
    x86_shift(out, X86_64, X86_SAR, RAX, PAGE_BITS);
    x86(out, X86_64 | x86_arithmetic(X86_ADD), RAX, IN_FRAME(own_pages));
    x86(out, X86_UNARY_BYTE, X86_TEST_IMMEDIATE, at(RAX, 0));
    x86_byte(out, true);
    leave_if(emitter, IF_EQUAL);
}

/* With stamps or a log, the whole address is left in rcx, since a load may overwrite its base. */
static struct operand guest_operand(struct emitter *emitter)
{
    unsigned base = checked_base(emitter);
    int32_t offset = emitter->instruction.immediate;
    if (emitter->described.stores && emitter->shortcuts->memory->own_pages) {
        leave_unless_own_page(emitter, at(base, offset));
        if (emitter->described.access_bytes > 1)
            leave_unless_own_page(emitter, at(base, offset + emitter->described.access_bytes - 1));
    }
    if (!notes_addresses(emitter))
        return at_index(GUEST_BASE, base, 0, offset);
    if (base == RCX) {
        if (offset)
            x86_immediate(&emitter->hot, X86_64, X86_ADD, in_register(RCX), offset);
        return at_index(GUEST_BASE, RCX, 0, 0);
    }
    x86(&emitter->hot, X86_64 | X86_LEA, RCX, at(base, offset));
    return at_index(GUEST_BASE, base, 0, offset);
}

static void access_guest(struct emitter *emitter, unsigned opcode, unsigned reg, struct operand operand)
{
    struct recovery recovery = {.access = emitter->hot.at, .way_out = way_out(emitter)};
    APPEND(emitter->recoveries, emitter->recovery_count, recovery);
    x86(&emitter->hot, opcode, reg, operand);
}

static void mark_group(struct assembler *out, struct operand group)
{
    x86(out, X86_STORE_BYTE_IMMEDIATE, 0, group);
    x86_byte(out, 1);
}

/* Of the address in `reg`, which is lost. */
static void stamp_line(struct assembler *out, unsigned reg, int32_t field)
{
    x86_shift(out, X86_64, X86_SHR, reg, LINE_BITS);
    x86(out, X86_STORE, BUDGET, at_index(STAMP_TABLE, reg, 3, field));
    x86_shift(out, 0, X86_SHR, reg, STAMP_GROUP_BITS);
    mark_group(out, at_index(STAMP_TABLE, reg, 0, -STAMP_GROUPS));
}

/* Comes after the access, which has shown the address to be a valid one. Only an access that is not aligned can end in
 * the next line, so the stamp of its last byte is out of the way. */
static void stamp(struct emitter *emitter)
{
    if (!emitter->stamping)
        return;
    int32_t field = emitter->described.stores ? offsetof(struct stamp, written) : offsetof(struct stamp, read),
            last_offset = emitter->described.access_bytes - 1;
    if (last_offset) {
        x86(&emitter->hot, X86_UNARY_BYTE, X86_TEST_IMMEDIATE, in_register(RCX));
        x86_byte(&emitter->hot, (unsigned)last_offset);
        const uint8_t *way_back = x86_jump(&emitter->hot, IF_NOT_EQUAL, emitter->cold.at);
        x86(&emitter->cold, X86_64 | X86_LEA, RAX, at(RCX, last_offset));
        stamp_line(&emitter->cold, RAX, field);
        x86_jump(&emitter->cold, ALWAYS, way_back);
    }
    stamp_line(&emitter->hot, RCX, field);
}

void emit_fetch_stamps(struct emitter *emitter, uint64_t start, uint64_t end)
{
    struct assembler *out = &emitter->hot;
    if (!emitter->stamping || start >= end)
        return;
    x86(out, X86_LEA, RAX, at(BUDGET, STAMP_FETCHED));
    for (uint64_t first = start >> LINE_BITS, line = first; line << LINE_BITS < end; line++) {
        uint64_t offset = line * sizeof(struct stamp) + offsetof(struct stamp, written);
        if (offset > INT32_MAX)
            x86_constant(out, RCX, offset);
        x86(out, X86_STORE, RAX,
            offset > INT32_MAX ? at_index(STAMP_TABLE, RCX, 0, 0) : at(STAMP_TABLE, (int32_t)offset));
        if (line == first || line % (1 << STAMP_GROUP_BITS) == 0)
            mark_group(out, at(STAMP_TABLE, (int32_t)(line >> STAMP_GROUP_BITS) - STAMP_GROUPS));
    }
}

/* Logs rax. */
static void log_word(struct assembler *out)
{
    x86_move(out, RCX, IN_FRAME(log_end));
    x86(out, X86_64 | X86_STORE, RAX, at(RCX, 0));
    x86_immediate(out, X86_64, X86_ADD, in_register(RCX), sizeof(uint64_t));
    x86(out, X86_64 | X86_STORE, RCX, IN_FRAME(log_end));
}

void emit_block_entry(struct emitter *emitter, const struct decoded *block, unsigned count, uint64_t pc)
{
    if (!emitter->streams)
        return;
    const struct code_block *described = interpreter_describe(emitter->interpreter, block, count, pc);
    x86_constant(&emitter->hot, RAX, (uintptr_t)described);
    log_word(&emitter->hot);
    if ((emitter->unlogged = described->address_count))
        x86_immediate(&emitter->hot, X86_64, X86_ADD, in_register(ADDRESSES_END), 8 * (int32_t)emitter->unlogged);
}

/* The log gets the magnitudes. */
void log_division(struct emitter *emitter, unsigned width, bool is_signed)
{
    struct assembler *out = &emitter->hot;
    const unsigned operands[] = {emitter->instruction.rs1, emitter->instruction.rs2};
    for (size_t i = 0; emitter->streams && i < COUNT_OF(operands); i++) {
        x86(out, width | X86_MOV, RAX, integer_operand(emitter, operands[i]));
        if (is_signed) {
            x86(out, width | X86_UNARY, X86_NEG, in_register(RAX));
            x86(out, width | X86_CMOV | IF_SIGN, RAX, integer_operand(emitter, operands[i]));
        }
        log_word(out);
    }
}

static void log_address(struct emitter *emitter)
{
    for (unsigned i = 0; emitter->streams && i < livesim_address_count(&emitter->described); i++)
        x86(&emitter->hot, X86_64 | X86_STORE, RCX, at(ADDRESSES_END, -8 * (int32_t)emitter->unlogged--));
}

/* Its address may be anything, so it has no stamp. */
static void log_prefetch(struct emitter *emitter)
{
    if (emitter->streams)
        x86(&emitter->hot, X86_64 | X86_LEA, RCX,
            at(integer_source(emitter, emitter->instruction.rs1, RCX), prefetch_offset(&emitter->instruction)));
    log_address(emitter);
}

static void load(struct emitter *emitter, unsigned opcode)
{
    access_guest(emitter, opcode, integer_target(emitter), guest_operand(emitter));
    set_integer_result(emitter, integer_target(emitter));
}

static void store(struct emitter *emitter, unsigned opcode)
{
    struct operand place = guest_operand(emitter);
    access_guest(emitter, opcode, integer_source(emitter, emitter->instruction.rs2, RAX), place);
}

static void load_float(struct emitter *emitter, bool single)
{
    unsigned target = float_target(emitter);
    access_guest(emitter, single ? SSE_FROM_INTEGER : SSE_LOAD_64, target, guest_operand(emitter));
    if (single)
        x86(&emitter->hot, SSE_OR, target, IN_FRAME(nan_box));
    set_float_result(emitter, target, single);
}

static void store_float(struct emitter *emitter, unsigned opcode)
{
    struct operand place = guest_operand(emitter);
    access_guest(emitter, opcode, float_source(emitter, emitter->instruction.rs2, XMM0), place);
}

static unsigned atomic_width(const struct emitter *emitter)
{
    return emitter->described.access_bytes == 8 ? X86_64 : 0;
}

static unsigned atomic_load(const struct emitter *emitter)
{
    return atomic_width(emitter) ? X86_64 | X86_MOV : X86_MOVSXD;
}

static struct operand aligned_operand(struct emitter *emitter)
{
    struct operand place = guest_operand(emitter);
    x86_constant(&emitter->hot, RAX, emitter->described.access_bytes - 1);
    x86(&emitter->hot, X86_TEST, RAX, in_register(place.index));
    leave_if(emitter, IF_NOT_EQUAL);
    return place;
}

static void load_reserved(struct emitter *emitter)
{
    struct operand place = aligned_operand(emitter);
    access_guest(emitter, atomic_load(emitter), RAX, place);
    x86(&emitter->hot, X86_64 | X86_STORE, place.index, IN_FRAME(cpu.reservation));
    set_integer_result(emitter, RAX);
}

static void store_conditional(struct emitter *emitter)
{
    struct operand place = aligned_operand(emitter);
    x86(&emitter->hot, X86_64 | x86_arithmetic(X86_CMP), place.index, IN_FRAME(cpu.reservation));
    leave_if(emitter, IF_NOT_EQUAL);
    access_guest(emitter, atomic_width(emitter) | X86_STORE, integer_source(emitter, emitter->instruction.rs2, RAX),
                 place);
    x86_constant(&emitter->hot, RAX, 0);
    x86(&emitter->hot, X86_64 | X86_STORE, RAX, IN_FRAME(cpu.reservation));
    set_integer_result(emitter, RAX);
}

/* `opcode` combines rax, the value from memory, with rs2. No lock is needed, as no other host thread sees the guest. */
static void atomic(struct emitter *emitter, unsigned opcode)
{
    struct operand place = aligned_operand(emitter);
    access_guest(emitter, atomic_load(emitter), RAX, place);
    x86(&emitter->hot, X86_64 | X86_STORE, RAX, IN_FRAME(scratch));
    x86(&emitter->hot, X86_64 | opcode, RAX, integer_operand(emitter, emitter->instruction.rs2));
    access_guest(emitter, atomic_width(emitter) | X86_STORE, RAX, place);
    x86_move(&emitter->hot, RAX, IN_FRAME(scratch));
    set_integer_result(emitter, RAX);
}

bool emit_memory(struct emitter *emitter)
{
    switch (emitter->instruction.opcode) {
    case OP_prefetch_i:
    case OP_prefetch: log_prefetch(emitter); return true;
    case OP_lb: load(emitter, X86_64 | X86_0F | 0xbe); break;
    case OP_lh: load(emitter, X86_64 | X86_0F | 0xbf); break;
    case OP_lw: load(emitter, X86_MOVSXD); break;
    case OP_ld: load(emitter, X86_64 | X86_MOV); break;
    case OP_lbu: load(emitter, X86_MOVZX_BYTE); break;
    case OP_lhu: load(emitter, X86_0F | 0xb7); break;
    case OP_lwu: load(emitter, X86_MOV); break;
    case OP_sb: store(emitter, X86_STORE_BYTE); break;
    case OP_sh: store(emitter, X86_66 | X86_STORE); break;
    case OP_sw: store(emitter, X86_STORE); break;
    case OP_sd: store(emitter, X86_64 | X86_STORE); break;
    case OP_flw: load_float(emitter, true); break;
    case OP_fld: load_float(emitter, false); break;
    case OP_fsw: store_float(emitter, SSE_TO_INTEGER); break;
    case OP_fsd: store_float(emitter, SSE_STORE_64); break;
    case OP_lr_w:
    case OP_lr_d: load_reserved(emitter); break;
    case OP_sc_w:
    case OP_sc_d: store_conditional(emitter); break;
    case OP_amoswap_w:
    case OP_amoswap_d: atomic(emitter, X86_MOV); break;
    case OP_amoadd_w:
    case OP_amoadd_d: atomic(emitter, x86_arithmetic(X86_ADD)); break;
    case OP_amoxor_w:
    case OP_amoxor_d: atomic(emitter, x86_arithmetic(X86_XOR)); break;
    case OP_amoand_w:
    case OP_amoand_d: atomic(emitter, x86_arithmetic(X86_AND)); break;
    case OP_amoor_w:
    case OP_amoor_d: atomic(emitter, x86_arithmetic(X86_OR)); break;
    default: return false;
    }
    log_address(emitter);
    stamp(emitter);
    return true;
}
