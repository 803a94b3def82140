#include "web/job.h"

#include "core/base/allocate.h"
#include "core/base/host.h"
#include "core/base/tool.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/queue.h>
#include <sys/wait.h>
#include <unistd.h>

enum { OUTPUT, ERRORS, STREAMS };
enum { KEPT_ERROR_BYTES = 64 << 10, RUN_LIMIT_SECONDS = 120 };

static const char own_program[] = "/proc/self/exe",
                  message_prefix[] = "livesim: ", warning_prefix[] = "livesim: warning: ";

struct job {
    LIST_ENTRY(job) others;
    char *label;
    struct job_listener listener; /* zeroed once it is cancelled */
    pid_t pid;
    int start_errno;
    struct bufferevent *streams[STREAMS];
    unsigned open_streams;
    struct event *ending;
};

static LIST_HEAD(, job) jobs;

json_t *json_lenient(const char *text)
{
    json_t *value = json_string(text);
    char *ascii = value ? NULL : copy_text(text);
    for (char *byte = ascii; byte && *byte; byte++)
        if (*byte & 0x80)
            *byte = '?';
    value = value ? value : json_string(ascii);
    free(ascii);
    return value;
}

/* Of all that a command printed on standard error, the message with which it ended; NULL if there is none. */
static const char *last_message(const char *errors, json_t *warnings)
{
    const char *message = NULL;
    for (const char *line = errors; *line; line += strcspn(line, "\n"), line += *line != '\0') {
        if (strncmp(line, warning_prefix, strlen(warning_prefix)) == 0) {
            char *text =
                format_text("%.*s", (int)strcspn(line + strlen(warning_prefix), "\n"), line + strlen(warning_prefix));
            json_array_append_new(warnings, json_lenient(text));
            free(text);
        } else if (strncmp(line, message_prefix, strlen(message_prefix)) == 0) {
            message = line + strlen(message_prefix);
        }
    }
    return message;
}

static int reap(struct job *job)
{
    int status = 0;
    if (job->pid > 0)
        TEMP_FAILURE_RETRY(waitpid(job->pid, &status, 0));
    for (size_t i = 0; i < STREAMS; i++)
        if (job->streams[i])
            bufferevent_free(job->streams[i]);
    event_free(job->ending);
    LIST_REMOVE(job, others);
    return status;
}

static void end_job(evutil_socket_t unused, short what, void *argument)
{
    (void)unused, (void)what;
    struct job *job = argument;
    char *errors = allocate(KEPT_ERROR_BYTES + 1, 1);
    if (job->streams[ERRORS])
        evbuffer_remove(bufferevent_get_input(job->streams[ERRORS]), errors, KEPT_ERROR_BYTES);
    int status = reap(job);
    json_t *warnings = json_array();
    const char *said = last_message(errors, warnings);
    char *message = job->start_errno      ? format_text("cannot start a command: %s", strerror(job->start_errno))
                    : WIFSIGNALED(status) ? format_text("the command was ended (%s)", strsignal(WTERMSIG(status)))
                    : status              ? copy_text(said ? said : errors)
                                          : NULL;
    if (job->listener.on_end)
        job->listener.on_end(job->listener.context, job->label, message, warnings);
    json_decref(warnings);
    free(message);
    free(errors);
    free(job->label);
    free(job);
}

static void on_readable(struct bufferevent *stream, void *argument)
{
    struct job *job = argument;
    struct evbuffer *input = bufferevent_get_input(stream);
    if (stream == job->streams[ERRORS]) {
        evbuffer_drain(input, larger(evbuffer_get_length(input), KEPT_ERROR_BYTES) - KEPT_ERROR_BYTES);
        return;
    }
    for (char *line; (line = evbuffer_readln(input, NULL, EVBUFFER_EOL_LF)); free(line)) {
        json_t *event = job->listener.on_line ? json_loads(line, 0, NULL) : NULL;
        if (event)
            job->listener.on_line(job->listener.context, job->label, line, event);
        json_decref(event);
    }
}

static void on_closed(struct bufferevent *stream, short what, void *argument)
{
    (void)stream, (void)what;
    struct job *job = argument;
    if (!--job->open_streams)
        event_active(job->ending, 0, 0);
}

