/* The guest's clocks, and the timers that run on them. */
#pragma once

#include "core/emulation/linux/process.h"

/* The second word of a time in guest memory. */
enum time_unit { NANOSECONDS = 1, MICROSECONDS = 1000 };

enum { RELATIVE_TIME = INT32_MIN };

bool clock_exists(const struct process *process, int64_t clock);
bool clock_counts_processor_time(int64_t clock);
uint64_t clock_read(struct process *process, int64_t clock);
/* The name of a clock that stands for the same one in every thread. */
int64_t clock_for_any_thread(const struct process *process, int64_t clock);

/* These return 0 or a negated errno. To give a time to address 0 does nothing. */
int64_t time_give(struct process *process, uint64_t address, uint64_t nanoseconds, enum time_unit unit);
int64_t time_read(struct process *process, uint64_t address, enum time_unit unit, uint64_t *nanoseconds);
/* A struct rusage with so much time. */
int64_t usage_give(struct process *process, uint64_t address, uint64_t nanoseconds);
/* From a timespec that is a reading of `clock`, or with RELATIVE_TIME a length. Address 0 gives NEVER. */
int64_t time_read_deadline(struct process *process, uint64_t address, int64_t clock, uint64_t *deadline);
/* Stores what is left of a thread's wait, if its call has a place for that. */
void time_give_remainder(struct process *process, const struct wait *wait);
uint64_t time_after(const struct process *process, uint64_t nanoseconds);

/* `delay` is NEVER to disarm it. */
void timer_arm(struct process *process, struct timer *timer, uint64_t delay, uint64_t period);
/* For one whose first expiry lies so far in the past. Returns the expiries until now, and arms it for the next. */
uint64_t timer_arm_late(struct process *process, struct timer *timer, uint64_t lateness, uint64_t period);
/* Sends its signal, if it has one, for so many expiries. */
void timer_signal(struct process *process, struct guest_task *task, const struct timer *timer, uint64_t expiries);
uint64_t timer_remaining(struct process *process, const struct timer *timer);

/* Fires the timers of elapsed time that are due, and returns when the next is. */
uint64_t timers_expire(struct process *process);
/* Fires those of processor time, with its limits and sleeps, and returns how much more of it brings the next. */
uint64_t timers_expire_used(struct process *process);
/* Whether one will end a thread's wait, were no thread to run again. */
bool timers_will_wake(const struct process *process);
