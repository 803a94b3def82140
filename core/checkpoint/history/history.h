/* A run's history: all its branches, and those of its accesses that miss in a small filter cache. It depends on no
 * simulated machine, and can train any predictor or cache without the program. This struct is the index, which owns its
 * arrays; streams.h says what is in the parts. */
#pragma once

#include "base/hash.h"
#include "core/checkpoint/store.h"

/* The end of a lead, which is all that a sample needs of it if a pass has played the rest. */
enum { SHORT_LEAD_INSTRUCTIONS = 125000 };

/* A stretch of the run, in instructions from the start of the program. Every lead and window begins and ends with one,
 * and so does every short lead. A gap, which thinning has left out, has no parts. */
struct history_block {
    uint64_t start, end;
    uint64_t branch_count;
    struct span branches, accesses;
    size_t segment;
    bool stands_alone; /* its accesses can be read without those before */
};

struct history {
    struct history_block *blocks; /* none if the workload has no history */
    size_t block_count;
    uint64_t kept_instructions, branch_count; /* in those that are no gaps */
    struct span *tables; /* of each segment, which is a row of blocks that needs nothing of the others */
    size_t segment_count;
    struct span first_lines; /* LiveCache before the first block, unless the program starts there */
    struct hash hash;

    /* What the calibration machine's passes over it gave. */
    struct kept_pass {
        struct hash key;
        struct span result;
    } * passes;
    size_t pass_count;
};

static inline bool block_is_gap(const struct history_block *block)
{
    return !block->branches.bytes;
}

/* The first block that ends after a position. */
size_t history_find(const struct history *history, uint64_t position);
/* Whether this stretch is a row of blocks without a gap. */
bool history_has(const struct history *history, uint64_t start, uint64_t end);
/* The share of its instructions that are not in gaps. */
double history_share(const struct history *history);
uint64_t history_bytes(const struct history *history);

/* NULL if it keeps nothing under that key. */
const struct kept_pass *history_find_pass(const struct history *history, struct hash key);

/* Each of its parts in turn, and then NULL. */
struct span *history_part(const struct history *history, size_t index);

/* Adds a segment that begins where the history ends. */
void history_append(struct history *history, const struct history *segment);

void history_encode(const struct history *history, struct buffer *out);
/* Free the history whether or not it makes sense. */
bool history_decode(struct history *history, unsigned format, struct reader *in);
void history_free(struct history *history);
