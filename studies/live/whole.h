/* Where sampling would cost more than it saves, a run is simulated whole. It then counts as one sample, of a workload
 * that has one window, and so is remembered and paired as any sample is. */
#pragma once

#include "core/sampling/events.h"
#include "core/sampling/sampler.h"
#include "studies/live/preview.h"

/* A view of a workload as one window. It borrows the workload, and needs no freeing. */
struct whole_view {
    struct workload workload;
    struct checkpoint checkpoint;
};

void whole_view_open(struct whole_view *view, const struct workload *workload);

/* For a sampler of a workload that is whole and has its recording: finds its one sample as `full` does. `preview` may
 * be NULL. */
bool whole_simulate(struct sampler *sampler, unsigned jobs, struct preview *preview, struct listener *listener,
                    struct error *error);

/* What these take, in instructions of `full` on a quick machine: one sample, and setting a run up with its history. */
double cost_of_sample(const struct sample *sample);
double cost_of_setup(const struct workload *workload, double checkpoints);
