/* The part of LiveCache that says which thread used each line, and which wrote it: for every thread its latest lines,
 * all in one list by time. A line leaves a thread's list when another writes it. Private levels and a directory follow
 * from that for any hierarchy. */
#pragma once

#include "base/bytes.h"
#include "core/emulation/recent.h"

/* A zeroed one must be opened only if it is used, and may be closed in any case. */
struct sharers {
    size_t lines_each;
    const struct stamps *stamps; /* borrowed */
    struct touch *touches;       /* newest first */
    size_t count;
    uint64_t *seen; /* by line number, during a fold: a bit for each slot that can no longer have it */
};

void sharers_open(struct sharers *sharers, const struct stamps *stamps, size_t lines_each);
void sharers_close(struct sharers *sharers);

/* A use of a thread's table, with its slot in the place of some bits. It still sorts by time. */
uint64_t sharers_label(uint64_t use, unsigned slot);
/* Takes labelled uses, newest first. */
void sharers_fold(struct sharers *sharers, const uint64_t *uses, size_t count);

/* Each touch is its slot and its marks in a number, then the step from that slot's line before (zigzag). */
void sharers_encode(const struct sharers *sharers, struct buffer *out);
/* Sets the touches, in the arena; false if the input is damaged. */
bool sharers_decode(struct reader in, struct arena *arena, struct recent_lines *recent);
