#include "cli/relay.h"

#include "base/host.h"
#include "cli/reports/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

struct way {
    int ends[2], file;
    const char *path;
};

static bool copy_to_terminal(void *argument, struct buffer *answer, struct error *error)
{
    (void)answer;
    const struct way *way = argument;
    close(way->ends[1]);
    FILE *input = fdopen(way->ends[0], "r");
    if (!input)
        return fail(error, "cannot relay the guest's output: %s", strerror(errno));
    for (char line[4096]; fgets(line, sizeof line, input);)
        terminal_print_line(line);
    fclose(input);
    return true;
}

/* After a failure it goes on reading, or the guest would wait for ever. */
static bool copy_to_file(void *argument, struct buffer *answer, struct error *error)
{
    (void)answer;
    const struct way *way = argument;
    char bytes[1 << 16];
    int cause = 0;
    close(way->ends[1]);
    for (ssize_t count; (count = TEMP_FAILURE_RETRY(read(way->ends[0], bytes, sizeof bytes))) > 0;)
        if (!cause && !write_all(way->file, bytes, (size_t)count))
            cause = errno;
    if (close(way->file) < 0 && !cause)
        cause = errno;
    return !cause || fail(error, "--guest-output: cannot write %s: %s", way->path, strerror(cause));
}

static int start_copying(struct child *relay, child_work *copy, struct way *way, struct error *error)
{
    if (pipe2(way->ends, O_CLOEXEC) < 0) {
        fail(error, "cannot open a stream for the guest's output: %s", strerror(errno));
        return -1;
    }
    bool started = child_start(relay, copy, way, error);
    close(way->ends[0]);
    if (!started)
        close(way->ends[1]);
    return started ? way->ends[1] : -1;
}

int relay_start(struct child *relay, const char *path, struct error *error)
{
    if (!path && terminal_has_status())
        return start_copying(relay, copy_to_terminal, &(struct way){0}, error);
    struct way way = {.file = path ? open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666)
                                   : fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 3),
                      .path = path};
    if (way.file < 0 && path)
        reject(error, "--guest-output %s: %s", path, strerror(errno));
    else if (way.file < 0)
        fail(error, "cannot open a stream for the guest's output: %s", strerror(errno));
    /* What is thrown away needs no process to carry it. */
    if (way.file < 0 || !path || same_file(path, "/dev/null"))
        return way.file;
    int end = start_copying(relay, copy_to_file, &way, error);
    close(way.file);
    return end;
}

bool relay_end(struct child *relay, struct error *error)
{
    struct buffer answer = {0};
    bool written =
        !relay->pid || child_receive(relay, "the relay of the guest's output", &answer, error) == CHILD_ANSWER;
    buffer_free(&answer);
    return written;
}
