/* SimPoint's two passes over a run: taking its basic-block vectors, and simulating the intervals that were chosen. */
#pragma once

#include "studies/simpoint/phases.h"
#include "studies/whole_run/recorded_run.h"

/* 10M, or the largest power of ten that gives a shorter run a hundred intervals. */
uint64_t simpoint_default_interval(uint64_t instructions);

/* The last interval may be short. Free the vectors whether or not this succeeds. */
bool simpoint_profile(const struct recorded_run *recorded, uint64_t interval, struct vectors *vectors,
                      struct listener *listener, struct error *error);

/* The listener gets one final answer, without intervals. */
bool simpoint_run(const struct recorded_run *recorded, uint64_t interval, const struct simpoints *points,
                  struct listener *listener, struct error *error);
