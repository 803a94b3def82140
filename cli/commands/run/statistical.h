/* run --method statistical, with the files that it reads and writes. */
#pragma once

#include "cli/context.h"

bool run_statistical(struct context *context, struct target *target, const struct description *machine,
                     struct listener *listener, struct error *error);
