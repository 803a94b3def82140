/* Just enough of an x86-64 assembler for the translator. It writes where it is pointed; the caller sees to the room. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum x86_register { RAX, RCX, RDX, RBX, RSP, RBP, RSI, RDI, R8, R9, R10, R11, R12, R13, R14, R15, NO_REGISTER };
enum { XMM0, XMM1, XMM2 };

enum x86_condition {
    IF_BELOW = 2,
    IF_NOT_BELOW,
    IF_EQUAL,
    IF_NOT_EQUAL,
    IF_NOT_ABOVE,
    IF_ABOVE,
    IF_SIGN,
    IF_UNORDERED = 10,
    IF_LESS = 12,
    IF_NOT_LESS,
    IF_NOT_GREATER,
    IF_GREATER,
    ALWAYS,
};

/* An opcode is its last byte, with these flags for what goes before it. */
enum {
    X86_0F = 1 << 8,
    X86_0F38 = 2 << 8,
    X86_0F3A = 3 << 8,
    X86_66 = 1 << 10,
    X86_F3 = 2 << 10,
    X86_F2 = 3 << 10,
    X86_64 = 1 << 12,   /* 64-bit operands */
    X86_BYTE = 1 << 13, /* a byte register, which needs REX to be sil or dil */
};

enum {
    X86_MOVSXD = X86_64 | 0x63,
    X86_TEST_BYTE = 0x84,
    X86_TEST = 0x85,
    X86_STORE_BYTE = X86_BYTE | 0x88,
    X86_STORE = 0x89,
    X86_MOV = 0x8b,
    X86_LEA = 0x8d,
    X86_CMOV = X86_0F | 0x40,
    X86_SET = X86_0F | 0x90,
    X86_IMUL = X86_0F | 0xaf,
    X86_MOVZX_BYTE = X86_0F | 0xb6,
    /* Groups, in which the register field chooses the operation. */
    X86_SHIFT_IMMEDIATE = 0xc1,
    X86_STORE_BYTE_IMMEDIATE = 0xc6,
    X86_SHIFT_CL = 0xd3,
    X86_UNARY_BYTE = 0xf6,
    X86_UNARY = 0xf7,
    X86_INDIRECT = 0xff,
    X86_MXCSR = X86_0F | 0xae,
};

enum x86_arithmetic { X86_ADD, X86_OR, X86_AND = 4, X86_SUB, X86_XOR, X86_CMP };
enum x86_shift { X86_SHL = 4, X86_SHR, X86_SAR = 7 };
enum x86_unary { X86_TEST_IMMEDIATE, X86_NOT = 2, X86_NEG, X86_MUL, X86_IMUL_WIDE, X86_DIV, X86_IDIV };
enum { X86_LDMXCSR = 2, X86_STMXCSR = 3, X86_CALL_INDIRECT = 2, X86_JUMP_INDIRECT = 4 };

/* The opcode of `register = register OPERATION operand`. */
static inline unsigned x86_arithmetic(enum x86_arithmetic operation)
{
    return operation << 3 | 3;
}

struct operand {
    bool in_memory;
    uint8_t base; /* or the register itself */
    uint8_t index, scale_bits;
    int32_t displacement;
};

static inline struct operand in_register(unsigned number)
{
    return (struct operand){.base = (uint8_t)number, .index = NO_REGISTER};
}

static inline struct operand at_index(unsigned base, unsigned index, unsigned scale_bits, int32_t displacement)
{
    return (struct operand){true, (uint8_t)base, (uint8_t)index, (uint8_t)scale_bits, displacement};
}

static inline struct operand at(unsigned base, int32_t displacement)
{
    return at_index(base, NO_REGISTER, 0, displacement);
}

static inline bool is_register(struct operand operand, unsigned number)
{
    return !operand.in_memory && operand.base == number;
}

struct assembler {
    uint8_t *at;
};

void x86_byte(struct assembler *out, unsigned byte);
void x86(struct assembler *out, unsigned opcode, unsigned reg, struct operand operand);
void x86_vex(struct assembler *out, unsigned opcode, unsigned reg, unsigned second, struct operand operand);

/* `width` is X86_64 or 0. */
void x86_immediate(struct assembler *out, unsigned width, enum x86_arithmetic operation, struct operand operand,
                   int32_t immediate);
void x86_shift(struct assembler *out, unsigned width, enum x86_shift shift, unsigned reg, unsigned count);
/* These two leave the flags alone. The first writes nothing if the value is already there. */
void x86_move(struct assembler *out, unsigned reg, struct operand from);
void x86_constant(struct assembler *out, unsigned reg, uint64_t value);
void x86_push(struct assembler *out, unsigned reg);
void x86_pop(struct assembler *out, unsigned reg);

/* Returns the end of the jump, by which x86_retarget() can change it. */
uint8_t *x86_jump(struct assembler *out, enum x86_condition condition, const uint8_t *target);
void x86_call(struct assembler *out, const uint8_t *target);
void x86_retarget(uint8_t *jump_end, const uint8_t *target);
