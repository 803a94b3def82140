/* The instruction stream as cores and front ends see it. A *block* is straight-line code, which is described once, as a
 * row of micro-operations. A *run* is one execution of a block, and adds only its outcome and its addresses.
 *
 * An instruction is one micro-operation, unless it has more than 255 memory operands. It then comes as several, each
 * with its share of the operands and of a vector's length, and each later one keeps the destination.
 *
 * In a description, zero is the ordinary case of every field. A core that reads only the registers, the operation and
 * the memory operands has a fair picture of any instruction. */
#ifndef LIVESIM_STREAM_H
#define LIVESIM_STREAM_H

#include <livesim/instruction.h>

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

/* A software prefetch is an integer operation with one address. */
enum livesim_prefetch { LIVESIM_PREFETCH_NONE, LIVESIM_PREFETCH_DATA, LIVESIM_PREFETCH_CODE };

/* An older access of the first kind comes before a younger one of the second. */
enum {
    LIVESIM_ORDER_LOAD_LOAD = 1,
    LIVESIM_ORDER_LOAD_STORE = 2,
    LIVESIM_ORDER_STORE_LOAD = 4,
    LIVESIM_ORDER_STORE_STORE = 8,
    LIVESIM_ORDER_ALL = 15,
};

/* Values that pass between instructions outside their registers. A set of them has the bit 1 << state for each. */
enum livesim_state {
    LIVESIM_STATE_VECTOR_LENGTH,
    LIVESIM_STATE_VECTOR_TYPE, /* with the element at which to start */
    LIVESIM_STATE_FIXED_ROUNDING,
    LIVESIM_STATE_SATURATION,
    LIVESIM_STATE_FLOAT_ROUNDING, /* every floating-point operation reads this and raises the next, and lists neither */
    LIVESIM_STATE_FLOAT_FLAGS,
    LIVESIM_STATES,
};

enum livesim_vector_pattern {
    LIVESIM_VECTOR_ELEMENTWISE,
    LIVESIM_VECTOR_REDUCTION,   /* all elements make one result */
    LIVESIM_VECTOR_PERMUTATION, /* elements change places, or depend on those before them */
    LIVESIM_VECTOR_UNIT_STRIDE, /* this and the next two are loads or stores */
    LIVESIM_VECTOR_STRIDED,
    LIVESIM_VECTOR_INDEXED,
    LIVESIM_VECTOR_PATTERNS,
};

/* A vector instruction works on several elements, which lie in a group: one or more registers with consecutive names.
 * It has the operation of one element, and a group goes by the name of its first register. Its sources are the scalar
 * registers first, then the groups, then the mask if it has one. The destination is a source too if its old elements
 * are operands or must be kept.
 *
 * A vector load or store has a memory operand for each stretch of elements that follow each other in the instruction
 * and lie in one line of 64 bytes. An element in two lines is in two operands. The address is that of the lowest byte,
 * and `access_bytes` is the largest power of two that fits in every operand, so none leaves its line. With no active
 * element there is no operand, and the operation is LIVESIM_OPERATION_INTEGER.
 *
 * An instruction has a description for each length, type and count of operands with which it runs. On a wrong path
 * those are not known: there is one element, and each group is one register. */
struct livesim_vector {
    /* How many elements it goes through, masked ones included; it may be 0. That is vl, except that whole registers are
     * moved whatever vl is, and that an instruction with only masks takes them as bytes. */
    uint16_t length;
    uint8_t element_bytes; /* of the data that it loads or stores, or else of its widest operand; 0 if it is scalar */
    uint8_t pattern;       /* enum livesim_vector_pattern */
    uint8_t fields;        /* values in an element: 1, or more in a load or store of structures */
    uint8_t destination_registers, source_registers[4]; /* in each group; 1 for a scalar register or none */
};

/* Most micro-operations have one of the first forms, so a core can give each of those a short path. They are no
 * vectors, move no states and prefetch nothing. They have at most one destination, and three sources or as many as it
 * says. */
enum livesim_form {
    LIVESIM_FORM_INTEGER, /* that operation, with two sources and an integer result */
    LIVESIM_FORM_LOAD,    /* that operation, with two sources, one address and a result */
    LIVESIM_FORM_BRANCH,  /* that operation, with two sources and no result */
    LIVESIM_FORM_STORE,   /* that operation, with one address and no result */
    LIVESIM_FORM_FLOAT,   /* an addition or a product, with a result */
    LIVESIM_FORM_SIMPLE,  /* any other integer operation, product or branch without an address */
    LIVESIM_FORM_OTHER,
};

struct livesim_uop {
    uint64_t pc;        /* of its instruction */
    uint8_t sources[4]; /* the registers in use come first, here and in the destinations */
    uint8_t destinations[4];
    uint16_t loads, stores; /* how many memory operands it reads and writes */
    uint8_t access_bytes;   /* the size of each */
    uint8_t operation;      /* enum livesim_operation */
    uint8_t length_bytes;   /* of its instruction */
    uint8_t branch;         /* enum livesim_branch_kind; only the last of a block may be one */

    uint8_t idiom;           /* enum livesim_idiom */
    uint8_t prefetch;        /* enum livesim_prefetch */
    uint8_t relaxed_orders;  /* those that a fence does not keep */
    uint8_t address_sources; /* with `loads_first`: so many of its first sources make up the address */
    /* Sets of states. A write gives a new value. A flag that is raised waits for no other, but its reader waits for
     * all.
     */
    uint8_t states_read, states_written, states_raised;
    bool is_single : 1;     /* in precision */
    bool is_float_move : 1; /* a move, comparison or conversion, which needs no adder */
    bool returns_first : 1; /* an indirect call that is also a return, as between coroutines */
    bool loads_first : 1;   /* it loads and then computes, as x86's instructions do */
    bool continues : 1;     /* it belongs to the same instruction as the one before it */
    uint8_t reserved_bits : 3;
    struct livesim_vector vector;
    uint8_t reserved[4];

    /* These follow from the rest. */
    uint8_t form;             /* enum livesim_form */
    bool may_end_in_new_line; /* unless it is set, its last byte is in the same line as that of the one before it */
};

static inline bool livesim_is_vector(const struct livesim_uop *uop)
{
    return uop->vector.element_bytes;
}

static inline unsigned livesim_address_count(const struct livesim_uop *uop)
{
    return uop->loads + uop->stores + (uop->prefetch != LIVESIM_PREFETCH_NONE);
}

enum { LIVESIM_MOST_BLOCK_UOPS = 512 };

/* A branch, an integer division and an entry into the kernel each end a block. */
struct livesim_block {
    const struct livesim_uop *uops;
    size_t uop_count; /* at least 1 */
};

/* The outcome is that of the block's last micro-operation. */
struct livesim_run {
    const struct livesim_block *block;
    uint64_t target; /* of a branch, whether it is taken or not */
    bool taken;
    uint8_t redirect;      /* enum livesim_redirect: the verdict of the machine's predictors */
    bool has_quotient;     /* it is an integer division whose operands are known, */
    uint8_t quotient_bits; /* and a divider that skips leading zeros has to find so many bits */
    uint32_t reserved;
};

#endif
