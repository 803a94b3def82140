/* For programs that try the corners of Linux. They are built for the host too, whose Linux then says what they must
 * print. No line depends on timing: a pause only makes the case that is meant the likely one. */
#pragma once

#define _GNU_SOURCE
#include "show.h"

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static inline void pause_briefly(void)
{
    usleep(2000);
}

/* Without the flag for a core dump, which depends on the host. */
static inline int status_of(pid_t child, int options)
{
    int status;
    return waitpid(child, &status, options) < 0 ? -1 : WIFSIGNALED(status) ? WTERMSIG(status) : status;
}

#define IN_CHILD(...) show("child", status_of(CHILD(__VA_ARGS__), 0))

static inline sigset_t *set_of(int number)
{
    static sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, number);
    return &set;
}

static inline void block(int number)
{
    sigprocmask(SIG_BLOCK, set_of(number), NULL);
}

static inline int is_pending(int number)
{
    sigset_t set;
    sigpending(&set);
    return sigismember(&set, number);
}

static inline int events_of(int descriptor)
{
    struct pollfd watch = {descriptor, -1, 0};
    poll(&watch, 1, 0);
    return watch.revents;
}

static inline void begin(void)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0});
}