static _Noreturn void become(const json_t *arguments, pid_t server, int ends[STREAMS][2])
{
    char **words = allocate(json_array_size(arguments) + 3, sizeof *words), **next = words;
    bool asked = false;
    *next++ = program_invocation_name;
    for (size_t i = 0; i <= json_array_size(arguments); i++) {
        const char *word = json_string_value(json_array_get(arguments, i));
        if (!asked && (asked = !word || *word == '-'))
            *next++ = "--json";
        *next++ = (char *)word;
    }
    /* Ctrl-C at the terminal is for the server, which ends its jobs itself. */
    setpgid(0, 0);
    signal(SIGPIPE, SIG_DFL);
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    if (getppid() == server && dup2(open("/dev/null", O_RDONLY), STDIN_FILENO) >= 0 &&
        dup2(ends[OUTPUT][1], STDOUT_FILENO) >= 0 && dup2(ends[ERRORS][1], STDERR_FILENO) >= 0) {
        close_descriptors_from(STDERR_FILENO + 1);
        execv(own_program, words);
        dprintf(STDERR_FILENO, "cannot start a command: %s", strerror(errno));
    }
    _exit(1);
}

struct job *job_start(struct event_base *base, const char *label, const json_t *arguments, struct job_listener listener)
{
    struct job *job = allocate(1, sizeof *job);
    int ends[STREAMS][2] = {{-1, -1}, {-1, -1}};
    pid_t server = getpid();
    *job =
        (struct job){.label = copy_text(label), .listener = listener, .ending = event_new(base, -1, 0, end_job, job)};
    LIST_INSERT_HEAD(&jobs, job, others);

    /* Until it has become the command, the child has the server's handlers, and a signal to it would end the server. */
    sigset_t all, usual;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &usual);
    if (pipe2(ends[OUTPUT], O_CLOEXEC) < 0 || pipe2(ends[ERRORS], O_CLOEXEC) < 0 || (job->pid = fork()) < 0) {
        job->start_errno = errno;
        event_active(job->ending, 0, 0);
    } else if (!job->pid) {
        signal(SIGTERM, SIG_DFL);
        signal(SIGINT, SIG_DFL);
        sigprocmask(SIG_SETMASK, &usual, NULL);
        become(arguments, server, ends);
    }
    sigprocmask(SIG_SETMASK, &usual, NULL);

    for (size_t i = 0; i < STREAMS && ends[i][0] >= 0; i++) {
        close(ends[i][1]);
        evutil_make_socket_nonblocking(ends[i][0]);
        if (!(job->streams[i] = bufferevent_socket_new(base, ends[i][0], BEV_OPT_CLOSE_ON_FREE)))
            out_of_memory();
        bufferevent_setcb(job->streams[i], on_readable, NULL, on_closed, job);
        bufferevent_enable(job->streams[i], EV_READ);
        job->open_streams++;
    }
    return job;
}

void job_cancel(struct job *job)
{
    if (!job)
        return;
    job->listener = (struct job_listener){0};
    if (job->pid > 0)
        kill(job->pid, SIGTERM);
}

void jobs_close(void)
{
    for (struct job *job = LIST_FIRST(&jobs), *next; job; job = next) {
        next = LIST_NEXT(job, others);
        if (job->pid > 0)
            kill(job->pid, SIGKILL);
        reap(job);
        free(job->label);
        free(job);
    }
}

bool job_run(const json_t *arguments, struct error *error)
{
    struct words words = {0};
    struct buffer output = {0};
    bool succeeded = false;
    words_add(&words, own_program);
    for (size_t i = 0; i < json_array_size(arguments); i++)
        words_add(&words, json_string_value(json_array_get(arguments, i)));
    bool ran = tool_run(&(struct tool_request){.arguments = &words, .limit_seconds = RUN_LIMIT_SECONDS}, &output,
                        &succeeded, error);
    const char *message = ran && !succeeded ? last_message((char *)output.data, NULL) : NULL;
    if (message)
        reject(error, "%.*s", (int)strlen(message) - ends_with(message, "\n"), message);
    buffer_free(&output);
    words_free(&words);
    return succeeded;
}
