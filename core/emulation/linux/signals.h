/* Signals: sending them, and running their handlers on the frame that RISC-V Linux builds. */
#pragma once

#include "core/emulation/linux/process.h"

#include <signal.h>

/* The first detail of a timer's signal has the timer's id, and above that the expiries that it stands for besides. */
enum { OVERRUN_SHIFT = 32 };

enum { HANDLER_DEFAULT, HANDLER_IGNORE };

/* MINSIGSTKSZ. */
enum { SMALLEST_SIGNAL_STACK_BYTES = 2048 };

static inline uint64_t signal_bit(uint64_t number)
{
    return 1UL << (number - 1);
}

/* Without SIGKILL and SIGSTOP, which no mask and no wait can hold. */
static inline uint64_t catchable(uint64_t set)
{
    return set & ~(signal_bit(SIGKILL) | signal_bit(SIGSTOP));
}

/* To the thread that it names, or to the task if it names none. Returns 0 or a negated errno. */
int64_t signal_send(struct process *process, struct guest_task *task, struct pending_signal signal);
void signal_send_to_group(struct process *process, uint64_t group, struct pending_signal signal);
/* Whether that would end a thread's wait. */
bool signal_would_wake(const struct process *process, const struct guest_task *task,
                       const struct pending_signal *signal);
/* For a fault of the thread in hand. Returns false if no handler takes it, and the process must end. */
bool signal_fault(struct process *process, int number, int code, uint64_t address);

/* Only those that are ignored stay so. */
void signals_forget_handlers(struct guest_task *task);
uint64_t signal_frame_bytes(const struct cpu *cpu, bool with_vectors);

/* These are about the thread in hand. The first is for a call that fails with a signal, such as SIGPIPE. */
void signal_failure(struct process *process, int number);
void signals_set_mask(struct process *process, uint64_t mask);
uint64_t signals_pending(const struct process *process);
/* For a call that is about to wait: whether a signal that it does not block ends the call. Those that only stop the
 * task, or are ignored, have their effect now. */
bool signals_interrupt(struct process *process);
/* Takes the most urgent pending signal of a set; false if there is none. */
bool signal_take(struct process *process, uint64_t set, struct pending_signal *signal);
void signals_deliver(struct process *process);
/* Takes as many of a set as fit, as signalfd gives them. Returns their bytes, or a negated errno. */
int64_t signals_read(struct process *process, uint64_t set, uint64_t address, uint64_t bytes);
/* Undoes the frame at its stack pointer. */
void signals_return(struct process *process);
/* As sigaltstack() reports it. */
struct signal_stack signals_stack(const struct thread *thread);
/* Returns 0 or a negated errno. */
int64_t signals_set_stack(struct thread *thread, struct signal_stack stack);

/* These drop pending signals. The first drops those of a set that the task ignores. */
void signals_discard_ignored(struct guest_task *task, uint64_t set);
void signals_discard_of_timer(struct guest_task *task, const struct timer *timer);
void signals_discard_of_ended_threads(struct process *process);

enum { SIGNAL_INFORMATION_WORDS = 16 };
void signal_describe(const struct pending_signal *signal, uint64_t words[SIGNAL_INFORMATION_WORDS]);
