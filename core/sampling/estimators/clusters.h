/* Turns calibration into clusters of checkpoints that should behave alike on any machine. Pure. */
#pragma once

#include "core/checkpoint/workload.h"
#include "core/machine/description/description.h"

/* Makes room in the workload for every checkpoint's counters on `baseline`, and names them. */
void calibration_open(struct workload *workload, const struct description *baseline);

/* Sets each checkpoint's cluster and exposure from the workload's calibration on `baseline`. Clusters are numbered
 * from the heaviest. */
void cluster_checkpoints(struct workload *workload, const struct description *baseline, uint64_t seed);
