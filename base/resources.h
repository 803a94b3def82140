/* The processors and the memory that this process can count on. */
#pragma once

#include "base/error.h"

#include <stdint.h>

enum { HOST_RESERVE_BYTES = 128 << 20 };

/* Those that it may run on, and that its control groups give it time for. */
unsigned host_processors(void);
/* What can still be used before the machine, or a control group of this process, runs out. */
uint64_t host_available_bytes(void);
/* How many processes the user, and this process's control groups, may have. */
uint64_t host_most_processes(void);
/* For loops that may fill memory: fails when so little is left that the kernel would soon kill something. It looks
 * only a few times a second, so it is cheap to call often. */
bool host_check_memory(struct error *error);
/* What it has written to and still holds, whether or not it shares that. */
uint64_t host_resident_bytes(void);
/* This process's proportional share of the memory that it has mapped. */
uint64_t host_own_bytes(void);

/* What the control groups, of either version, allow the process whose folder in /proc this is; or UINT64_MAX. */
uint64_t cgroup_processors(const char *process);
uint64_t cgroup_available_bytes(const char *process);
