/* Counts what a core is given, by kind, for the structures that take their uses from that. */
#pragma once

#include "core/emulation/source.h"

#include <livesim/core.h>

/* `cycles` is the core's count after these instructions. */
void activity_add(struct livesim_activity *activity, struct trace *trace, uint64_t cycles);
/* Most of that work, for another thread to do beforehand. */
void activity_tally(struct trace *trace);
