/* What the accuracy studies share: the programs and machines that they cover, and recordings of whole runs.
 * A study is a short-lived program, so it frees little, and exits on an error. */
#pragma once

#include "core/checkpoint/builder.h"
#include "core/sampling/events.h"

enum { STUDY_PROGRAMS = 6, STUDY_MACHINES = 6 };

/* The first machine is the one that workloads are calibrated on. */
extern const char *const study_programs[STUDY_PROGRAMS], *const study_machines[STUDY_MACHINES];

/* Takes no notice of anything. */
extern struct listener study_silence;

void study_check(bool succeeded, const struct error *error);

/* Both look in the working folder, which must be the top of the build. */
const struct description *study_machine(size_t machine);
struct run_request study_run(size_t program);

/* The counters of every window of a program's medium size, from `full`. */
struct recording {
    size_t windows, counter_count;
    double *counters;
    double *totals;
};

/* Simulates the run unless accuracy/ has it from this very build. */
struct recording study_recording(size_t program, size_t machine);

static inline const double *window_counters(const struct recording *recording, size_t window)
{
    return recording->counters + window * recording->counter_count;
}
