/* Turns a history's streams back into branches and accesses. Nothing in them is trusted. */
#pragma once

#include "core/checkpoint/history/history.h"
#include "core/checkpoint/history/streams.h"

/* As reader_number(), but a reader that is a local variable can stay in registers. */
__attribute__((always_inline)) static inline uint64_t stream_number(struct reader *in)
{
    uint64_t number = 0;
    if (__builtin_expect(reader_left(in) < LONGEST_NUMBER_BYTES, false)) {
        struct reader rest = *in;
        number = reader_number(&rest);
        *in = rest;
        return number;
    }
#pragma GCC unroll 10
    for (unsigned i = 0; i < LONGEST_NUMBER_BYTES; i++) {
        number |= (uint64_t)(in->at[i] & 0x7f) << 7 * i;
        if (in->at[i] < 0x80) {
            in->at += i + 1;
            return number;
        }
    }
    *in = (struct reader){in->end, in->end, .failed = true};
    return 0;
}

/* It reads one block at a time. Branches can be read from any block, but accesses only from every block in turn, from
 * the first or from one that stands alone. Zero it, and set either the history and its store, or tables, which may
 * grow. It borrows those. */
struct history_reader {
    const struct history *history;
    struct store store;
    const struct history_tables *tables;
    struct history_tables segment_tables; /* of the segment in hand */
    size_t segment;
    struct buffer expanded[3];
    struct reader branches, sites, addresses; /* what is left of the block; `failed` where it is damaged */
    size_t record;                            /* the last branch, */
    uint64_t position;                        /* and the count of instructions after it */
    uint64_t *last_addresses;                 /* by site */
    size_t known_sites;
    unsigned processor, branch_processor; /* of the accesses that were read last, and of the branches */
    unsigned address_space;               /* of those accesses */
};

void history_reader_close(struct history_reader *reader);

/* These begin a block, from a store or from streams that are not compressed. */
bool history_open_branches(struct history_reader *reader, const struct history_block *block, struct error *error);
bool history_open_accesses(struct history_reader *reader, const struct history_block *block, struct error *error);
void history_begin_branches(struct history_reader *reader, struct reader branches, uint64_t start);
void history_begin_accesses(struct history_reader *reader, struct reader sites, struct reader addresses);

enum { HISTORY_BRANCHES = 256 };

/* The block's next branches up to a position, and the count of instructions after each; 0 if there are no more. */
size_t history_read_branches(struct history_reader *reader, uint64_t until,
                             struct livesim_instruction branches[HISTORY_BRANCHES],
                             uint64_t positions[HISTORY_BRANCHES]);

enum { HISTORY_REQUESTS = 256 };

/* The block's next accesses, as warming requests from `processor`; 0 if there are no more. */
size_t history_read_accesses(struct history_reader *reader, bool with_hits,
                             struct livesim_request requests[HISTORY_REQUESTS]);

/* Whether the streams that were begun last have been read to their ends, and made sense. */
bool history_finish_block(const struct history_reader *reader, const struct history_block *block, struct error *error);

/* Reads all of it. */
bool history_verify(const struct history *history, struct store store, struct error *error);
