#include "base/spawn.h"

#include "base/allocate.h"
#include "base/host.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

/* The child writes an errno here if it fails. A successful exec closes it. */
enum { REPORT = STDERR_FILENO + 1 };

/* The caller frees the array, which borrows the words. */
static char **terminated(const struct words *words)
{
    char **items = allocate(words->count + 1, sizeof *items);
    for (size_t i = 0; i < words->count; i++)
        items[i] = words->items[i];
    return items;
}

static void close_descriptors_from(int first)
{
    /* Linux has had this call since 5.9, under one number on every processor. */
    enum { CLOSE_RANGE = 436 };
    struct rlimit limit;
    if (syscall(CLOSE_RANGE, first, ~0U, 0) == 0 || getrlimit(RLIMIT_NOFILE, &limit) < 0)
        return;
    for (rlim_t descriptor = (rlim_t)first; descriptor < limit.rlim_cur; descriptor++)
        close((int)descriptor);
}

/* On failure `report` is still the descriptor of the report. */
static bool prepare_child(const struct spawn_request *request, pid_t parent, int *report)
{
    signal(SIGINT, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    signal(SIGPIPE, SIG_DFL);
    if (!request->uses_terminal)
        setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, request->needs_killing ? SIGKILL : SIGTERM);
    if (getppid() != parent)
        return false;
    for (int i = 0; i < 3; i++)
        if (dup2(request->streams[i] == EMPTY_STREAM ? open("/dev/null", O_RDWR) : request->streams[i], i) < 0)
            return false;
    if (*report != REPORT && dup3(*report, REPORT, O_CLOEXEC) < 0)
        return false;
    close_descriptors_from((*report = REPORT) + 1);
    return !request->folder || chdir(request->folder) == 0;
}

int spawn(const struct spawn_request *request, pid_t *pid)
{
    int ends[2];
    *pid = 0;
    if (pipe2(ends, O_CLOEXEC) < 0)
        return errno;
    char **arguments = terminated(request->arguments),
         **environment = request->environment ? terminated(request->environment) : NULL;
    /* A signal must not run this process's handler in the child, where that could act on shared descriptors. */
    sigset_t all, usual;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &usual);
    pid_t parent = getpid(), child = fork();
    int cause = child < 0 ? errno : 0;
    if (child == 0) {
        if (prepare_child(request, parent, &ends[1]) && sigprocmask(SIG_SETMASK, &usual, NULL) == 0)
            execvpe(request->path ? request->path : *arguments, arguments, environment ? environment : environ);
        cause = errno;
        _exit(write_all(ends[1], &cause, sizeof cause));
    }
    pthread_sigmask(SIG_SETMASK, &usual, NULL);
    close(ends[1]);
    if (child > 0 && read_all(ends[0], &cause, sizeof cause))
        TEMP_FAILURE_RETRY(waitpid(child, NULL, 0));
    else if (child > 0)
        *pid = child;
    close(ends[0]);
    free(environment);
    free(arguments);
    return cause;
}
