/* Counts what a core is given, by kind, for the structures that take their uses from that. */
#pragma once

#include "core/emulation/source.h"

#include <livesim/core.h>

/* `cycles` is the core's count after these instructions. */
void activity_add(struct livesim_activity *activity, const struct trace *trace, uint64_t cycles);
