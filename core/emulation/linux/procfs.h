/* The files in which Linux describes a process and its machine. The host's would describe the simulator, and differ
 * from run to run, so these are made up. */
#pragma once

#include "core/emulation/linux/process.h"

/* What follows /proc/self/ in a path, however that is spelt; or NULL. */
const char *procfs_own_name(const struct process *process, const char *path);
/* Where a link leads that would name the simulator on the host; NULL for any other path. The caller frees it. */
char *procfs_link(const struct process *process, const char *path);
/* Whether the host's file of this name must stay hidden. */
bool procfs_covers(const struct process *process, const char *path);
/* False if there is no such file. */
bool procfs_read(const struct process *process, const char *path, struct buffer *text);
/* The thread whose name such a file holds, or NULL. */
struct thread *procfs_named_thread(const struct process *process, const char *path);
