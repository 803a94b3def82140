/* Two ways to find how long warming must be. */
#pragma once

#include "core/emulation/source.h"

/* Haskins and Skadron's memory reference reuse latency: the distance in instructions within which 99.9% of the reuses
 * of lines fall, for code or for data, whichever is longer. It takes `instructions` from the source. */
bool reuse_length(struct source *source, uint64_t instructions, uint64_t *length, struct error *error);

enum { TREND_SLICES = 8 };

/* Whether the last TREND_SLICES values still rise or fall, by their Theil-Sen slope. With fewer, they may. */
bool has_trend(const double *values, size_t count);
