/* What a history's parts hold. Each is a row of streams, and a stream is a block (as in bytes.h) with one zstd frame.
 *
 *   tables   = one stream: a count and the branch records, then a count and the access sites
 *   record   = distance, pc, target - pc (zigzag), the record of stored_instruction.h, the processor in a
 *              byte, a count and the successors
 *   site     = pc, bytes, cause
 *   branches = one stream: the record before the block, the instructions since then, and for each branch its place
 *              among the successors of the record before it
 *   accesses = two streams. For each access the first has four times the number of its site, plus its hits. The second
 *              has the step from that site's last address, and with hits their stride (zigzags). In a block that
 *              stands alone, all last addresses begin at 0.
 *
 * An access's hits are those of the same instruction that the filter dropped, and that led up to it in equal steps.
 * They are what a prefetcher at the first level needs, to become as sure of a stride as it would have been. */
#pragma once

#include "base/bytes.h"
#include "core/emulation/stored_instruction.h"

#include <livesim/memory.h>

/* A branch with one outcome, at one distance in instructions from the branch before. Record 0 stands for no branch.
 * In a recording, its `marks` are the processor on which it ran. */
struct branch_record {
    struct stored_instruction instruction;
    uint64_t distance;
    uint32_t *successors;
    size_t successor_count;
};

/* A memory operand of one instruction. */
struct access_site {
    uint64_t pc;
    uint8_t bytes, cause;
};

/* Three sites are not in the table. A fetch has its instruction's address; so has its rest, which is the next line, for
 * an instruction that lies in two. The third is no access: its address has the processor that runs from there on, and
 * above that the address space. */
enum { SITE_FETCH, SITE_REST_OF_FETCH, SITE_PROCESSOR, FIRST_SITE };

enum { ADDRESS_SPACE_SHIFT = 16 };

enum { MOST_HITS = 3 };

/* They own their arrays. */
struct history_tables {
    struct branch_record *records;
    struct access_site *sites; /* from FIRST_SITE on */
    size_t record_count, site_count;
};

void tables_encode(const struct history_tables *tables, struct buffer *out);
/* Free them whether or not they make sense. */
bool tables_decode(struct history_tables *tables, struct reader in);
void tables_free(struct history_tables *tables);

/* Appends a stream to a part. */
void stream_compress(const struct buffer *stream, struct buffer *part);
/* Replaces `stream` with the part's next; false if that is damaged, or longer than `most_bytes`. */
bool stream_expand(struct reader *part, uint64_t most_bytes, struct buffer *stream);
