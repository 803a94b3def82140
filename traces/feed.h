/* A file's contents, decompressed ahead of their use by a child process into a ring of shared memory. Messages leave
 * it to the caller to name the file. */
#pragma once

#include "base/child.h"

enum { FEED_CARRIED_BYTES = 4096 };

/* A zeroed feed is a closed one. */
struct feed {
    struct reader bytes; /* those at hand */
    bool ended;          /* no more follow them */

    struct child child;
    struct slot *slots;
    size_t received;
    struct buffer note;
};

/* Close the feed whether or not it opened. It starts with no bytes at hand. */
bool feed_open(struct feed *feed, const char *path, struct error *error);
/* Adds to the bytes at hand, of which FEED_CARRIED_BYTES at most may be left, or sets `ended`. */
bool feed_advance(struct feed *feed, struct error *error);
void feed_close(struct feed *feed);
