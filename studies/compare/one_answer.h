/* Setting a workload up for one answer, on the machine that calibrates it. Such an answer seldom needs all the usual
 * checkpoints. It also simulates nothing beyond calibration, so it costs little to see whether fewer were enough. */
#pragma once

#include "studies/compare/compare.h"
#include "studies/live/setup.h"

/* As setup_workload(), for the comparison's first machine. `workload` is the one that the comparison's pattern names.
 * The program meets the host only once. */
bool one_answer_set_up(const struct comparison *comparison, const struct build_request *request,
                       struct preview *preview, struct listener *listener, struct workload *workload,
                       struct error *error);
