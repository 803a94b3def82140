/* Completes a process whose state has just been read: it counts the users of each memory and file, and gives the
 * running threads their processors. */
#pragma once

#include "core/emulation/linux/process.h"

/* Returns false if the parts of the state contradict each other. */
bool process_restore(struct process *process);
