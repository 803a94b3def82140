/* The file of a trace or a recording, as the core knows it. The formats are in traces/. */
#pragma once

#include "base/bytes.h"
#include "core/emulation/stored_trace.h"

struct trace_file {
    /* Starts to read another simulator's trace, and returns NULL on failure. The caller closes the source. A recording
     * has no such function, since its instructions are packed already. */
    struct stored_source *(*read)(const struct trace_file *file, struct error *error);
    void (*close)(struct trace_file *file);

    /* These are of a recording. tape.h says what a row is. */
    struct reader rows, symbols;
    uint64_t region_start;
    float idle_nanoseconds; /* for each instruction */
};
