/* The way of what guests print. A child copies it to its place, so a guest never learns that this could not be written,
 * and runs as it would have. */
#pragma once

#include "base/child.h"

/* Returns a descriptor for guests to write to, or -1. Without a path, what they write appears on standard error, clear
 * of the status line. */
int relay_start(struct child *relay, const char *path, struct error *error);
/* Close the descriptor first. Fails if the file lacks any of what was written. */
bool relay_end(struct child *relay, struct error *error);
