/* Locks on files, among a guest's processes. The host takes those for one process, so it is asked only for a lock that
 * none of them stands in the way of, and a thread waits for the others in simulated time. */
#pragma once

#include "core/emulation/linux/syscalls/syscall.h"

/* flock, and the commands of fcntl for record locks. */
syscall_handler sys_flock, lock_records;

/* The first is for any descriptor that the task in hand closes, and the second for the last of a file. */
void locks_release_of_task(struct process *process, const struct file *file);
void locks_release_of_file(struct process *process, const struct file *file);
