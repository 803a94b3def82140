/* What the host's files told a guest: a list of answers, each under the key of its question. An entry is that key in
 * eight bytes, the result (zigzag), and a block with the bytes that were given. */
#pragma once

#include "base/allocate.h"
#include "base/bytes.h"
#include "base/map.h"

struct journal {
    struct buffer *written; /* borrowed, or NULL */
    bool replaying;
    struct reader ahead; /* borrowed */
    /* Once threads are timed, they may ask in another order. Then each key has a queue of its answers. */
    bool reordered;
    bool partial, ran_out; /* it has only some of the answers, and was asked for another */
    struct map queues;
    struct arena queue_memory;
};

struct journal_answer {
    int64_t result;
    struct reader bytes;
};

/* With `replay` it is read, and otherwise written unless `written` is NULL. */
void journal_open(struct journal *journal, const struct reader *replay, struct buffer *written);
void journal_close(struct journal *journal);

void journal_record(struct journal *journal, uint64_t key, int64_t result, const void *bytes, size_t count);
/* False if it has no answer. A question that is `repeatable` can have its last answer again. */
bool journal_recall(struct journal *journal, uint64_t key, bool repeatable, struct journal_answer *answer);
/* From now on the answers that are left may be taken in any order. */
void journal_allow_reordering(struct journal *journal);
