/* A guest Linux process with all those that it starts, and the kernel's side of them. task.h has what each has to
 * itself. The guest ends when the first does. It borrows its program.
 *
 * A run is deterministic. Time, thread switches, random bytes and identities all follow from the instruction count.
 * Only the host's files can differ between runs, so a process can write what they gave into a journal, and a later one
 * can replay the journal without touching the host. */
#pragma once

#include "core/emulation/linux/journal.h"
#include "core/emulation/linux/task.h"

enum { GUEST_PID = 1000, GUEST_UID = 1000, STACK_GAP_BYTES = 1 << 20 };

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

/* How a process meets the world outside it. */
struct world {
    const struct reader *replay; /* a journal to follow; with one, the host is not met and nothing is written */
    struct buffer *journal;      /* a journal to write, or NULL */
    int streams[3];              /* the host's descriptors for standard input, output and error */
    /* Makes the streams look like pipes, except an input that is a file. The C library buffers by what it finds
     * there, so results would otherwise depend on whether LiveSim runs on a terminal. */
    bool disguise_streams;
};

struct process {
    struct cpu *cpu;       /* of the thread whose turn it is; its `retired` counts the instructions of all */
    struct thread *thread; /* the same thread, except while another's waiting call is tried again */

    const struct program *program;
    struct journal journal;
    struct files files;
    uint64_t first_stack_bytes; /* as its program has it */

    struct guest_task **tasks; /* in order of creation */
    size_t task_count;
    struct guest_task *task_of_host; /* whose working folder and umask the host has, or NULL */
    struct task_memory **memories;
    size_t memory_count;
    uint64_t later_memories, shared_objects; /* made so far; the first memory does not count */
    struct space_watch watch;
    uint64_t renewed_asids, *mapped_files; /* given so far; the source of each file that has an ASID */
    size_t mapped_file_count;
    void (*release_engines)(struct engines *engines);
    struct known_executable *executables;
    size_t executable_count;

    struct thread **threads; /* of all tasks, in order of creation */
    size_t thread_count;
    struct thread *ended_thread; /* the latest, which `cpu` may still point into */
    uint64_t threads_created, tickets;

    struct processor processors[MOST_PROCESSORS];
    uint64_t processor_count, visible_processors; /* the second is what the guest is told */
    uint64_t busy_count, ready_count;
    uint64_t now, latest_reading;  /* the time of the thread in hand, and the latest that any has been told */
    uint64_t next_deadline;        /* none is earlier */
    uint64_t turn_start, turn_end; /* instruction counts */

    /* Optional, and borrowed: what an instruction takes in the place of the fixed pace, by a thread's id modulo
     * MOST_PROCESSORS. */
    const float *instruction_nanoseconds;
    bool has_idled;
    bool is_of_format_2, has_older_kernel; /* as its program is, and has */
    bool may_sleep_on_processor_time;      /* some thread; it spares a search in every turn */
    bool keeps_code;                       /* of executables whose processes have ended */
    bool shares_no_pages;                  /* to match the LiveCache of a library before format 4 */
    bool warned_of_exec;

    uint64_t *warned_calls;
    size_t warned_count;

    char *missing_file; /* the latest that the dynamic linker did not find */

    bool ended;
    int exit_status; /* as a shell shows it: 128 plus the signal, if one ended it */
    bool failed;     /* it ended by a fault, a signal or a limit of ours, and `failure` says which */
    struct error failure;
};

/* These three are of the thread in hand. */
static inline struct guest_task *task_of(const struct process *process)
{
    return process->thread->task;
}

static inline struct task_memory *memory_of(const struct process *process)
{
    return process->thread->task->memory;
}

static inline struct address_space *space_of(const struct process *process)
{
    return &memory_of(process)->space;
}

static inline bool is_first_task(const struct process *process, const struct guest_task *task)
{
    return task == process->tasks[0];
}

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

/* Ends the guest with "PROGRAM: MESSAGE at PLACE". `signal` is 0 if the guest is not to blame. With a signal, a
 * task other than the first ends alone, and the message is a warning. */
__attribute__((format(printf, 3, 4))) void process_abort(struct process *process, int signal, const char *format, ...);

/* syscalls/limit.c: the soft limit on a resource. */
uint64_t task_limit(const struct process *process, const struct guest_task *task, unsigned resource);
/* Signals a task if it has passed its limit on processor time. Returns the time until it does so next. */
uint64_t process_enforce_time_limit(struct process *process, struct guest_task *task);
/* How many descriptors it may have, where its first stack ends now, and how large that of a
 * program that it runs is. */
uint64_t process_descriptor_limit(const struct process *process);
uint64_t process_stack_bottom(const struct process *process);
uint64_t process_next_stack_bytes(const struct process *process);

/* loader.c: puts a program in the memory in hand, and points the thread at it. */
bool process_load(struct process *process, const struct program *program, struct error *error);
