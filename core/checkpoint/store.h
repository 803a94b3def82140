/* A store is a file that only grows, and holds a workload's checkpoints as parts. One in memory has them as they are,
 * so that passing one descriptor shares them all, and the memory goes back to the system when the last holder is gone,
 * however it went. One on disk is a library, and has each part compressed and checked. docs/libraries.md has the
 * format.
 */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

enum { STORE_FORMAT = 4 };

struct store {
    int file; /* -1 for none */
    bool is_library;
    unsigned format;
    uint64_t start; /* of one in memory that is only read, and lies within a larger file */
};

#define NO_STORE ((struct store){.file = -1})

struct span {
    uint64_t offset, bytes;
    uint64_t checksum; /* in a library */
};

/* Takes an empty file, or with -1 makes one in memory. Close the store whether or not this succeeds. */
bool store_create(struct store *store, int file, struct error *error);
/* Any process that has the descriptor may append. */
bool store_append(struct store store, const void *bytes, size_t count, struct span *span, struct error *error);
/* Turns a span of one store into that of its copy in another. */
bool store_copy(struct store from, struct store to, struct span *span, struct error *error);
/* Completes it, with the part from which all others are found. Nobody can then change one in memory. */
bool store_seal(struct store store, struct span root, struct error *error);

/* Takes a file that should be a sealed store, and a library unless it is `trusted`. Close it in any case. */
bool store_open(struct store *store, int file, bool trusted, struct span *root, struct error *error);
void store_close(struct store *store);
uint64_t store_bytes(struct store store);
/* Whether a file begins as a store does. */
bool store_has_signature(const char *path);

/* A part in this process's memory, until it is closed. A zeroed view needs no closing, but may have it. */
struct view {
    struct reader content;
    void *mapping;
    size_t mapped_bytes;
};

bool view_open(struct view *view, struct store store, struct span span, struct error *error);
void view_close(struct view *view);

void span_encode(struct span span, struct buffer *out);
struct span span_decode(struct reader *in);
