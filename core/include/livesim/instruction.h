/* The instruction stream as plugins see it. Nothing here is particular to one instruction set. */
#ifndef LIVESIM_INSTRUCTION_H
#define LIVESIM_INSTRUCTION_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum livesim_operation {
    LIVESIM_OPERATION_INTEGER,
    LIVESIM_OPERATION_MULTIPLY,
    LIVESIM_OPERATION_DIVIDE,
    LIVESIM_OPERATION_FLOAT_ADD,      /* also comparisons, conversions and moves */
    LIVESIM_OPERATION_FLOAT_MULTIPLY, /* also fused multiply-add */
    LIVESIM_OPERATION_FLOAT_DIVIDE,   /* also square root */
    LIVESIM_OPERATION_LOAD,
    LIVESIM_OPERATION_STORE,
    LIVESIM_OPERATION_ATOMIC,
    LIVESIM_OPERATION_BRANCH,
    LIVESIM_OPERATION_FENCE,
    LIVESIM_OPERATION_SYSTEM, /* enters the kernel, or otherwise empties the pipeline */
    LIVESIM_OPERATIONS,
    LIVESIM_OPERATION_ROOM = 16,
};

enum livesim_branch_kind {
    LIVESIM_BRANCH_NONE,
    LIVESIM_BRANCH_CONDITIONAL,
    LIVESIM_BRANCH_JUMP,
    LIVESIM_BRANCH_CALL,
    LIVESIM_BRANCH_INDIRECT_JUMP,
    LIVESIM_BRANCH_INDIRECT_CALL,
    LIVESIM_BRANCH_RETURN,
};

/* Where fetch learns that it went the wrong way after a branch. */
enum livesim_redirect {
    LIVESIM_REDIRECT_NONE,
    LIVESIM_REDIRECT_DECODE,  /* a branch that the BTB did not know */
    LIVESIM_REDIRECT_EXECUTE, /* a wrong direction, return address or indirect target */
};

/* What more there is to know of an instruction without memory operands. A plugin that ignores hints still has a fair
 * picture: an integer operation, a full fence, an indirect call. */
enum livesim_hint {
    LIVESIM_HINT_NONE,
    LIVESIM_HINT_PARTIAL_FENCE = 0xe0, /* plus the orders that it keeps; a pause keeps none */
    LIVESIM_HINT_PREFETCH = 0xf0,      /* of the line at `target` */
    LIVESIM_HINT_PREFETCH_CODE,
    LIVESIM_HINT_RETURN_FIRST, /* an indirect call that is also a return, as between coroutines */
};

/* What an integer operation is, as far as a core that fuses pairs or eliminates moves needs to know. */
enum livesim_idiom {
    LIVESIM_IDIOM_NONE,
    LIVESIM_IDIOM_MOVE,
    LIVESIM_IDIOM_UPPER, /* the upper part of a constant or an address */
    LIVESIM_IDIOM_ADD,
    LIVESIM_IDIOM_ADD_CONSTANT,
    LIVESIM_IDIOM_SHIFT_LEFT, /* by a constant, as is the next */
    LIVESIM_IDIOM_SHIFT_RIGHT,
    LIVESIM_IDIOMS,
};

/* What makes a floating-point operation quicker than the others of its class. */
enum {
    LIVESIM_FLOAT_SINGLE = 1,
    LIVESIM_FLOAT_MOVE = 2, /* a move, comparison or conversion, which needs no adder */
    LIVESIM_FLOAT_TRAITS = 4,
};

/* In `target`, beside those traits: one more than the sources of an address, times the first of these. */
enum { LIVESIM_ONE_ADDRESS_SOURCE = 0x100, LIVESIM_ADDRESS_SOURCES = 0x300 };

/* An older access of the first kind comes before a younger one of the second. */
enum {
    LIVESIM_ORDER_LOAD_LOAD = 1,
    LIVESIM_ORDER_LOAD_STORE = 2,
    LIVESIM_ORDER_STORE_LOAD = 4,
    LIVESIM_ORDER_STORE_STORE = 8,
    LIVESIM_ORDER_ALL = 15,
};

/* Register 0 stands for no register. */
enum { LIVESIM_FIRST_FLOAT_REGISTER = 128, LIVESIM_FIRST_VECTOR_REGISTER = 192, LIVESIM_REGISTERS = 256 };

