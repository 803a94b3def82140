/* Writes an instruction stream as a ChampSim trace, compressed if the name ends in .gz, .xz or .bz2. The file appears
 * only once it is whole; until then any earlier file of that name is left as it is. */
#pragma once

#include "core/emulation/source.h"

struct trace_writer *trace_writer_open(const char *path, struct error *error);
/* After either of these has failed, the writer can only be closed. */
bool trace_writer_add(struct trace_writer *writer, const struct trace *trace, struct error *error);
bool trace_writer_finish(struct trace_writer *writer, struct error *error);
/* Discards what was written, unless it was finished. Takes NULL too. */
/* How many more records than instructions it has written. */
uint64_t trace_writer_further_records(const struct trace_writer *writer);
void trace_writer_close(struct trace_writer *writer);
