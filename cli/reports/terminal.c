#include "cli/reports/terminal.h"

#include "base/host.h"

#include <errno.h>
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

void terminal_print_line(const char *line)
{
    fprintf(stderr, "%s%s%s", erase_line, line, strchr(line, '\n') ? "" : "\n");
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
