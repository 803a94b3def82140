/* A guest Linux process: its memory, its one thread, and the kernel's side of it. It borrows its program.
 *
 * A run is deterministic. Time, random bytes and identities are made up from the instruction count. Only the calls
 * that reach the host's files can differ between runs, so a process can write what they gave into a journal, and a
 * later one can replay the journal without touching the host. */
#pragma once

#include "core/base/random.h"
#include "core/emulation/linux/address_space.h"
#include "core/emulation/linux/program.h"
#include "core/emulation/riscv/cpu.h"

enum { GUEST_FILES = 1024, GUEST_SIGNALS = 64, GUEST_PID = 1000, GUEST_UID = 1000, STACK_BYTES = 8 << 20 };

#define STACK_TOP (GUEST_SPACE_BYTES - (2 << 20))
#define MAPPING_LIMIT (GUEST_SPACE_BYTES - (1 << 30))

/* How a process meets the world outside it. */
struct world {
    const struct reader *replay; /* a journal to follow; with one, the other fields are unused */
    struct buffer *journal;      /* a journal to write, or NULL */
    int streams[3];              /* the host's descriptors for standard input, output and error */
    /* Makes the streams look like pipes, except an input that is a file. The C library buffers by what it finds
     * there, so results would otherwise depend on whether LiveSim runs on a terminal. */
    bool disguise_streams;
};

struct guest_file {
    int host; /* -1 if closed */
    bool disguised;
};

struct process {
    struct cpu cpu;
    struct address_space space;
    const struct program *program;

    struct buffer *journal;
    bool journalling; /* while an external call runs */
    struct reader replay;
    bool replaying;

    struct guest_file files[GUEST_FILES];
    uint64_t heap_start, heap_end;
    uint64_t slept_nanoseconds;
    struct random random;
    uint64_t blocked_signals, pending_signals;
    struct signal_action {
        uint64_t handler, flags, mask;
    } signal_actions[GUEST_SIGNALS + 1];
    uint64_t *warned_calls;
    size_t warned_count;

    bool ended;
    int exit_status; /* as a shell shows it: 128 plus the signal, if one ended it */
    bool failed;     /* it ended by a fault, a signal or a limit of ours, and `failure` says which */
    struct error failure;
};

/* Close the process whether or not it opened. */
bool process_open(struct process *process, const struct program *program, const struct world *world,
                  struct error *error);
void process_close(struct process *process);

/* Deals with whatever stopped an engine. Fails if the process has now ended other than by exiting. */
bool process_handle(struct process *process, enum stop stop, struct error *error);

/* Ends the process with "PROGRAM: MESSAGE at PLACE". `signal` is 0 if the guest is not to blame. */
__attribute__((format(printf, 3, 4))) void process_abort(struct process *process, int signal, const char *format, ...);
