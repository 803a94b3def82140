/* Feeding a machine instructions that a test makes up, and reading its metrics. */
#pragma once

#include "core/machine/machine.h"

struct stream {
    const struct description *description;
    struct machine *machine;
    double *counted; /* the counters when counting last began */
};

/* `hp`, with settings that have spaces between them. */
struct stream stream_open(const char *settings);

/* Returns whether it was mispredicted. */
bool stream_branch(struct stream *stream, enum livesim_branch_kind kind, uint64_t pc, uint64_t target, bool taken);
void stream_access(struct stream *stream, uint64_t pc, uint64_t address, bool store);
/* One that waits for no other. */
void stream_free_load(struct stream *stream, uint64_t address);

/* Loads from lines that are numbered from STREAM_DATA, each after the one before. */
enum { STREAM_DATA = 1 << 30 };
void stream_lines(struct stream *stream, uint64_t pc, uint64_t first, uint64_t count, int64_t step);

/* Metrics cover what is fed from here on. */
void stream_begin_counting(struct stream *stream);
double stream_metric(const struct stream *stream, const char *name);
