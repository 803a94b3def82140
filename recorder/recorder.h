/* Runs a program or a whole system in QEMU, and writes what ran as recorded_file.h says. */
#pragma once

#include "base/atomic_file.h"
#include "core/sampling/events.h"
#include "recorder/qemu_process.h"
#include "traces/recorded_file.h"

/* Publishes the file as soon as the recording is whole. A system that has come to its end marker then runs on until it
 * powers off. */
bool record_to_file(const struct qemu_request *request, const char *path, struct listener *listener,
                    struct recorded_summary *summary, struct error *error);

/* Makes a program its own recording, in a file without a name, and gives its bounds as a count. */
bool record_in_place(struct program *program, struct bounds *bounds, const int streams[3], struct listener *listener,
                     struct error *error);

/* Warns of instructions that the decoder did not know. */
void recorded_summary_check(const struct recorded_summary *summary, const char *name);
