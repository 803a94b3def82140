/* The programs and the machine of a study in C. It is a short-lived program, so it frees little, and exits on an error.
 */
#pragma once

#include "core/checkpoint/builder.h"
#include "core/sampling/events.h"

enum { STUDY_PROGRAMS = 6 };

extern const char *const study_programs[STUDY_PROGRAMS];

/* Takes no notice of anything. */
extern struct listener study_silence;

void study_check(bool succeeded, const struct error *error);

/* Both look in the working folder, which must be the top of the build. The machine is hp. */
const struct description *study_machine(void);
struct run_request study_run(size_t program);