struct livesim_instruction {
    uint64_t pc;
    uint64_t target;    /* of a branch, whether it is taken or not; others may have a detail here: see below */
    uint8_t sources[4]; /* the registers in use come first, here and in the destinations */
    uint8_t destinations[4];
    uint8_t operation; /* enum livesim_operation */
    uint8_t length_bytes;
    uint8_t branch; /* enum livesim_branch_kind */
    bool taken;
    uint8_t loads, stores; /* how many memory operands it reads and writes */
    uint8_t access_bytes;  /* the size of each; without any, it holds the hint */
    uint8_t redirect;      /* enum livesim_redirect: the verdict of the machine's predictors */
};

static inline unsigned livesim_hint_of(const struct livesim_instruction *instruction)
{
    return instruction->access_bytes < LIVESIM_HINT_PARTIAL_FENCE || instruction->loads || instruction->stores
               ? (unsigned)LIVESIM_HINT_NONE
               : instruction->access_bytes;
}

static inline bool livesim_is_prefetch(const struct livesim_instruction *instruction)
{
    return livesim_hint_of(instruction) == LIVESIM_HINT_PREFETCH ||
           livesim_hint_of(instruction) == LIVESIM_HINT_PREFETCH_CODE;
}

/* A vector instruction works on several elements, which lie in a group: one or more registers with consecutive names.
 * It has the operation of one element, and a group goes by the name of its first register, so a plugin that knows
 * nothing of vectors sees a scalar instruction. Its sources are the scalar registers first, then the groups, then the
 * mask if it has one. The destination is a source too if its old elements are operands or must be kept. An instruction
 * that only sets the length and type of vectors is an integer operation, and livesim_states_read_by() says which depend
 * on it.
 *
 * A vector load or store has one address for each run: elements that follow each other in the instruction and lie in
 * one line of 64 bytes. An element in two lines is in two runs. The address is that of the run's lowest byte, and
 * `access_bytes` is the largest power of two that fits in every run, so no operand leaves its line. `loads`, `stores`
 * and `access_bytes` thus differ from one execution to the next. With no active element there is no run, and the
 * operation is LIVESIM_OPERATION_INTEGER.
 *
 * An access with more than 255 runs reaches a core in parts, one after the other, which the host counts as one
 * instruction. Each part has its share of the runs and of the length, and each later one keeps the destination.
 *
 * On a wrong path the length and type are not known: there is one element, and each group is one register. */
enum livesim_vector_pattern {
    LIVESIM_VECTOR_ELEMENTWISE,
    LIVESIM_VECTOR_REDUCTION,   /* all elements make one result */
    LIVESIM_VECTOR_PERMUTATION, /* elements change places, or depend on those before them */
    LIVESIM_VECTOR_UNIT_STRIDE, /* this and the next two are loads or stores */
    LIVESIM_VECTOR_STRIDED,
    LIVESIM_VECTOR_INDEXED,
    LIVESIM_VECTOR_PATTERNS,
};

/* Where the `target` of a vector instruction holds what the functions below return. */
enum {
    LIVESIM_VECTOR_LENGTH_SHIFT = 16,      /* 12 bits */
    LIVESIM_VECTOR_WIDTH_SHIFT = 28,       /* 2 bits: the logarithm of the bytes */
    LIVESIM_VECTOR_DESTINATION_SHIFT = 32, /* 3 bits: the registers, less one */
    LIVESIM_VECTOR_SOURCES_SHIFT = 35,     /* the same for each of the four */
    LIVESIM_VECTOR_PATTERN_SHIFT = 48,     /* 3 bits */
    LIVESIM_VECTOR_FIELDS_SHIFT = 51,      /* 3 bits: less one */
    LIVESIM_VECTOR_MARK_SHIFT = 56,        /* 8 bits: the mark */
    LIVESIM_VECTOR_MARK = 0x56,
    LIVESIM_VECTOR_LATER_PART_SHIFT = 47, /* this and the next five have 1 bit */
    LIVESIM_VECTOR_IGNORES_LENGTH_SHIFT = 2,
    LIVESIM_VECTOR_IGNORES_TYPE_SHIFT = 3,
    LIVESIM_VECTOR_SETS_LENGTH_SHIFT = 4,
    LIVESIM_VECTOR_ROUNDS_SHIFT = 54, /* in fixed point */
    LIVESIM_VECTOR_SATURATES_SHIFT = 55,
};

