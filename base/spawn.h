/* Starts another program, without a shell. It has no descriptors but its three streams, and ends when its parent does.
 */
#pragma once

#include "base/words.h"

#include <sys/types.h>

enum { EMPTY_STREAM = -1 };

struct spawn_request {
    const struct words *arguments;
    int streams[3];
    const char *path;                /* looked for in PATH; NULL for the first argument */
    const struct words *environment; /* NULL for that of this process */
    const char *folder;              /* to run in; NULL for that of this process */
    bool uses_terminal;              /* otherwise it leads a process group of its own, which does not hear Ctrl-C */
    bool needs_killing;              /* its parent's end sends it SIGKILL, and not SIGTERM */
};

/* Returns 0 once the program is running, and the caller then waits for it. Otherwise returns an errno, and sets `pid`
 * to 0. It is safe in a process with threads. */
int spawn(const struct spawn_request *request, pid_t *pid);
