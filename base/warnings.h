/* The log of warnings. A warning says what makes an answer doubtful, so beside being shown it is kept for the answers
 * that follow. Each is about a *subject*: the target that was being worked on, or else the whole command. All processes
 * that are forked once the log is open write to the same one. */
#pragma once

#include "base/error.h"
#include "base/words.h"

/* Until then, warnings are only shown. */
void warnings_open(void);
/* "" stands for the whole command. Returns the subject until now, which lasts as long as the process. */
const char *warnings_set_subject(const char *subject);
/* Adds one to the log without showing it. */
void warnings_keep(const char *message);
/* No other process may be giving any. */
void warnings_clear(void);

/* Adds those of the present subject, for whatever is stored of it. */
void warnings_collect(struct words *warnings);
/* Gives again those that were stored. */
void warnings_repeat(const struct words *warnings);

/* The note of an answer about `subject`: `own`, which may be NULL, and the warnings that bear on it. Where that is NULL
 * or never was a subject, as for a mean, all of them do. The caller frees it. */
char *warnings_note(const char *subject, const char *own);

/* Shown as a warning is, for what concerns the host or the work and leaves every answer as it is. */
__attribute__((format(printf, 1, 2))) void notice(const char *format, ...);