static inline bool livesim_is_vector(const struct livesim_instruction *instruction)
{
    return instruction->target >> LIVESIM_VECTOR_MARK_SHIFT == LIVESIM_VECTOR_MARK && !instruction->branch &&
           !livesim_is_prefetch(instruction);
}

/* This and the next six are for a vector instruction. How many elements it goes through, masked ones included; it may
 * be 0. That is vl, except that whole registers are moved whatever vl is, and that a mask is taken as bytes by an
 * instruction that has only masks. */
static inline unsigned livesim_vector_length_of(const struct livesim_instruction *instruction)
{
    return (unsigned)(instruction->target >> LIVESIM_VECTOR_LENGTH_SHIFT & 0xfff);
}

/* Of the data that it loads or stores, or else of its widest operand. */
static inline unsigned livesim_vector_element_bytes_of(const struct livesim_instruction *instruction)
{
    return 1U << (instruction->target >> LIVESIM_VECTOR_WIDTH_SHIFT & 3);
}

/* From 1 to 8, and 1 for a scalar register or none, as in the next. */
static inline unsigned livesim_vector_destination_registers_of(const struct livesim_instruction *instruction)
{
    return 1 + (unsigned)(instruction->target >> LIVESIM_VECTOR_DESTINATION_SHIFT & 7);
}

/* `source` is a place in `sources`. */
static inline unsigned livesim_vector_source_registers_of(const struct livesim_instruction *instruction,
                                                          unsigned source)
{
    return 1 + (unsigned)(instruction->target >> (LIVESIM_VECTOR_SOURCES_SHIFT + 3 * source) & 7);
}

static inline enum livesim_vector_pattern livesim_vector_pattern_of(const struct livesim_instruction *instruction)
{
    return (enum livesim_vector_pattern)(instruction->target >> LIVESIM_VECTOR_PATTERN_SHIFT & 7);
}

/* A load or store of structures moves so many values for each element. Any other instruction has 1. */
static inline unsigned livesim_vector_fields_of(const struct livesim_instruction *instruction)
{
    return 1 + (unsigned)(instruction->target >> LIVESIM_VECTOR_FIELDS_SHIFT & 7);
}

/* Whether it goes on with the access that the core had just before it. */
static inline bool livesim_vector_is_later_part(const struct livesim_instruction *instruction)
{
    return instruction->target >> LIVESIM_VECTOR_LATER_PART_SHIFT & 1;
}

static inline enum livesim_idiom livesim_idiom_of(const struct livesim_instruction *instruction)
{
    return instruction->operation == LIVESIM_OPERATION_INTEGER && !instruction->access_bytes &&
                   instruction->target < LIVESIM_IDIOMS
               ? (enum livesim_idiom)instruction->target
               : LIVESIM_IDIOM_NONE;
}

static inline bool livesim_is_float(unsigned operation)
{
    return operation >= LIVESIM_OPERATION_FLOAT_ADD && operation <= LIVESIM_OPERATION_FLOAT_DIVIDE;
}

/* For a floating-point operation. None, if its source does not know. */
static inline unsigned livesim_float_traits_of(const struct livesim_instruction *instruction)
{
    return !(instruction->target & ~(uint64_t)(LIVESIM_ADDRESS_SOURCES | (LIVESIM_FLOAT_TRAITS - 1))) ||
                   livesim_is_vector(instruction)
               ? (unsigned)instruction->target % LIVESIM_FLOAT_TRAITS
               : 0;
}

/* An instruction that loads and then computes, as x86's do, may say that only so many of its first sources make up the
 * address. The load need not wait for the others. 4, if it does not say. */
static inline unsigned livesim_address_sources_of(const struct livesim_instruction *instruction)
{
    return instruction->target - LIVESIM_ONE_ADDRESS_SOURCE < LIVESIM_ADDRESS_SOURCES && instruction->loads &&
                   !instruction->branch
               ? (unsigned)instruction->target / LIVESIM_ONE_ADDRESS_SOURCE - 1
               : 4;
}

