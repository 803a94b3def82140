/* An instruction as predictors and prefetchers see it. Cores see more, as stream.h says. Nothing here is particular to
 * one instruction set. */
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
    LIVESIM_OPERATION_ROOM = 32,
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

/* What more there is to know of an instruction without memory operands. */
enum livesim_hint {
    LIVESIM_HINT_NONE,
    LIVESIM_HINT_PARTIAL_FENCE = 0xe0, /* plus the orders that it keeps; a pause keeps none */
    LIVESIM_HINT_PREFETCH = 0xf0,
    LIVESIM_HINT_PREFETCH_CODE,
    LIVESIM_HINT_RETURN_FIRST, /* an indirect call that is also a return, as between coroutines */
};

/* Register 0 stands for no register. */
enum { LIVESIM_FIRST_FLOAT_REGISTER = 128, LIVESIM_FIRST_VECTOR_REGISTER = 192, LIVESIM_REGISTERS = 256 };

struct livesim_instruction {
    uint64_t pc;
    uint64_t target;    /* of a branch, whether it is taken or not */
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

static inline bool livesim_is_float(unsigned operation)
{
    return operation >= LIVESIM_OPERATION_FLOAT_ADD && operation <= LIVESIM_OPERATION_FLOAT_DIVIDE;
}

#endif
