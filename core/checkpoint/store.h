/* A store is a file in memory that only grows. It holds a workload's checkpoints, so that passing one descriptor
 * shares them all, and the memory goes back to the system when the last holder is gone, however it went. */
#pragma once

#include "core/base/bytes.h"
#include "core/base/error.h"

struct span {
    uint64_t offset, bytes;
};

/* Returns a descriptor, or -1. */
int store_create(struct error *error);
/* Any process that has the descriptor may append. */
bool store_append(int store, const void *bytes, size_t count, struct span *span, struct error *error);
uint64_t store_bytes(int store);
/* After this nobody can change it. */
void store_seal(int store);

/* A span mapped into this process, until it is closed. A zeroed view needs no closing, but may have it. */
struct view {
    struct reader content;
    void *mapping;
    size_t mapped_bytes;
};

bool view_open(struct view *view, int store, struct span span, struct error *error);
void view_close(struct view *view);

void span_encode(struct span span, struct buffer *out);
struct span span_decode(struct reader *in);
