/* Following a program at nearly the translator's speed. Translated code writes a log: for each basic block that it
 * enters, a word that the follower chose for that block, and then the address of each memory operand in it. */
#pragma once

#include "base/allocate.h"
#include "core/emulation/source.h"

/* A log has at most so many instructions, which take at most three words each. So there are words to spare,
 * which a follower may read past its end. */
enum { LOG_INSTRUCTIONS = 1 << 13, LOG_WORDS = 3 * LOG_INSTRUCTIONS + 8 };

/* A prefetch of data has an address in the log too. */
static inline unsigned logged_operands(const struct livesim_instruction *instruction)
{
    return instruction->loads + instruction->stores + (livesim_hint_of(instruction) == LIVESIM_HINT_PREFETCH);
}

struct follower {
    /* Returns the word for a block that is being translated. The arena lasts as long as the translation. */
    const void *(*describe)(struct follower *follower, const struct livesim_instruction *block, size_t count,
                            struct arena *arena);
    /* The log's last block may have run only in part. A branch was taken unless what follows it is the next in memory.
     */
    void (*on_log)(struct follower *follower, const uint64_t *log, uint64_t instructions, uint64_t next_pc);
    /* For the instructions that were not translated. */
    void (*on_trace)(struct follower *follower, const struct trace *trace);
    unsigned processor;     /* on which they ran */
    unsigned address_space; /* as a trace has it */
    /* The same for a recording, and otherwise 0: threads take another course on every machine with several cores. */
    unsigned branch_processor;
};
