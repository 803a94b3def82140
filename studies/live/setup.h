/* Setting a workload up: its checkpoints are made, simulated on a baseline machine as they appear, and clustered. */
#pragma once

#include "core/checkpoint/builder.h"
#include "studies/live/preview.h"

/* Free the workload whether or not this succeeds. `preview` is optional. */
bool setup_workload(const struct build_request *request, const struct description *baseline, unsigned jobs,
                    struct preview *preview, struct listener *listener, struct workload *workload, struct error *error);
