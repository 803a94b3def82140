#include "cli/reports/terminal.h"

#include "core/base/host.h"

#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

static const char erase_line[] = "\r\033[K";
static const double redraw_seconds = 0.04;
static double drawn_at_seconds; /* 0 while no status is showing */

bool terminal_has_status(void)
{
    const char *kind = getenv("TERM");
    return isatty(STDERR_FILENO) && !(kind && strcmp(kind, "dumb") == 0);
}

void terminal_show_status(const char *format, ...)
{
    if (monotonic_seconds() - drawn_at_seconds < redraw_seconds || !terminal_has_status())
        return;
    drawn_at_seconds = monotonic_seconds();
    char text[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    struct winsize size = {0};
    ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
    int bytes = 0;
    for (unsigned columns = 0, most = size.ws_col ? size.ws_col : 80; text[bytes]; bytes++)
        if ((text[bytes] & 0xc0) != 0x80 && ++columns == most)
            break;
    fprintf(stderr, "\r%.*s\033[K", bytes, text);
}

void terminal_clear_status(void)
{
    if (drawn_at_seconds > 0)
        fputs(erase_line, stderr);
    drawn_at_seconds = 0;
}

void terminal_message(const char *label, const char *message)
{
    char text[sizeof(struct error)];
    snprintf(text, sizeof text, "%s", message);
    for (char *character = text; *character; character++)
        if ((unsigned char)*character < ' ' && *character != '\n' && *character != '\t')
            *character = '?';
    /* A child does not know whether its parent is showing a status. */
    fprintf(stderr, "%slivesim: %s%s\n", terminal_has_status() ? erase_line : "", label, text);
}

static bool relay_lines(void *argument, struct buffer *answer, struct error *error)
{
    (void)answer;
    const int *ends = argument;
    close(ends[1]);
    FILE *input = fdopen(ends[0], "r");
    if (!input)
        return fail(error, "cannot relay the guest's output: %s", strerror(errno));
    for (char line[4096]; fgets(line, sizeof line, input);)
        fprintf(stderr, "%s%s%s", erase_line, line, strchr(line, '\n') ? "" : "\n");
    fclose(input);
    return true;
}

int terminal_start_relay(struct child *relay, struct error *error)
{
    int ends[2] = {-1, -1};
    bool relayed = terminal_has_status();
    if (relayed ? pipe2(ends, O_CLOEXEC) < 0 : (ends[1] = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 3)) < 0)
        fail(error, "cannot open a stream for the guest's output: %s", strerror(errno));
    if (!relayed || ends[1] < 0)
        return ends[1];
    bool started = child_start(relay, relay_lines, ends, error);
    close(ends[0]);
    if (!started)
        close(ends[1]);
    return started ? ends[1] : -1;
}

void terminal_end_relay(struct child *relay)
{
    struct buffer answer = {0};
    struct error ignored;
    if (relay->pid)
        child_receive(relay, "the relay", &answer, &ignored);
    buffer_free(&answer);
}

int terminal_flush_results(void)
{
    static int cause;
    if ((fflush(stdout) != 0 || ferror(stdout)) && !cause) {
        cause = errno ? errno : EIO;
        interrupt_request();
    }
    return cause;
}
