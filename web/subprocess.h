/* A command of this program, run with --json in a process of its own while the server goes on. So the page gets the
 * very lines that a script would, and no plugin runs in the server. */
#pragma once

#include "base/error.h"
#include "base/words.h"

#include <event2/event.h>
#include <jansson.h>

struct subprocess;

struct subprocess_listener {
    void *context;
    /* Both borrow what they are given. `message` is NULL if the command succeeded. The job is gone after its end. */
    void (*on_line)(void *context, const char *label, const char *line, json_t *event);
    void (*on_end)(void *context, const char *label, const char *message, json_t *warnings);
};

/* `arguments` is an array of strings, in which --json goes before the first option or "--". A job that cannot start
 * ends as any that fails. */
struct subprocess *subprocess_start(struct event_base *base, const char *label, const json_t *arguments,
                                    struct subprocess_listener listener);
/* Asks it to end, and tells nothing more of it. Takes NULL too. */
void subprocess_cancel(struct subprocess *subprocess);
/* Ends all, and waits for them. */
void subprocess_close(void);

/* For short commands: runs one without --json, and waits for it. */
bool subprocess_run(const json_t *arguments, struct error *error);

/* For any bytes. */
json_t *json_lenient(const char *text);
