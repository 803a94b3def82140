/* Runs a recorded program through one segment of its region, and writes the history of that into a workload's store. */
#pragma once

#include "core/checkpoint/history/segments.h"

/* It begins and ends with a window's end, or with the history. */
struct segment_request {
    uint64_t start, end;
    size_t first_window, end_window;
    uint64_t most_bytes;
};

/* The guest must not have passed the start. Free the history whether or not this succeeds. */
bool segment_write(const struct history_request *request, struct segment_request segment, struct guest *guest,
                   struct history *history, struct error *error);
