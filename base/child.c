#include "base/child.h"

#include "base/allocate.h"
#include "base/host.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

struct frame {
    uint64_t message, bytes;
};

/* An answer from a child that goes on. */
enum { CHILD_STAYS = CHILD_ERROR + 1 };

static int parent_socket = -1;

#ifdef LIVESIM_COVERAGE
#include <gcov.h>
#endif

static void send_frame(unsigned message, const void *payload, size_t bytes)
{
#ifdef LIVESIM_COVERAGE
    /* A child never calls exit(), and may be killed once it has been heard. */
    static double next_seconds;
    if (message != CHILD_NOTE || monotonic_seconds() > next_seconds) {
        __gcov_dump();
        __gcov_reset();
        next_seconds = monotonic_seconds() + 1;
    }
#endif
    struct frame frame = {message, bytes};
    if (!write_all(parent_socket, &frame, sizeof frame) || !write_all(parent_socket, payload, bytes))
        _exit(1);
}

void child_send_note(const struct buffer *note)
{
    send_frame(CHILD_NOTE, note->data, note->size);
}

bool child_await_request(void *request, size_t bytes)
{
    return read_all(parent_socket, request, bytes);
}

/* If the child has died, receiving from it will say how. */
void child_send_request(const struct child *child, const void *request, size_t bytes)
{
    TEMP_FAILURE_RETRY(send(child->socket, request, bytes, MSG_NOSIGNAL));
}

bool child_is_this_process(void)
{
    return parent_socket >= 0;
}

void child_give_up(const struct error *error)
{
    send_frame(CHILD_ERROR, error, sizeof *error);
    _exit(1);
}

void child_detach(const int *kept, size_t count)
{
    int *all = allocate(count + 4, sizeof *all);
    memcpy(all, (int[]){STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO, parent_socket}, 4 * sizeof *all);
    memcpy(all + 4, kept, count * sizeof *kept);
    setsid();
    close_all_but(all, count + 4);
    free(all);
}

static void silence(void)
{
    fflush(NULL);
    int nowhere = open("/dev/null", O_RDWR | O_CLOEXEC);
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        dup2(nowhere, stream);
    close(nowhere);
}

void child_forget_parent(void)
{
    silence();
    close(parent_socket);
    parent_socket = -1;
}

/* Whoever reads the parent's output must see its end when the parent's does. */
void child_stay(const struct buffer *answer)
{
    silence();
    prctl(PR_SET_PDEATHSIG, 0);
    send_frame(CHILD_STAYS, answer->data, answer->size);
    child_forget_parent();
}

static void report_out_of_memory(void)
{
    struct error error;
    fail(&error, "out of memory; free some, or raise the limit (ulimit -v)");
    child_give_up(&error);
}

static _Noreturn void live(pid_t parent, child_work *work, void *argument)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != parent)
        _exit(1);
    /* Ctrl-C reaches the whole process group, and it is for the parent to decide what follows. */
    signal(SIGINT, SIG_IGN);
    signal(SIGTERM, SIG_DFL);
    signal(SIGXFSZ, SIG_IGN);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    interrupt_set_condition(NULL, NULL);
    out_of_memory_set_handler(report_out_of_memory);

    struct buffer answer = {0};
    struct error error = {0};
    bool succeeded = work(argument, &answer, &error);
    fflush(NULL);
    if (succeeded)
        send_frame(CHILD_ANSWER, answer.data, answer.size);
    else
        send_frame(CHILD_ERROR, &error, sizeof error);
    _exit(0);
}

bool child_start(struct child *child, child_work *work, void *argument, struct error *error)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) < 0)
        return fail(error, "cannot make a socket pair: %s; raise the limit on open files (ulimit -n)", strerror(errno));
    fflush(NULL);
    pid_t parent = getpid(), pid = fork();
    if (pid == 0) {
        close(ends[0]);
        if (parent_socket >= 0)
            close(parent_socket);
        parent_socket = ends[1];
        live(parent, work, argument);
    }
    int cause = errno;
    close(ends[1]);
    if (pid < 0) {
        close(ends[0]);
        return fail(error, "cannot start a process: %s",
                    cause == EAGAIN ? "the process limit is reached; raise it (ulimit -u) or lower --jobs"
                                    : strerror(cause));
    }
    *child = (struct child){.pid = pid, .socket = ends[0]};
    return true;
}

static int reap(struct child *child)
{
    int status = 0;
    close(child->socket);
    TEMP_FAILURE_RETRY(waitpid(child->pid, &status, 0));
    *child = (struct child){0};
    return status;
}

/* One that stays is reaped when another is left, if it has ended by then. */
static void leave(struct child *child)
{
    static pid_t *stayers;
    static size_t count;
    for (size_t i = count; i-- > 0;)
        if (waitpid(stayers[i], NULL, WNOHANG))
            stayers[i] = stayers[--count];
    APPEND(stayers, count, child->pid);
    close(child->socket);
    *child = (struct child){0};
}

static void explain_death(int status, const char *role, struct error *error)
{
    if (!WIFSIGNALED(status))
        error_set(error, ERROR_CRASHED, "%s exited with status %d before it had finished", role, WEXITSTATUS(status));
    else if (WTERMSIG(status) == SIGKILL || WTERMSIG(status) == SIGTERM)
        error_set(error, ERROR_KILLED, "%s was killed, by a user or because memory ran out", role);
    else
        error_set(error, ERROR_CRASHED, "%s crashed (%s)", role, strsignal(WTERMSIG(status)));
}

enum child_message child_receive(struct child *child, const char *role, struct buffer *payload, struct error *error)
{
    struct frame frame;
    payload->size = 0;
    if (!read_all(child->socket, &frame, sizeof frame) ||
        !read_all(child->socket, buffer_reserve(payload, frame.bytes), frame.bytes)) {
        explain_death(reap(child), role, error);
        return CHILD_ERROR;
    }
    payload->size = frame.bytes;
    if (frame.message == CHILD_STAYS) {
        leave(child);
        return CHILD_ANSWER;
    }
    if (frame.message != CHILD_NOTE)
        reap(child);
    if (frame.message == CHILD_ERROR)
        memcpy(error, payload->data, sizeof *error);
    return (enum child_message)frame.message;
}

void child_kill(struct child *child)
{
    if (!child->pid)
        return;
    kill(child->pid, SIGKILL);
    reap(child);
}

bool child_poll(struct pollfd *watches, size_t count, struct error *error)
{
    /* The timeout covers a signal that arrives between the check and the call. */
    enum { TIMEOUT_MILLISECONDS = 20 };
    while (interrupt_check(error))
        if (poll(watches, count, TIMEOUT_MILLISECONDS) > 0)
            return true;
    return false;
}

bool child_call(child_work *work, void *argument, const char *role, struct buffer *answer, struct error *error)
{
    struct child child;
    if (!child_start(&child, work, argument, error))
        return false;
    struct pollfd watch = child_watch(&child);
    if (child_poll(&watch, 1, error))
        return child_receive(&child, role, answer, error) == CHILD_ANSWER;
    child_kill(&child);
    return false;
}
