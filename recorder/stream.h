/* Turns the words of logs into instructions, with their addresses and outcomes, and packs them into rows of a file. */
#pragma once

#include "core/emulation/stored_trace.h"
#include "recorder/blocks.h"
#include "traces/recorded_file.h"

/* Zero it, set the first fields, and open it. It borrows the blocks. */
struct stream {
    const struct blocks *blocks;
    uint64_t skip, limit; /* as in struct bounds */
    bool awaits_start;

    struct recorded_summary summary;
    struct buffer rows; /* for the caller to take */
    uint64_t first_unknown_pc;
    bool has_ended; /* at a stop or at the limit */

    struct packer *packer;
    struct stored_trace trace;
    uint64_t row_start, end;
    unsigned processor;
    struct circumstances circumstances;
    bool interrupted[MOST_RECORDED_THREADS]; /* its next instruction is the first of a handler */
};

void stream_open(struct stream *stream);
/* What is added from now on runs there. */
void stream_switch(struct stream *stream, unsigned processor, bool wakes);
/* Adds whole blocks from a thread's log, until it has so many instructions or comes to `last`, the log's last word.
 * Returns the word at which it stopped. */
const uint64_t *stream_add(struct stream *stream, unsigned thread, const uint64_t *word, const uint64_t *last,
                           uint64_t instructions);
/* Completes the rows and the summary. */
void stream_finish(struct stream *stream);
void stream_close(struct stream *stream);
