/* The status line: the last line of standard error, redrawn in place while work goes on. Where standard error is not
 * a terminal there is none, and these functions do no harm. */
#pragma once

#include "base/child.h"

bool terminal_has_status(void);
/* Draws at most a few times a second, and cuts the text to the terminal's width. */
__attribute__((format(printf, 1, 2))) void terminal_show_status(const char *format, ...);
void terminal_clear_status(void);

/* Sends standard output on its way. Once that has failed, all work is interrupted, and this returns the cause. */
int terminal_flush_results(void);

/* Prints "livesim: MESSAGE" on standard error, clear of the status line, with any control characters defused. */
void terminal_message(const char *label, const char *message);
/* Prints a line on standard error in the place of the status line, which there must be. */
void terminal_print_line(const char *line);
