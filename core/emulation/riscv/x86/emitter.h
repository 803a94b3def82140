/* What the parts of the translator share: the conventions of translated code, and the state of one translation.
 *
 * A unit is code translated in one go: it runs on through conditional branches, so it holds several basic blocks, and
 * is entered only at the top. Whatever is unusual (a NaN, a zero divisor, a wild address, a fault) makes it leave
 * before the instruction has had any effect, and the interpreter runs that one instruction. So translated code holds
 * only the fast cases, and the interpreter alone defines the rest.
 *
 * Code that streams puts each address straight into a trace, and logs the description of each block that it enters. A
 * division adds its two operands to the log. Outcomes are not logged, since the next block shows them. */
#pragma once

#include "base/map.h"
#include "core/emulation/riscv/interpreter.h"
#include "core/emulation/riscv/vector/vector.h"
#include "core/emulation/riscv/x86/assembler.h"

/* rax and rcx are scratch, as are xmm0 and xmm1. The other registers hold the guest's most used ones. Code writes
 * stamps or streams, and never both. */
enum { FRAME = RBP, STAMP_TABLE = R13, ADDRESSES_END = R13, BUDGET = R14, GUEST_BASE = R15 };

enum { JUMP_CACHE_ENTRIES = 4096, UNIT_INSTRUCTIONS = MOST_BLOCK_INSTRUCTIONS, INSTRUCTION_ROOM_BYTES = 256 };

/* Everything that translated code reaches through FRAME. */
struct frame {
    struct cpu cpu;
    uint64_t budget;       /* counts instructions down */
    uint64_t budget_floor; /* where it must stop; 0 unless there are stamps */
    uint64_t outside_mask; /* the bits that no guest address has */
    uint64_t scratch;
    uint64_t *log_end;
    const uint8_t *own_pages;
    uint8_t *unlinked_jump;
    uint32_t mxcsr_control;  /* the guest's rounding, with no flag raised */
    uint8_t guest_flags[64]; /* by the flags of mxcsr */
    _Alignas(16) uint64_t nan_box[2];
    uint64_t sign_bit[2][2];         /* by format */
    uint32_t vector_capacities[256]; /* by vtype */
    struct jump_cache_entry {
        uint64_t pc;
        const uint8_t *code;
    } jump_cache[JUMP_CACHE_ENTRIES];
};

/* FRAME points into the middle of the integer registers, so that a one-byte displacement reaches them all. */
enum { FRAME_BIAS = 128 };
#define FRAME_OFFSET(field) ((int32_t)offsetof(struct frame, field) - FRAME_BIAS)
#define IN_FRAME(field) at(FRAME, FRAME_OFFSET(field))

enum exit {
    EXIT_INTERPRET, /* the next instruction is for the interpreter */
    EXIT_BUDGET,    /* the next basic block is longer than what is left */
    EXIT_LINK,      /* `unlinked_jump` wants to go to the next instruction */
    EXIT_LOOKUP,    /* the jump cache did not have it */
    EXIT_VECTORS,   /* a vector's description varies, so the interpreter had better go on for a while */
    EXITS,
};

/* Where to go on if the host instruction at `access` faults. */
struct recovery {
    const uint8_t *access, *way_out;
};

struct host_features {
    bool bmi2, fma, sse41, counts_bits;
};

struct emitter {
    struct assembler hot, cold;
    const uint8_t *exits[EXITS];                       /* each takes the guest's pc in rax */
    const uint8_t *save_registers, *restore_registers; /* to be called around C */
    struct interpreter *interpreter;
    struct shortcuts *shortcuts;
    struct map units;            /* guest pc to code */
    struct recovery *recoveries; /* in order of address */
    size_t recovery_count;
    struct host_features features;
    bool stamping, streams;
    struct arena vector_sites;
    uint8_t integer_homes[REGISTER_SINK + 1], float_homes[32]; /* NO_REGISTER for those that stay in the frame */

    /* The instruction in hand. */
    struct decoded instruction;
    struct livesim_uop described;
    unsigned unretired;               /* it and the rest of its basic block, which the budget has already paid for */
    unsigned unlogged;                /* addresses that the block has yet to write, before ADDRESSES_END */
    const uint8_t *way_out;           /* to the interpreter, once something has needed it */
    bool follows_call, precedes_call; /* whether its neighbours in the block are calls of C */

    /* What is known at this point of the unit. */
    uint64_t in_range;  /* integer registers within a guard's width of guest memory */
    uint32_t boxed;     /* floating-point registers that hold a proper single */
    bool host_rounding; /* frm is a mode that the host has */
};

/* emit_unit.c. The stubs are entered as `enum exit enter(frame, code, guest_base, stamps_or_addresses)`. */
const uint8_t *emit_stubs(struct emitter *emitter);
const uint8_t *emit_unit(struct emitter *emitter, struct guest_memory *memory, uint64_t pc);
const uint8_t *way_out(struct emitter *emitter);

