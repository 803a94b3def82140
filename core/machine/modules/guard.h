/* Names the plugin that crashes, hangs or calls exit in a disposable child, and ends the child with that as its error.
 * The culprit is the innermost plugin on the stack, so watching costs nothing until then. In any other process the
 * guard does nothing, which leaves faults to a debugger. */
#pragma once

#include "core/machine/modules/module.h"

#include <pthread.h>
#include <signal.h>

void guard_open(void);
/* `address` is any in the loaded module. */
void guard_add(const struct module *module, const void *address);

/* For a second thread that runs plugins: the signals that it must not block, and which it is, or NULL. */
void guard_remove_signals(sigset_t *blocked);
void guard_watch_thread(const pthread_t *thread);

/* Odd while a plugin is running on this thread. One that stays the same for too long is a hang. */
extern _Thread_local __attribute__((tls_model("local-exec"))) volatile sig_atomic_t guard_steps;

static inline void guard_enter(void)
{
    guard_steps = (sig_atomic_t)((unsigned)guard_steps + 2) | 1;
}

static inline void guard_leave(void)
{
    guard_steps &= ~1;
}
