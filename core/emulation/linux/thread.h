/* A guest's threads, the processors that they run on, and the signals and timers that disturb them. Times are in
 * nanoseconds since the program began. */
#pragma once

#include "core/emulation/riscv/cpu.h"

#include <stdbool.h>

#define NEVER UINT64_MAX

enum { MOST_PROCESSORS = 64, MOST_THREADS = 4096, GUEST_SIGNALS = 64, GUEST_TIMERS = 64, MOST_PENDING_SIGNALS = 1024 };

/* setitimer() has the first of the timers. */
enum { INTERVAL_TIMERS = 3 };

enum { VECTOR_CONTROL_INHERITS = 16 };

enum wait_kind { WAIT_NONE, WAIT_TIME, WAIT_FUTEX, WAIT_FILES, WAIT_SIGNAL, WAIT_CHILD, WAIT_VFORK, WAIT_STOPPED };

/* Why a thread is in a system call that cannot finish yet. */
struct wait {
    enum wait_kind kind;
    uint64_t deadline;
    int64_t timeout_result;
    uint64_t address;  /* of a futex, or for what is left of a sleep; or the id of a child of vfork */
    uint64_t bits;     /* a futex's, the signals that are awaited, or the id of the task that holds a lock */
    bool restarts;     /* after a handler that asked for that */
    bool ends_on_stop; /* with EINTR, although no handler runs */
    int64_t clock;     /* of a sleep that lasts until this clock of processor time reads `bits`; otherwise 0 */
};

struct signal_stack {
    uint64_t base, flags, bytes; /* a thread's own has no flag but SS_AUTODISARM */
};

enum { THREAD_NAME_BYTES = 16, LEAST_NICE = -20, MOST_NICE = 19 };

/* What a new thread or process has from the thread that starts it. Zeros are Linux's defaults. */
struct thread_settings {
    char name[THREAD_NAME_BYTES];
    uint64_t timer_slack, default_timer_slack; /* nanoseconds by which a timer may be late; none ever is */
    int64_t nice;
    uint64_t policy; /* of scheduling */
    bool gains_no_privileges, keeps_capabilities;
};

struct thread {
    struct cpu cpu;
    uint64_t id;
    struct guest_task *task; /* once it has ended, one that is still there */
    uint64_t processor;      /* that it has, or had last */
    bool running;            /* it has that processor; a thread that neither runs nor waits is ready */
    uint64_t affinity;
    uint64_t ticket, ready_time; /* its place in a queue, and when it joined that of the ready */
    uint64_t processor_time;
    uint64_t reserved_word; /* what its reservation held when it last ran */
    struct wait wait;
    uint64_t written_bytes; /* by a call that is waiting for room in a pipe */
    uint64_t blocked_signals, saved_signals;
    bool has_saved_signals; /* a call has set its mask for as long as it waits */
    struct signal_stack signal_stack;
    uint64_t exit_address;   /* of the word that is cleared and woken when it ends */
    bool passes_tags;        /* its system calls take tagged pointers */
    uint64_t vector_control; /* what it has asked for the next program, as prctl gives it */
    uint64_t parent_death_signal;
    struct thread_settings settings;
};

struct processor {
    uint64_t time, slice_end;
    struct thread *thread; /* NULL while it is idle */
};

struct signal_action {
    uint64_t handler, flags, mask;
};

struct pending_signal {
    uint64_t number;
    uint64_t thread; /* the id of its target, or 0 for the first that can take it */
    int64_t code;
    uint64_t details[2]; /* the first words of siginfo_t's union */
};

struct timer {
    bool exists;
    int64_t clock;
    uint64_t expiry, period, overruns; /* an expiry of NEVER is a timer that is not armed */
    struct pending_signal signal;      /* number 0 for none */
};
