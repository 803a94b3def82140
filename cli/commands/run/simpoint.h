/* run --method simpoint on one target, with the files that the options name. */
#pragma once

#include "cli/context.h"

bool run_simpoint(struct context *context, struct target *target, const struct description *machine,
                  struct listener *listener, struct error *error);
