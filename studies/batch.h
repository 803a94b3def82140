/* Numbered pieces of work, each in a child of its own, a few at a time. */
#pragma once

#include "base/child.h"
#include "core/sampling/events.h"

struct batch {
    size_t count;
    unsigned jobs;
    bool (*work)(const void *context, size_t index, struct buffer *answer, struct error *error);
    const void *context;
    struct role role;
    struct listener *listener; /* or NULL */
    enum stage stage;
};

/* Returns the answers by number, or NULL once any piece has failed. */
struct buffer *batch_run(const struct batch *batch, struct error *error);
void batch_free(struct buffer *answers, size_t count);
