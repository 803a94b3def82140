/* Integer arithmetic. A width is X86_64, or 0 for the instructions that work on words. */
#include "core/emulation/riscv/x86/emitter.h"

static void finish(struct emitter *emitter, unsigned width, unsigned reg)
{
    if (width)
        set_integer_result(emitter, reg);
    else
        set_word_result(emitter, in_register(reg));
}

static struct operand first(const struct emitter *emitter)
{
    return integer_operand(emitter, emitter->instruction.rs1);
}

static struct operand second(const struct emitter *emitter)
{
    return integer_operand(emitter, emitter->instruction.rs2);
}

static void constant(struct emitter *emitter, uint64_t value)
{
    x86_constant(&emitter->hot, integer_target(emitter), value);
    set_integer_result(emitter, integer_target(emitter));
    emitter->in_range |= (uint64_t)(value >> GUEST_ADDRESS_BITS == 0) << emitter->instruction.rd;
}

static void binary(struct emitter *emitter, unsigned width, unsigned opcode)
{
    struct operand a = first(emitter), b = second(emitter);
    unsigned target = integer_target(emitter);
    if (is_register(b, target) && opcode == x86_arithmetic(X86_SUB)) {
        target = RAX;
    } else if (is_register(b, target)) {
        b = a;
        a = in_register(target);
    }
    if (opcode == x86_arithmetic(X86_ADD) && !a.in_memory && !b.in_memory && a.base != target) {
        x86(&emitter->hot, width | X86_LEA, target, at_index(a.base, b.base, 0, 0));
    } else {
        x86_move(&emitter->hot, target, a);
        x86(&emitter->hot, width | opcode, target, b);
    }
    finish(emitter, width, target);
}

static void with_immediate(struct emitter *emitter, unsigned width, enum x86_arithmetic operation)
{
    unsigned target = integer_target(emitter);
    x86_move(&emitter->hot, target, first(emitter));
    x86_immediate(&emitter->hot, width, operation, in_register(target), emitter->instruction.immediate);
    finish(emitter, width, target);
}

static void add_immediate(struct emitter *emitter, unsigned width)
{
    const struct decoded *instruction = &emitter->instruction;
    unsigned target = integer_target(emitter);
    /* A unit's worth of 12-bit steps stays well within the guards. */
    uint64_t in_range = width ? emitter->in_range >> instruction->rs1 & 1 : 0;
    if (instruction->rs1 == 0) {
        constant(emitter, (uint64_t)instruction->immediate);
    } else if (instruction->immediate == 0 && !width) {
        set_word_result(emitter, first(emitter));
    } else if (instruction->immediate == 0) {
        set_integer_result(emitter, integer_source(emitter, instruction->rs1, target));
    } else if (first(emitter).in_memory || first(emitter).base == target) {
        with_immediate(emitter, width, X86_ADD);
    } else {
        x86(&emitter->hot, width | X86_LEA, target, at(first(emitter).base, instruction->immediate));
        finish(emitter, width, target);
    }
    emitter->in_range |= in_range << instruction->rd;
}

static void shift_immediate(struct emitter *emitter, unsigned width, enum x86_shift shift)
{
    unsigned target = integer_target(emitter), count = emitter->instruction.immediate & 63;
    x86_move(&emitter->hot, target, first(emitter));
    x86_shift(&emitter->hot, width, shift, target, count);
    /* A word shifted right has no sign left to extend. */
    finish(emitter, shift == X86_SHR && count ? X86_64 : width, target);
}

static void shift_variable(struct emitter *emitter, unsigned width, enum x86_shift shift)
{
    unsigned target = integer_target(emitter);
    if (emitter->features.bmi2) {
        unsigned direction = shift == X86_SHL ? X86_66 : shift == X86_SHR ? X86_F2 : X86_F3;
        unsigned count = integer_source(emitter, emitter->instruction.rs2, RCX);
        x86_vex(&emitter->hot, width | direction | X86_0F38 | 0xf7, target, count, first(emitter));
    } else {
        x86_move(&emitter->hot, RCX, second(emitter));
        x86_move(&emitter->hot, target, first(emitter));
        x86(&emitter->hot, width | X86_SHIFT_CL, shift, in_register(target));
    }
    finish(emitter, width, target);
}

static void set_if(struct emitter *emitter, enum x86_condition condition, bool immediate)
{
    struct assembler *out = &emitter->hot;
    x86(out, x86_arithmetic(X86_XOR), RAX, in_register(RAX));
    if (immediate)
        x86_immediate(out, X86_64, X86_CMP, first(emitter), emitter->instruction.immediate);
    else
        x86(out, X86_64 | x86_arithmetic(X86_CMP), integer_source(emitter, emitter->instruction.rs1, RCX),
            second(emitter));
    x86(out, X86_SET | condition, 0, in_register(RAX));
    set_integer_result(emitter, RAX);
}

