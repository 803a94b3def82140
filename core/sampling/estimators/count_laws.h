/* Counts are estimated one by one, so two that are nearly equal can come out in an order that no run could have. */
#pragma once

#include "core/sampling/events.h"

/* Afterwards a part misses no more often than it is used, is used no more often than the levels above it miss, and
 * reads no fewer lines than it misses; nor does main memory. Rates follow their counts, and an interval grows if its
 * value would leave it. */
void settle_counts(const struct description *machine, const struct metrics *metrics, struct interval *values);
