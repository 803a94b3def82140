#include "tests/held_command.h"

#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#define ERRORS_FILE ".held-errors"

static void read_output(struct held_command *held)
{
    enum { STEP_BYTES = 1 << 16 };
    for (ssize_t count; (count = read(held->output, buffer_reserve(&held->printed, STEP_BYTES), STEP_BYTES)) > 0;)
        held->printed.size += (size_t)count;
    buffer_print(&held->printed, "%s", "");
}

/* The pipe signals its owner whenever it is written to. The owner is the writer itself, and the signal is SIGSTOP, so
 * the command stops before its write has returned. */
static _Noreturn void become_command(const int ends[2], const char *script)
{
    if (setpgid(0, 0) == 0 && prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && fcntl(ends[0], F_SETOWN, getpid()) == 0 &&
        dup2(ends[1], STDOUT_FILENO) >= 0)
        execl("/bin/bash", "bash", "-c", script, NULL);
    _exit(127);
}

struct held_command hold_at(const char *words, const char *command)
{
    int ends[2];
    cr_assert(pipe2(ends, O_CLOEXEC) == 0 && fcntl(ends[0], F_SETSIG, SIGSTOP) == 0 &&
              fcntl(ends[0], F_SETFL, O_ASYNC | O_NONBLOCK) == 0);
    struct held_command held = {.pid = fork(), .output = ends[0]};
    if (held.pid == 0)
        become_command(ends, text("exec %s </dev/null 2>" ERRORS_FILE, command));
    cr_assert(held.pid > 0);
    close(ends[1]);
    for (int status = 0;; kill(held.pid, SIGCONT)) {
        cr_assert(waitpid(held.pid, &status, WUNTRACED) == held.pid);
        read_output(&held);
        if (!WIFSTOPPED(status))
            cr_assert_fail("%s ended before it printed %s: %s", command, words, read_text(ERRORS_FILE));
        if (strstr((char *)held.printed.data, words))
            return held;
    }
}

struct ran release(struct held_command held)
{
    int status = 0;
    cr_assert(fcntl(held.output, F_SETFL, 0) == 0 && kill(held.pid, SIGCONT) == 0);
    read_output(&held);
    close(held.output);
    cr_assert(waitpid(held.pid, &status, 0) == held.pid);
    return (struct ran){WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status), keep(held.printed.data),
                        read_text(ERRORS_FILE)};
}

struct ran release_signalled(struct held_command held, int signal_number)
{
    cr_assert(kill(-held.pid, signal_number) == 0);
    return release(held);
}