/* rs1 times or by rcx. The host leaves the two halves of the answer in rax and rdx, and rdx is a guest's home. */
static void double_width(struct emitter *emitter, unsigned width, enum x86_unary operation, unsigned half)
{
    struct assembler *out = &emitter->hot;
    x86_move(out, RAX, first(emitter));
    x86(out, X86_64 | X86_STORE, RDX, IN_FRAME(scratch));
    if (operation == X86_DIV)
        x86(out, x86_arithmetic(X86_XOR), RDX, in_register(RDX));
    if (operation == X86_IDIV) {
        x86_move(out, RDX, in_register(RAX));
        x86_shift(out, width, X86_SAR, RDX, width ? 63 : 31);
    }
    x86(out, width | X86_UNARY, operation, in_register(RCX));
    x86_move(out, RAX, in_register(half));
    x86_move(out, RDX, IN_FRAME(scratch));
    finish(emitter, width, RAX);
}

static void multiply_high(struct emitter *emitter, enum x86_unary operation)
{
    x86_move(&emitter->hot, RCX, second(emitter));
    double_width(emitter, X86_64, operation, RDX);
}

static void divide(struct emitter *emitter, unsigned width, enum x86_unary operation, unsigned half)
{
    log_division(emitter, width, operation == X86_IDIV);
    /* The host traps on a divisor of 0, and may on -1. */
    x86_move(&emitter->hot, RCX, second(emitter));
    x86(&emitter->hot, width | X86_LEA, RAX, at(RCX, 1));
    x86_immediate(&emitter->hot, width, X86_CMP, in_register(RAX), 1);
    leave_if(emitter, operation == X86_IDIV ? IF_NOT_ABOVE : IF_EQUAL);
    double_width(emitter, width, operation, half);
}

bool emit_integer(struct emitter *emitter)
{
    switch (emitter->instruction.opcode) {
    case OP_mop_r:
    case OP_mop_rr: constant(emitter, 0); break;
    case OP_wrs_nto:
    case OP_wrs_sto:
    case OP_fence: break; /* one host thread runs the whole guest */
    case OP_lui: constant(emitter, (uint64_t)emitter->instruction.immediate); break;
    case OP_auipc: constant(emitter, emitter->described.pc + (uint64_t)emitter->instruction.immediate); break;
    case OP_addi: add_immediate(emitter, X86_64); break;
    case OP_addiw: add_immediate(emitter, 0); break;
    case OP_xori: with_immediate(emitter, X86_64, X86_XOR); break;
    case OP_ori: with_immediate(emitter, X86_64, X86_OR); break;
    case OP_andi: with_immediate(emitter, X86_64, X86_AND); break;
    case OP_slti: set_if(emitter, IF_LESS, true); break;
    case OP_sltiu: set_if(emitter, IF_BELOW, true); break;
    case OP_slt: set_if(emitter, IF_LESS, false); break;
    case OP_sltu: set_if(emitter, IF_BELOW, false); break;
    case OP_add: binary(emitter, X86_64, x86_arithmetic(X86_ADD)); break;
    case OP_addw: binary(emitter, 0, x86_arithmetic(X86_ADD)); break;
    case OP_sub: binary(emitter, X86_64, x86_arithmetic(X86_SUB)); break;
    case OP_subw: binary(emitter, 0, x86_arithmetic(X86_SUB)); break;
    case OP_xor: binary(emitter, X86_64, x86_arithmetic(X86_XOR)); break;
    case OP_or: binary(emitter, X86_64, x86_arithmetic(X86_OR)); break;
    case OP_and: binary(emitter, X86_64, x86_arithmetic(X86_AND)); break;
    case OP_mul: binary(emitter, X86_64, X86_IMUL); break;
    case OP_mulw: binary(emitter, 0, X86_IMUL); break;
    case OP_slli: shift_immediate(emitter, X86_64, X86_SHL); break;
    case OP_srli: shift_immediate(emitter, X86_64, X86_SHR); break;
    case OP_srai: shift_immediate(emitter, X86_64, X86_SAR); break;
    case OP_slliw: shift_immediate(emitter, 0, X86_SHL); break;
    case OP_srliw: shift_immediate(emitter, 0, X86_SHR); break;
    case OP_sraiw: shift_immediate(emitter, 0, X86_SAR); break;
    case OP_sll: shift_variable(emitter, X86_64, X86_SHL); break;
    case OP_srl: shift_variable(emitter, X86_64, X86_SHR); break;
    case OP_sra: shift_variable(emitter, X86_64, X86_SAR); break;
    case OP_sllw: shift_variable(emitter, 0, X86_SHL); break;
    case OP_srlw: shift_variable(emitter, 0, X86_SHR); break;
    case OP_sraw: shift_variable(emitter, 0, X86_SAR); break;
    case OP_mulh: multiply_high(emitter, X86_IMUL_WIDE); break;
    case OP_mulhu: multiply_high(emitter, X86_MUL); break;
    case OP_div: divide(emitter, X86_64, X86_IDIV, RAX); break;
    case OP_divu: divide(emitter, X86_64, X86_DIV, RAX); break;
    case OP_rem: divide(emitter, X86_64, X86_IDIV, RDX); break;
    case OP_remu: divide(emitter, X86_64, X86_DIV, RDX); break;
    case OP_divw: divide(emitter, 0, X86_IDIV, RAX); break;
    case OP_divuw: divide(emitter, 0, X86_DIV, RAX); break;
    case OP_remw: divide(emitter, 0, X86_IDIV, RDX); break;
    case OP_remuw: divide(emitter, 0, X86_DIV, RDX); break;
    default: return false;
    }
    return true;
}
