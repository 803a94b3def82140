/* A target as an entry of a suite file that may lie anywhere: its lines of YAML. */
#pragma once

#include "core/checkpoint/workload.h"
#include "studies/targets/target_options.h"

/* `name` is NULL for a program, and `live` unless the target is set up. */
void suite_entry_describe(struct words *lines, const char *name, const struct workload *live,
                          const struct target_options *options);
/* `name` and `input` may be NULL. */
void suite_entry_write(const struct words *entry, const char *name, const char *input, double weight,
                       struct buffer *out);
