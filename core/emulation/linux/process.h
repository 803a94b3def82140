/* A guest Linux process: its memory, its threads, and the kernel's side of it. It borrows its program.
 *
 * A run is deterministic. Time, thread switches, random bytes and identities all follow from the instruction count.
 * Only the host's files can differ between runs, so a process can write what they gave into a journal, and a later one
 * can replay the journal without touching the host. */
#pragma once

#include "core/base/random.h"
#include "core/emulation/linux/address_space.h"
#include "core/emulation/linux/files.h"
#include "core/emulation/linux/journal.h"
#include "core/emulation/linux/mappings.h"
#include "core/emulation/linux/program.h"
#include "core/emulation/linux/thread.h"

enum { GUEST_PID = 1000, GUEST_UID = 1000, GUEST_LIMITS = 16, STACK_GAP_BYTES = 1 << 20 };

#define STACK_TOP (GUEST_SPACE_BYTES - (2 << 20))
#define MAPPING_LIMIT (GUEST_SPACE_BYTES - (1 << 30))
#define REPORTED_MEMORY_BYTES (16UL << 30)
/* The code that a signal handler returns to. */
#define SIGNAL_RETURN_ADDRESS (STACK_TOP + PAGE_BYTES)

static inline uint64_t first_stack_bytes(const struct program *program)
{
    return program->stack_bytes ? program->stack_bytes : DEFAULT_STACK_BYTES;
}

/* The end of the space for mappings, which a very large stack moves down. */
static inline uint64_t mapping_limit(const struct program *program)
{
    uint64_t below_stack = STACK_TOP - first_stack_bytes(program) - STACK_GAP_BYTES;
    return below_stack < MAPPING_LIMIT ? below_stack : MAPPING_LIMIT;
}

struct limit {
    uint64_t soft, hard;
};

/* How a process meets the world outside it. */
struct world {
    const struct reader *replay; /* a journal to follow; with one, the other fields are unused */
    struct buffer *journal;      /* a journal to write, or NULL */
    int streams[3];              /* the host's descriptors for standard input, output and error */
    /* Makes the streams look like pipes, except an input that is a file. The C library buffers by what it finds
     * there, so results would otherwise depend on whether LiveSim runs on a terminal. */
    bool disguise_streams;
};

struct process {
    struct cpu *cpu;       /* of the thread whose turn it is; its `retired` counts the instructions of all */
    struct thread *thread; /* the same thread, except while another's waiting call is tried again */
    struct address_space space;
    const struct program *program;
    struct journal journal;
    struct files files;
    struct mappings mappings;
    uint64_t heap_start, heap_end, linker_start, linker_end;
    struct random random;

    struct thread **threads; /* in order of creation */
    size_t thread_count;
    struct thread *ended_thread; /* the latest, which `cpu` may still point into */
    uint64_t threads_created, tickets;

    struct processor processors[MOST_PROCESSORS];
    uint64_t processor_count, visible_processors; /* the second is what the guest is told */
    uint64_t busy_count, ready_count;
    uint64_t now, latest_reading;  /* the time of the thread in hand, and the latest that any has been told */
    uint64_t next_deadline;        /* none is earlier */
    uint64_t turn_start, turn_end; /* instruction counts */
    uint64_t processor_time;
    /* Optional, and borrowed: what an instruction takes in the place of the fixed pace, by a thread's id modulo
     * MOST_PROCESSORS. */
    const float *instruction_nanoseconds;
    bool has_idled;

    struct signal_action signal_actions[GUEST_SIGNALS + 1];
    struct pending_signal *pending_signals;
    size_t pending_count;
    struct timer timers[GUEST_TIMERS];
    uint64_t timer_count; /* none exists from there on */

    struct limit limits[GUEST_LIMITS];
    uint64_t changed_limits; /* a bit for each; the others are as they were at the start */

    uint64_t latest_call, call_count; /* of those that are done */
    uint64_t *warned_calls;
    size_t warned_count;
    char *missing_file; /* the latest that the dynamic linker did not find */

    bool ended;
    int exit_status; /* as a shell shows it: 128 plus the signal, if one ended it */
    bool failed;     /* it ended by a fault, a signal or a limit of ours, and `failure` says which */
    struct error failure;
};

/* Close the process whether or not it opened. */
bool process_open(struct process *process, const struct program *program, const struct world *world,
                  struct error *error);
void process_close(struct process *process);

/* To be called whenever an engine returns, which it must by `turn_end`. Deals with whatever stopped it, and leaves
 * `cpu` ready to run. Fails if the process has now ended other than by exiting. */
bool process_handle(struct process *process, enum stop stop, struct error *error);

/* The same for a turn that a timing model has measured, and ends whether or not it is used up. */
bool process_end_turn(struct process *process, enum stop stop, uint64_t nanoseconds, struct error *error);

/* Whether process_handle() has anything to do. */
static inline bool process_needs_handling(const struct process *process, enum stop stop)
{
    return (stop && stop != STOP_WATCHED) || process->cpu->retired >= process->turn_end;
}

/* Ends the process with "PROGRAM: MESSAGE at PLACE". `signal` is 0 if the guest is not to blame. */
__attribute__((format(printf, 3, 4))) void process_abort(struct process *process, int signal, const char *format, ...);

/* The functions of the program, and of the libraries that it has mapped. */
struct symbols;
void process_symbols(const struct process *process, struct symbols *symbols);

/* syscall_limit.c: how many descriptors it may have, and where its first stack ends now. */
uint64_t process_descriptor_limit(const struct process *process);
uint64_t process_stack_bottom(const struct process *process);

/* loader.c: puts the program in memory, and points the first thread at it. */
bool process_load(struct process *process, struct error *error);
