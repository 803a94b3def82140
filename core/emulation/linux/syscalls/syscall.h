/* System calls: the dispatcher, and what the files that implement them share. A handler returns the call's result, or
 * a negated errno. Guest and host number errors and signals alike on every host that LiveSim builds for. */
#pragma once

#include "core/emulation/linux/process.h"

#include <errno.h>

_Static_assert(ENOSYS == 38 && ELOOP == 40 && ETIMEDOUT == 110, "the host must use Linux's generic error numbers");

typedef int64_t syscall_handler(struct process *process, const uint64_t *arguments);

/* A handler with a shape asks the host, so its answer is journalled, and a replay does not run it. The shape has a
 * letter for each argument, which says how that makes the question differ from others:
 *
 *   d  a descriptor        p  a path         n  a number        -  in no way
 *   o  where the answer goes               O  the same, for an answer that can be had only once
 *   i  data to write; the result is how many bytes were left, so 0 for a replay that finds no answer */
struct system_call {
    syscall_handler *handler;
    const char *shape;
};

#define OWN(handler)  \
    {                 \
        handler, NULL \
    }
#define ASKS(handler, shape) \
    {                        \
        handler, shape       \
    }

#define ANSWERS(name, result)                                               \
    static int64_t name(struct process *process, const uint64_t *arguments) \
    {                                                                       \
        (void)process;                                                      \
        (void)arguments;                                                    \
        return result;                                                      \
    }

enum { SYSCALL_NUMBERS = 512 };

/* By call number. */
extern const struct system_call event_syscalls[SYSCALL_NUMBERS], file_syscalls[SYSCALL_NUMBERS],
    limit_syscalls[SYSCALL_NUMBERS], memory_syscalls[SYSCALL_NUMBERS], path_syscalls[SYSCALL_NUMBERS],
    process_syscalls[SYSCALL_NUMBERS], signal_syscalls[SYSCALL_NUMBERS], thread_syscalls[SYSCALL_NUMBERS],
    time_syscalls[SYSCALL_NUMBERS], transfer_syscalls[SYSCALL_NUMBERS], exec_syscalls[SYSCALL_NUMBERS],
    hart_syscalls[SYSCALL_NUMBERS], socket_syscalls[SYSCALL_NUMBERS], task_syscalls[SYSCALL_NUMBERS],
    setting_syscalls[SYSCALL_NUMBERS], advice_syscalls[SYSCALL_NUMBERS];

/* Carries out the call that the registers ask for. */
void syscall_run(struct process *process);
/* For a handler that has a part to ask of the host. */
int64_t syscall_ask(struct process *process, syscall_handler *handler, const char *shape, const uint64_t *arguments);
/* The same for an answer that is the kernel's, and goes into an empty buffer. */
typedef int64_t bytes_handler(struct process *process, const uint64_t *arguments, struct buffer *answer);
int64_t syscall_ask_bytes(struct process *process, bytes_handler *handler, const char *shape, const uint64_t *arguments,
                          struct buffer *bytes);
/* Warns, the first time that this call comes here, and returns -ENOSYS. */
int64_t syscall_unsupported(struct process *process, const char *what);

/* older_kernels.c: whether the kernel that made the guest's recording had another answer to this call, and which. */
bool older_kernel_answer(const struct process *process, uint64_t call, const uint64_t *arguments, int64_t *result);

/* A handler that cannot finish returns what this does. One that waits for files, a signal or a child is run again when
 * those change, and keeps its first deadline. */
int64_t syscall_wait(struct process *process, struct wait wait);
void syscall_retry(struct process *process, struct thread *thread);
void syscall_finish(struct thread *thread, int64_t result);
/* Sets the signal mask from `address`, unless that is 0, until the call ends. Returns 0 or a negated errno. */
int64_t syscall_borrow_mask(struct process *process, uint64_t address, uint64_t bytes);

/* Without its tag, if the thread in hand may pass one. */
static inline uint64_t guest_pointer(const struct process *process, uint64_t address)
{
    return process->thread->passes_tags ? untagged(&process->thread->cpu, address) : address;
}

/* Both return 0 or -EFAULT. */
int64_t copy_from_guest(struct process *process, void *to, uint64_t address, size_t bytes);
int64_t copy_to_guest(struct process *process, uint64_t address, const void *from, size_t bytes);
/* For a handler that has had the host write straight into guest memory. */
void wrote_to_guest(struct process *process, uint64_t address, size_t bytes);
/* Returns the count, or -EFAULT. */
int64_t random_to_guest(struct process *process, uint64_t address, uint64_t bytes);
/* The text at an address, in guest memory; or NULL, and a negated errno in `problem`. */
const char *text_in_guest(struct process *process, uint64_t address, uint64_t most_bytes, int64_t *problem);
const char *path_in_guest(struct process *process, uint64_t address, int64_t *problem);
/* path.c: the host's name for a path to the guest's own descriptors or executable, which the caller frees; NULL
 * for any other. */
char *own_host_path(const struct process *process, const char *path);

/* Too large a size stays too large, and does not wrap to nothing. */
static inline uint64_t whole_pages(uint64_t bytes)
{
    return round_up(smaller(bytes, 2 * GUEST_SPACE_BYTES), PAGE_BYTES);
}

/* memory.c. All three return 0 or a negated errno. The first is for a call that takes an address and a size,
 * all of which must be mapped. The last gives a mapping fresh memory, with the content of `file` unless that is 0. */
int64_t memory_check_mapped(const struct process *process, const uint64_t *arguments);
int64_t memory_unmap(struct process *process, uint64_t start, uint64_t bytes);
int64_t memory_populate(struct process *process, struct mapping mapping, uint64_t file, unsigned access);

enum { MOST_PIECES = 1024 };

struct piece {
    uint64_t address, bytes;
};

struct stat;
int64_t copy_status_to_guest(struct process *process, uint64_t address, const struct stat *status);
syscall_handler sys_fstat, sys_exit_group;
/* hart.c: the options of prctl that are about the processor. */
syscall_handler control_hart;

/* For chown: the guest's own user or group stands for the host's. */
static inline uint32_t host_owner(uint64_t given, uint32_t own)
{
    return (uint32_t)given == GUEST_UID ? own : (uint32_t)given;
}

static inline int64_t host_result(int64_t result)
{
    return result < 0 ? -errno : result;
}
