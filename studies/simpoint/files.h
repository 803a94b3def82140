/* SimPoint's three kinds of file. A .bb has a line for each interval, `T:BLOCK:COUNT :BLOCK:COUNT ...`; a .simpoints a
 * line `INTERVAL CLUSTER` for each point; and a .weights a line `WEIGHT CLUSTER` for each. Free what is read whether or
 * not that succeeds. An error names the file and the line. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"
#include "studies/simpoint/phases.h"

bool vectors_read(struct vectors *vectors, const char *path, struct error *error);
/* The run has so many `intervals`. */
bool simpoints_read(struct simpoints *points, const char *path, const char *weights_path, uint64_t intervals,
                    struct error *error);

void vectors_write(const struct vectors *vectors, struct buffer *out);
void simpoints_write(const struct simpoints *points, struct buffer *out, struct buffer *weights);
