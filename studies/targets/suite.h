/* A suite file: several workloads, each with how it is run and its weight. docs/guests.md has the keys. */
#pragma once

#include "studies/targets/target.h"

bool is_suite(const char *operand);
/* Adds its workloads. With `allow_live`, one that has been set up from the same entry is used as it is. */
bool suite_read(struct targets *targets, const char *path, const struct target_options *options, bool allow_live,
                struct error *error);
