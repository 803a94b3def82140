/* A trace as a guest plays it: from its file, when it can be packed into a journal on the way, or from such a journal.
 * That is a row of packed blocks, each after its count of instructions and its size. A recording's file has such rows
 * already. In its journal, the upper half of each count is a float: the idle nanoseconds of an instruction. */
#pragma once

#include "core/emulation/linux/process.h"
#include "core/emulation/stored_trace.h"

struct tape {
    struct source source;
    uint64_t position, pc; /* the instructions so far, and the address of the last */
    bool ended;
    struct stored_source *file;
    struct block_finder finder;
    struct packer *packer;
    struct buffer *journal;
    uint64_t packed; /* the position at which the packer's block begins */
    struct reader blocks;
    uint64_t row_end;           /* the position at which the row in hand ends */
    const uint8_t *unjournaled; /* the first row of a recording's file that the journal lacks */
    float idle_nanoseconds;     /* from that file, */
    float row_idle_nanoseconds; /* and with those of the row in hand */
    struct unpacker *unpacker;
};

/* Close it whether or not it opened. The second borrows the blocks. */
bool tape_open(struct tape *tape, const struct program *program, const struct world *world, struct error *error);
void tape_open_blocks(struct tape *tape, struct reader blocks);
void tape_close(struct tape *tape);

/* Completes the journal up to here. */
bool tape_flush(struct tape *tape, struct error *error);

/* The blocks of a journal that hold `count` instructions from `start` on. `unused` is how many come before in them. */
struct reader tape_checkpoint_source(struct reader blocks, uint64_t start, uint64_t count, uint64_t *unused);
