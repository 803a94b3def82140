/* A short stretch of a run in detail, and how fast it went: on the host, and for each timed thread on the machine. */
#pragma once

#include "core/sampling/interleaving.h"

struct slice {
    uint64_t instructions, microseconds; /* the second of the host's processor */
    bool ends_stretch;                   /* of those that the run was asked to report */
    struct progress threads[STAMP_SLOTS];
};

/* The instructions of its threads that were not spinning. */
int64_t slice_work(const struct slice *slice);
void slice_add(struct slice *sum, const struct slice *slice);
void slice_encode(const struct slice *slice, struct buffer *out);
void slice_decode(struct slice *slice, struct reader *in);