static inline void leave_if(struct emitter *emitter, enum x86_condition condition)
{
    x86_jump(&emitter->hot, condition, way_out(emitter));
}

/* Each translates the instruction in hand, or emits nothing and returns false. */
bool emit_integer(struct emitter *emitter);
bool emit_bits(struct emitter *emitter);
bool emit_memory(struct emitter *emitter);
bool emit_float(struct emitter *emitter);
bool emit_vector(struct emitter *emitter);

/* Whether emit_vector() makes a call of it. */
bool is_called(const struct emitter *emitter, const struct decoded *instruction);

/* emit_memory.c. The first stamps the lines of code from `start` up to `end`. The others write the log. */
void emit_fetch_stamps(struct emitter *emitter, uint64_t start, uint64_t end);
void emit_block_entry(struct emitter *emitter, const struct decoded *block, unsigned count, uint64_t pc);
void log_division(struct emitter *emitter, unsigned width, bool is_signed);

static inline bool notes_addresses(const struct emitter *emitter)
{
    return emitter->stamping || emitter->streams;
}

enum {
    SSE_LOAD_64 = X86_F3 | X86_0F | 0x7e,
    SSE_STORE_64 = X86_66 | X86_0F | 0xd6,
    SSE_FROM_INTEGER = X86_66 | X86_0F | 0x6e, /* these two move 32 bits, or 64 with X86_64 */
    SSE_TO_INTEGER = X86_66 | X86_0F | 0x7e,
    SSE_MOVE = X86_0F | 0x28,
    SSE_AND = X86_0F | 0x54,
    SSE_OR = X86_0F | 0x56,
    SSE_XOR = X86_0F | 0x57,
};

static inline struct operand integer_slot(unsigned number)
{
    return at(FRAME, FRAME_OFFSET(cpu.x) + 8 * (int32_t)number);
}

static inline struct operand float_slot(unsigned number)
{
    return at(FRAME, FRAME_OFFSET(cpu.f) + 8 * (int32_t)number);
}

static inline struct operand integer_operand(const struct emitter *emitter, unsigned number)
{
    unsigned home = emitter->integer_homes[number];
    return home == NO_REGISTER ? integer_slot(number) : in_register(home);
}

static inline struct operand float_operand(const struct emitter *emitter, unsigned number)
{
    unsigned home = emitter->float_homes[number];
    return home == NO_REGISTER ? float_slot(number) : in_register(home);
}

/* A host register with the guest's register in it: its home, or else `scratch`. */
static inline unsigned integer_source(struct emitter *emitter, unsigned number, unsigned scratch)
{
    struct operand operand = integer_operand(emitter, number);
    if (!operand.in_memory)
        return operand.base;
    x86_move(&emitter->hot, scratch, operand);
    return scratch;
}

static inline void float_copy(struct emitter *emitter, unsigned xmm, unsigned number)
{
    struct operand operand = float_operand(emitter, number);
    if (!is_register(operand, xmm))
        x86(&emitter->hot, operand.in_memory ? SSE_LOAD_64 : SSE_MOVE, xmm, operand);
}

static inline unsigned float_source(struct emitter *emitter, unsigned number, unsigned scratch)
{
    unsigned home = emitter->float_homes[number], xmm = home == NO_REGISTER ? scratch : home;
    float_copy(emitter, xmm, number);
    return xmm;
}

/* Where to compute the result, if nothing can fail afterwards. */
static inline unsigned integer_target(const struct emitter *emitter)
{
    unsigned home = emitter->integer_homes[emitter->instruction.rd];
    return home == NO_REGISTER ? RAX : home;
}

static inline unsigned float_target(const struct emitter *emitter)
{
    unsigned home = emitter->float_homes[emitter->instruction.rd];
    return home == NO_REGISTER ? XMM0 : home;
}

static inline void set_integer_result(struct emitter *emitter, unsigned reg)
{
    unsigned rd = emitter->instruction.rd;
    struct operand destination = integer_operand(emitter, rd);
    if (rd != REGISTER_SINK && !is_register(destination, reg))
        x86(&emitter->hot, X86_64 | X86_STORE, reg, destination);
    emitter->in_range &= ~(1UL << rd);
}

/* For the instructions whose result is a sign-extended word. */
static inline void set_word_result(struct emitter *emitter, struct operand word)
{
    x86(&emitter->hot, X86_MOVSXD, integer_target(emitter), word);
    set_integer_result(emitter, integer_target(emitter));
}

static inline void set_float_result(struct emitter *emitter, unsigned xmm, bool boxed)
{
    unsigned rd = emitter->instruction.rd;
    struct operand destination = float_operand(emitter, rd);
    if (destination.in_memory)
        x86(&emitter->hot, SSE_STORE_64, xmm, destination);
    else if (destination.base != xmm)
        x86(&emitter->hot, SSE_MOVE, destination.base, in_register(xmm));
    emitter->boxed = (emitter->boxed & ~(1U << rd)) | (uint32_t)boxed << rd;
}
