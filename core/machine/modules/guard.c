#include "core/machine/modules/guard.h"

#include "base/allocate.h"
#include "base/child.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>
#include <unwind.h>

enum {
    DEFAULT_PATIENCE_SECONDS = 5,
    WAITING_PATIENCE = 6, /* times as long for a plugin that uses no processor, which a busy host can look like */
    HANDLER_STACK_BYTES = 256 << 10,
};

static const int crashes[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};

_Thread_local volatile sig_atomic_t guard_steps;
/* The timer's signal goes to the first thread, which passes it on to this one. */
static _Thread_local const pthread_t *volatile second_thread;

static struct suspect {
    const struct module *module;
    const void *base;
} * suspects;
static size_t suspect_count;
static long patience_seconds;

static const void *base_of(const void *address)
{
    Dl_info place;
    return dladdr(address, &place) ? place.dli_fbase : NULL;
}

void guard_add(const struct module *module, const void *address)
{
    struct suspect suspect = {module, base_of(address)};
    size_t place = 0;
    while (place < suspect_count && suspects[place].base != suspect.base)
        place++;
    /* One that was there before has been unloaded. */
    if (place < suspect_count)
        suspects[place] = suspect;
    else if (child_is_this_process())
        APPEND(suspects, suspect_count, suspect);
}

/* A plugin of the user's is likelier at fault than a bundled one that it called. */
static _Unwind_Reason_Code look_at_frame(struct _Unwind_Context *frame, void *found)
{
    const struct module **culprit = found;
    const void *base = base_of((const void *)_Unwind_GetIP(frame)); // NOLINT(performance-no-int-to-ptr)
    for (size_t i = 0; i < suspect_count; i++)
        if (suspects[i].base == base && (!*culprit || !suspects[i].module->bundled))
            *culprit = suspects[i].module;
    return *culprit && !(*culprit)->bundled ? _URC_END_OF_STACK : _URC_NO_REASON;
}

/* Returns if no plugin is to blame. A bundled plugin that crashes beside one of the user's has most likely been handed
 * nonsense, so that is left to the parent, which names the suspects. */
static void blame(const char *deed, bool certain)
{
    static struct error error;
    const struct module *culprit = NULL;
    _Unwind_Backtrace(look_at_frame, &culprit);
    for (size_t i = 0; i < suspect_count && culprit && culprit->bundled; i++)
        culprit = suspects[i].module->bundled ? culprit : NULL;
    if (culprit && culprit->name)
        error_set(&error, ERROR_CRASHED, "the plugin \"%s\" (%s) %s", culprit->name, culprit->path, deed);
    else if (certain)
        error_set(&error, ERROR_CRASHED, "a plugin %s", deed);
    else
        return;
    child_give_up(&error);
}

static void on_crash(int number)
{
    char deed[80];
    snprintf(deed, sizeof deed, "crashed (%s)", strsignal(number));
    blame(deed, false);
    raise(number);
}

static void on_exit_called(int status, void *unused)
{
    (void)unused;
    char deed[40];
    snprintf(deed, sizeof deed, "called exit(%d)", status);
    fflush(NULL);
    blame(deed, false);
}

static void on_tick(int number)
{
    (void)number;
    static _Thread_local sig_atomic_t seen_steps;
    static _Thread_local long ticks;
    static _Thread_local clock_t since;
    int interrupted_errno = errno;
    if (second_thread)
        pthread_kill(*second_thread, SIGALRM);
    if (guard_steps != seen_steps || !(guard_steps & 1)) {
        seen_steps = guard_steps;
        since = clock();
        ticks = 0;
    } else if (++ticks >= WAITING_PATIENCE * patience_seconds || clock() - since >= patience_seconds * CLOCKS_PER_SEC) {
        char deed[160];
        snprintf(deed, sizeof deed, "hangs: one call has not returned in %ld s (LIVESIM_PLUGIN_SECONDS allows more)",
                 patience_seconds);
        blame(deed, true);
    }
    errno = interrupted_errno;
}

void guard_remove_signals(sigset_t *blocked)
{
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        sigdelset(blocked, crashes[i]);
    sigdelset(blocked, SIGALRM);
}

void guard_watch_thread(const pthread_t *thread)
{
    second_thread = thread;
}

void guard_open(void)
{
    static char handler_stack[HANDLER_STACK_BYTES];
    /* A fork does not inherit the timer. */
    static pid_t guarded;
    if (guarded == getpid() || !child_is_this_process())
        return;
    guarded = getpid();
    const char *wish = getenv("LIVESIM_PLUGIN_SECONDS");
    long wished = wish ? strtol(wish, NULL, 10) : 0;
    patience_seconds = wished > 0 ? (long)smaller((uint64_t)wished, INT32_MAX) : DEFAULT_PATIENCE_SECONDS;

    /* A stack of its own lets the handler report one that has overflowed. */
    sigaltstack(&(stack_t){.ss_sp = handler_stack, .ss_size = sizeof handler_stack}, NULL);
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        sigaction(crashes[i], &(struct sigaction){.sa_handler = on_crash, .sa_flags = SA_ONSTACK | SA_RESETHAND}, NULL);
    on_exit(on_exit_called, NULL);
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_tick, .sa_flags = SA_ONSTACK | SA_RESTART}, NULL);
    setitimer(ITIMER_REAL, &(struct itimerval){.it_interval.tv_sec = 1, .it_value.tv_sec = 1}, NULL);
}
