/* The formats of trace that can be read, and telling which one a file is in. None has a header, so each is tried on the
 * start of the file. */
#pragma once

#include "traces/reader.h"
#include "traces/stretch.h"

stretch_decoder *trace_format_decoder(enum trace_format format);

/* Checks the start of the file against `format`, which it replaces if that is TRACE_DETECT. */
bool trace_format_settle(const char *path, enum trace_format *format, struct error *error);

/* Rejects the record that follows `sound_count` others, for the `fault` that a decoder found. */
bool trace_format_reject(enum trace_format format, uint64_t sound_count, const char *fault, struct error *error);
