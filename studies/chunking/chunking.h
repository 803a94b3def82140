/* Every instruction in detail, in chunks that are simulated in parallel. */
#pragma once

#include "studies/whole_run/full.h"
#include "studies/whole_run/recorded_run.h"

enum chunking {
    CHUNKING_EQUAL,
    CHUNKING_OFFLINE, /* of equal time in a reference run */
    CHUNKING_STEAL,   /* many, each to the next free worker; for timed threads, only within a stable phase */
};

extern const char *const chunking_names[3];

/* Answers as full_run() does, with the request's stretches and table of costs. `chunks` is 0 for the scheme's own
 * number. */
bool chunking_run(const struct recorded_run *recorded, const struct full_request *request, enum chunking chunking,
                  size_t chunks, struct listener *listener, struct error *error);

/* All that another host needs to simulate a run's chunks, but its machine and its recording. */
void chunking_encode(const struct dispatcher *dispatcher, struct buffer *out);
/* Fills in the recorded run, with a request to run it like. The dispatcher borrows the bytes, and is never freed. */
struct dispatcher *chunking_decode(struct recorded_run *recorded, struct reader in);
