#include "web/subprocess.h"

#include "base/allocate.h"
#include "base/spawn.h"
#include "base/tool.h"

#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/queue.h>
#include <sys/wait.h>
#include <unistd.h>

enum { OUTPUT, ERRORS, STREAMS };
enum { KEPT_ERROR_BYTES = 64 << 10, RUN_LIMIT_SECONDS = 120 };

static const char own_program[] = "/proc/self/exe",
                  message_prefix[] = "livesim: ", warning_prefix[] = "livesim: warning: ";

struct subprocess {
    LIST_ENTRY(subprocess) others;
    char *label;
    struct subprocess_listener listener; /* zeroed once it is cancelled */
    pid_t pid;
    int start_errno;
    struct bufferevent *streams[STREAMS];
    unsigned open_streams;
    struct event *ending;
};

static LIST_HEAD(, subprocess) jobs;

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
        if (starts_with(line, warning_prefix)) {
            char *text =
                format_text("%.*s", (int)strcspn(line + strlen(warning_prefix), "\n"), line + strlen(warning_prefix));
            json_array_append_new(warnings, json_lenient(text));
            free(text);
        } else if (starts_with(line, message_prefix)) {
            message = line + strlen(message_prefix);
        }
    }
    return message;
}

static int reap(struct subprocess *subprocess)
{
    int status = 0;
    if (subprocess->pid > 0)
        TEMP_FAILURE_RETRY(waitpid(subprocess->pid, &status, 0));
    for (size_t i = 0; i < STREAMS; i++)
        if (subprocess->streams[i])
            bufferevent_free(subprocess->streams[i]);
    event_free(subprocess->ending);
    LIST_REMOVE(subprocess, others);
    return status;
}

static void end_subprocess(evutil_socket_t unused, short what, void *argument)
{
    (void)unused, (void)what;
    struct subprocess *subprocess = argument;
    char *errors = allocate(KEPT_ERROR_BYTES + 1, 1);
    if (subprocess->streams[ERRORS])
        evbuffer_remove(bufferevent_get_input(subprocess->streams[ERRORS]), errors, KEPT_ERROR_BYTES);
    int status = reap(subprocess);
    json_t *warnings = json_array();
    const char *said = last_message(errors, warnings);
    char *message = subprocess->start_errno
                        ? format_text("cannot start a command: %s", strerror(subprocess->start_errno))
                    : WIFSIGNALED(status) ? format_text("the command was ended (%s)", strsignal(WTERMSIG(status)))
                    : status              ? copy_text(said ? said : errors)
                                          : NULL;
    if (subprocess->listener.on_end)
        subprocess->listener.on_end(subprocess->listener.context, subprocess->label, message, warnings);
    json_decref(warnings);
    free(message);
    free(errors);
    free(subprocess->label);
    free(subprocess);
}

static void on_readable(struct bufferevent *stream, void *argument)
{
    struct subprocess *subprocess = argument;
    struct evbuffer *input = bufferevent_get_input(stream);
    if (stream == subprocess->streams[ERRORS]) {
        evbuffer_drain(input, larger(evbuffer_get_length(input), KEPT_ERROR_BYTES) - KEPT_ERROR_BYTES);
        return;
    }
    for (char *line; (line = evbuffer_readln(input, NULL, EVBUFFER_EOL_LF)); free(line)) {
        json_t *event = subprocess->listener.on_line ? json_loads(line, 0, NULL) : NULL;
        if (event)
            subprocess->listener.on_line(subprocess->listener.context, subprocess->label, line, event);
        json_decref(event);
    }
}

static void on_closed(struct bufferevent *stream, short what, void *argument)
{
    (void)stream, (void)what;
    struct subprocess *subprocess = argument;
    if (!--subprocess->open_streams)
        event_active(subprocess->ending, 0, 0);
}

/* --json goes before the first option. Returns 0 or an errno. */
static int start_command(const json_t *arguments, int ends[STREAMS][2], pid_t *pid)
{
    struct words words = {0};
    bool asked = false;
    words_add(&words, program_invocation_name);
    for (size_t i = 0; i <= json_array_size(arguments); i++) {
        const char *word = json_string_value(json_array_get(arguments, i));
        if (!asked && (asked = !word || *word == '-'))
            words_add(&words, "--json");
        if (word)
            words_add(&words, word);
    }
    int cause = spawn(
        &(struct spawn_request){&words, {EMPTY_STREAM, ends[OUTPUT][1], ends[ERRORS][1]}, .path = own_program}, pid);
    words_free(&words);
    return cause;
}

struct subprocess *subprocess_start(struct event_base *base, const char *label, const json_t *arguments,
                                    struct subprocess_listener listener)
{
    struct subprocess *subprocess = allocate(1, sizeof *subprocess);
    int ends[STREAMS][2] = {{-1, -1}, {-1, -1}};
    *subprocess = (struct subprocess){
        .label = copy_text(label), .listener = listener, .ending = event_new(base, -1, 0, end_subprocess, subprocess)};
    LIST_INSERT_HEAD(&jobs, subprocess, others);

    subprocess->start_errno = pipe2(ends[OUTPUT], O_CLOEXEC) < 0 || pipe2(ends[ERRORS], O_CLOEXEC) < 0
                                  ? errno
                                  : start_command(arguments, ends, &subprocess->pid);
    if (subprocess->start_errno)
        event_active(subprocess->ending, 0, 0);

    for (size_t i = 0; i < STREAMS && ends[i][0] >= 0; i++) {
        close(ends[i][1]);
        evutil_make_socket_nonblocking(ends[i][0]);
        if (!(subprocess->streams[i] = bufferevent_socket_new(base, ends[i][0], BEV_OPT_CLOSE_ON_FREE)))
            out_of_memory();
        bufferevent_setcb(subprocess->streams[i], on_readable, NULL, on_closed, subprocess);
        bufferevent_enable(subprocess->streams[i], EV_READ);
        subprocess->open_streams++;
    }
    return subprocess;
}

void subprocess_cancel(struct subprocess *subprocess)
{
    if (!subprocess)
        return;
    subprocess->listener = (struct subprocess_listener){0};
    if (subprocess->pid > 0)
        kill(subprocess->pid, SIGTERM);
}

void subprocess_close(void)
{
    for (struct subprocess *subprocess = LIST_FIRST(&jobs), *next; subprocess; subprocess = next) {
        next = LIST_NEXT(subprocess, others);
        if (subprocess->pid > 0)
            kill(subprocess->pid, SIGKILL);
        reap(subprocess);
        free(subprocess->label);
        free(subprocess);
    }
}

bool subprocess_run(const json_t *arguments, struct error *error)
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
