/* What all open pages share: the settings, the commands that are answering them, and what those have printed. Any
 * change cancels the answer in hand and starts the next. It owns its values and its jobs. */
#pragma once

#include "studies/watching/file_watcher.h"
#include "web/http.h"
#include "web/serve.h"
#include "web/subprocess.h"

struct session {
    const struct serve_request *request;
    struct event_base *base;
    struct http *http;

    json_t *state;     /* as the event of that name has it */
    json_t *events;    /* of the answer in hand: an array for each step */
    json_t *machine;   /* as `machine show` last gave it */
    json_t *catalogue; /* arrays of `machines` and `plugins`, as their lists give them, and of `bundled` programs */

    size_t next_step;
    struct subprocess *answering, *describing;
    bool described;                   /* the machine as it is now has been, or is being */
    struct file_watcher file_watcher; /* over the machine's files */
    struct event *tick;
    unsigned ticks;

    struct subprocess *listing;
    json_t *listed; /* by that job, so far */
    struct words workload_names;
};

void session_open(struct session *session, const struct serve_request *request, struct event_base *base,
                  struct http *http);
void session_close(struct session *session);

static inline json_t *session_settings(const struct session *session)
{
    return json_object_get(session->state, "settings");
}

/* After a change. Unless it is `asked` for, an answer is only begun while the setting `live` holds. */
void session_restart(struct session *session, bool asked);
void session_stop(struct session *session);
/* Tells the pages of the state, with the files as they are now if `lists_files`. */
void session_publish(struct session *session, bool lists_files);

/* session_workloads.c. The first takes the operands of `setup`, and chooses the workload once that is done. */
bool session_set_up(struct session *session, const char *name, json_t *operands, struct error *error);
/* Does nothing unless workloads have come or gone. */
void session_look_for_workloads(struct session *session);