/* For an integer division: how many bits a divider that skips leading zeros has to find. 32, if that is not known. */
static inline unsigned livesim_quotient_bits_of(const struct livesim_instruction *instruction)
{
    return instruction->target - 1 <= 64 ? (unsigned)instruction->target - 1 : 32;
}

/* For a fence, an atomic or a system call. */
static inline unsigned livesim_orders_of(const struct livesim_instruction *instruction)
{
    unsigned orders = livesim_hint_of(instruction) - LIVESIM_HINT_PARTIAL_FENCE;
    return orders < LIVESIM_ORDER_ALL ? orders : (unsigned)LIVESIM_ORDER_ALL;
}

/* Values that pass between instructions outside their registers. A set of them has the bit 1 << state for each. */
enum livesim_state {
    LIVESIM_STATE_VECTOR_LENGTH,
    LIVESIM_STATE_VECTOR_TYPE, /* with the element at which to start */
    LIVESIM_STATE_FIXED_ROUNDING,
    LIVESIM_STATE_SATURATION,
    LIVESIM_STATE_FLOAT_ROUNDING,
    LIVESIM_STATE_FLOAT_FLAGS,
    LIVESIM_STATES,
};

/* An integer operation that reads or writes them has this mark in `target`, in the place of a vector's, and two sets.
 */
enum { LIVESIM_STATE_MARK = 0x53, LIVESIM_STATES_READ_SHIFT = 16, LIVESIM_STATES_WRITTEN_SHIFT = 24 };

static inline bool livesim_moves_state(const struct livesim_instruction *instruction)
{
    return instruction->target >> LIVESIM_VECTOR_MARK_SHIFT == LIVESIM_STATE_MARK && !instruction->branch &&
           !livesim_is_prefetch(instruction);
}

/* This and the next two return a set of states, for any instruction. Every floating-point operation counts as one that
 * rounds and raises flags. */
static inline unsigned livesim_states_read_by(const struct livesim_instruction *instruction)
{
    uint64_t bits = instruction->target;
    unsigned states = (unsigned)livesim_is_float(instruction->operation) << LIVESIM_STATE_FLOAT_ROUNDING;
    if (livesim_is_vector(instruction))
        states |= (unsigned)(~bits >> LIVESIM_VECTOR_IGNORES_LENGTH_SHIFT & 1) << LIVESIM_STATE_VECTOR_LENGTH |
                  (unsigned)(~bits >> LIVESIM_VECTOR_IGNORES_TYPE_SHIFT & 1) << LIVESIM_STATE_VECTOR_TYPE |
                  (unsigned)(bits >> LIVESIM_VECTOR_ROUNDS_SHIFT & 1) << LIVESIM_STATE_FIXED_ROUNDING;
    return livesim_moves_state(instruction) ? (unsigned)(bits >> LIVESIM_STATES_READ_SHIFT) % (1 << LIVESIM_STATES)
                                            : states;
}

/* Those that get a new value, whatever older instructions were to give them. */
static inline unsigned livesim_states_written_by(const struct livesim_instruction *instruction)
{
    if (livesim_is_vector(instruction))
        return (unsigned)(instruction->target >> LIVESIM_VECTOR_SETS_LENGTH_SHIFT & 1) << LIVESIM_STATE_VECTOR_LENGTH;
    return livesim_moves_state(instruction)
               ? (unsigned)(instruction->target >> LIVESIM_STATES_WRITTEN_SHIFT) % (1 << LIVESIM_STATES)
               : 0;
}

/* The flags that it may set. It waits for no other instruction that does so, but their reader waits for all. */
static inline unsigned livesim_states_raised_by(const struct livesim_instruction *instruction)
{
    bool saturates = livesim_is_vector(instruction) && instruction->target >> LIVESIM_VECTOR_SATURATES_SHIFT & 1;
    return (unsigned)livesim_is_float(instruction->operation) << LIVESIM_STATE_FLOAT_FLAGS |
           (unsigned)saturates << LIVESIM_STATE_SATURATION;
}

/* Instructions in program order, valid during one call. */
struct livesim_batch {
    const struct livesim_instruction *instructions;
    size_t count;
    const uint64_t *addresses; /* of every memory operand in turn: an instruction's loads, then its stores */
    /* NULL unless the batch is of one instruction. A core that leaves them alone has them all in one cycle. */
    struct livesim_stages *stages;
};

#endif
