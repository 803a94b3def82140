/* A command that stands still as soon as it has printed some words, and until the test lets it go on. Whatever the test
 * does meanwhile befalls the command at that point, however fast or busy the host is. */
#pragma once

#include "tests/support.h"

#include <sys/types.h>

struct held_command {
    pid_t pid; /* which is also its process group */
    int output;
    struct buffer printed;
};

/* The command is a simple one for the shell. It fails the test by ending before the words are on its standard output.
 * Its children are not held. */
struct held_command hold_at(const char *words, const char *command);
/* Lets it run to its end. As in the shell, a signal that ends it gives 128 and the signal's number. */
struct ran release(struct held_command held);
/* The same, after sending a signal to its process group, as the terminal does for Ctrl-C. */
struct ran release_signalled(struct held_command held, int signal_number);
