/* System calls: the dispatcher, and what the files that implement them share. A handler returns the call's result, or
 * a negated errno. Guest and host number errors and signals alike on every host that LiveSim builds for. */
#pragma once

#include "core/emulation/linux/process.h"

#include <errno.h>

_Static_assert(ENOSYS == 38 && ELOOP == 40 && ETIMEDOUT == 110, "the host must use Linux's generic error numbers");

typedef int64_t syscall_handler(struct process *process, const uint64_t *arguments);

enum { SYSCALL_NUMBERS = 512 };

/* By call number. The first two reach the host's files, and are journalled; the process answers the rest itself. */
extern syscall_handler *const file_syscalls[SYSCALL_NUMBERS];
extern syscall_handler *const path_syscalls[SYSCALL_NUMBERS];
extern syscall_handler *const memory_syscalls[SYSCALL_NUMBERS];
extern syscall_handler *const time_syscalls[SYSCALL_NUMBERS];
extern syscall_handler *const process_syscalls[SYSCALL_NUMBERS];

/* Carries out the call that the registers ask for. */
void syscall_run(struct process *process);

/* Runs a handler that touches the host and journals what it gave; or, in a replay, gives that instead. */
int64_t syscall_external(struct process *process, syscall_handler *handler, const uint64_t *arguments);

/* Warns, the first time that this call comes here, and returns -ENOSYS. */
int64_t syscall_unsupported(struct process *process, const char *what);

/* Both return 0 or -EFAULT. */
int64_t copy_from_guest(const struct process *process, void *to, uint64_t address, size_t bytes);
int64_t copy_to_guest(struct process *process, uint64_t address, const void *from, size_t bytes);
/* For a handler that has had the host write straight into guest memory. */
void wrote_to_guest(struct process *process, uint64_t address, size_t bytes);

/* The host's descriptor behind a guest's, or -1, which makes any host call fail with EBADF. */
int host_descriptor(const struct process *process, uint64_t descriptor);
/* Gives a host descriptor, or the -1 of a failed call, the lowest free guest number from `lowest` on. */
int64_t adopt_descriptor(struct process *process, struct guest_file file, uint64_t lowest);
int host_open_flags(uint64_t guest_flags);

struct stat;
int64_t copy_status_to_guest(struct process *process, uint64_t address, const struct stat *status);
syscall_handler sys_fstat;

static inline int64_t host_result(int64_t result)
{
    return result < 0 ? -errno : result;
}
