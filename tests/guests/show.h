/* Prints a call beside what came of it, so that a run can be compared with QEMU's line by line. */
#pragma once

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static inline void show(const char *call, long result)
{
    printf("%s: %ld %s\n", call, result, result < 0 ? strerror(errno) : "");
}

#define SHOW(call) show(#call, (long)(call))

/* Runs the statements in a child, and gives its id. */
#define CHILD(...)              \
    ({                          \
        pid_t started = fork(); \
        if (!started) {         \
            __VA_ARGS__;        \
            _exit(0);           \
        }                       \
        started;                \
    })

enum { PAGE = 4096, MILLISECOND = 1000000 };

/* No program has anything there. */
#define NOWHERE ((void *)64)

static inline long nanoseconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1000000000 + now.tv_nsec;
}
