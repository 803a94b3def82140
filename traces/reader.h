/* Another simulator's trace file as an instruction source. docs/traces.md says how each format maps on to our
 * instructions. A reader owns a child process, so only the process that opened it may read or close it. */
#pragma once

#include "core/emulation/trace_file.h"

enum trace_format { TRACE_DETECT, TRACE_CHAMPSIM, TRACE_CLOUDSUITE, TRACE_CBP };

/* "champsim", "cloudsuite" or "cbp"; "detect" for TRACE_DETECT. */
const char *trace_format_name(enum trace_format format);
bool trace_format_parse(const char *name, enum trace_format *format, struct error *error);

/* Whether the start of the file looks like a trace. It reads little, and starts no process. */
bool trace_check_file(const char *path, enum trace_format format, struct error *error);

/* For a program to own. The file is opened only when it is read. */
struct trace_file *trace_file_create(const char *path, enum trace_format format);

struct trace_reader *trace_reader_open(const char *path, enum trace_format format, struct error *error);
/* The reader owns it. Its instructions depend neither on the compression nor on the limits that it is given. */
struct stored_source *trace_reader_source(struct trace_reader *reader);
/* Never TRACE_DETECT. */
enum trace_format trace_reader_format(const struct trace_reader *reader);
/* Takes NULL too. */
void trace_reader_close(struct trace_reader *reader);
