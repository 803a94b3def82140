/* Instruction streams held whole, for the tests of trace files and of packed blocks. Nothing here needs freeing. */
#pragma once

#include "core/emulation/stored_trace.h"
#include "tests/support.h"

/* Of the latest call that failed. */
extern struct error trace_error;

#define MUST(condition) cr_assert(condition, "%s", trace_error.message)
void expect_error(bool succeeded, const char *message);

struct buffer *new_buffer(void);

/* A whole instruction stream. */
struct run {
    struct stored_instruction *at;
    uint64_t *addresses;
    size_t count, address_count;
    bool sound;
};

struct run *drain(struct stored_source *source, uint64_t limit);
/* So many instructions of a stream of blocks, or all that are left. */
struct run *take_run(struct source *source, uint64_t instructions);
void expect_same(const struct run *got, const struct run *expected);
/* Cuts the next piece off a run; false at its end. */
bool take_piece(struct run *rest, struct stored_trace *trace);
