#include "web/session.h"

#include "base/warnings.h"
#include "web/folder.h"
#include "web/saved.h"
#include "web/settings.h"

#include <string.h>

enum { TICK_MICROSECONDS = 20000, TICKS_PER_LOOK = 50 };

void session_publish(struct session *session, bool lists_files)
{
    if (lists_files) {
        struct words paths = {0};
        json_t *files = json_array();
        folder_list(&paths, SAVED_FOLDER);
        for (size_t i = 0; i < paths.count; i++)
            json_array_append_new(files, json_string(paths.items[i]));
        json_object_set_new(session->state, "files", files);
        json_object_set_new(session->state, "saved", saved_names());
        words_free(&paths);
    }
    char *line = json_dumps(session->state, JSON_REAL_PRECISION(15));
    if (!line)
        out_of_memory();
    http_publish(session->http, "state", line, true);
    free(line);
}

static void set_status(struct session *session, const char *status)
{
    json_object_set_new(session->state, "status", json_string(status));
    json_object_set_new(session->state, "history", json_null());
}

static void note_failure(struct session *session, const char *message)
{
    json_object_set_new(session->state, "error", json_lenient(message));
    set_status(session, "failed");
}

/* Its files come with an error too, so that mending one is noticed. */
static void on_description(void *context, const char *label, const char *line, json_t *event)
{
    struct session *session = context;
    const json_t *files = json_object_get(event, "files");
    struct words paths = {0};
    for (size_t i = 0; i < json_array_size(files); i++)
        words_add(&paths, json_string_value(json_array_get(files, i)));
    bool settled = file_watcher_add(&session->file_watcher, &paths);
    words_free(&paths);
    if (!settled) {
        session_restart(session, false);
    } else if (json_object_get(event, "parts")) {
        json_decref(session->machine);
        session->machine = json_incref(event);
        http_publish(session->http, label, line, false);
    }
}

static void on_described(void *context, const char *label, const char *message, json_t *warnings)
{
    (void)label, (void)warnings;
    struct session *session = context;
    session->describing = NULL;
    if (message)
        note_failure(session, message);
    if (message || !session->answering)
        session_publish(session, true);
}

/* It waits for the first estimate, which it would otherwise slow down. */
static void describe(struct session *session)
{
    if (session->described)
        return;
    json_t *command =
        json_pack("[sssO]", "machine", "show", "-m", json_object_get(session_settings(session), "machine"));
    json_array_extend(command, session->request->plugin_options);
    session->describing = subprocess_start(session->base, "machine", command,
                                           (struct subprocess_listener){session, on_description, on_described});
    session->described = true;
    json_decref(command);
}

/* The share of the history that has been played, until the next answer. */
static void note_history(struct session *session, const json_t *event)
{
    bool playing = strcmp(json_text_at(event, "stage"), "history") == 0;
    if (!playing && !json_is_real(json_object_get(session->state, "history")))
        return;
    json_object_set_new(session->state, "history",
                        playing ? json_real(json_number_value(json_object_get(event, "done")) /
                                            json_number_value(json_object_get(event, "total")))
                                : json_null());
    session_publish(session, false);
}

static void on_line(void *context, const char *step, const char *line, json_t *event)
{
    struct session *session = context;
    note_history(session, event);
    if (strcmp(json_text_at(event, "event"), "activity") == 0)
        return;
    if (strcmp(step, "estimate") != 0 &&
        strcmp(json_text_at(event, "event"),
               strcmp(step, "hotspots") == 0 || strcmp(step, "pipeline") == 0 ? step : "result") != 0)
        return;
    if (!json_object_get(session->events, step))
        json_object_set_new(session->events, step, json_array());
    json_array_append(json_object_get(session->events, step), event);
    http_publish(session->http, step, line, json_array_size(json_object_get(session->events, step)) == 1);
    describe(session);
}

static void start_step(struct session *session);

/* A workload that is simulated whole has no timeline, and a hot spot may be gone, and neither is a failure of the
 * answer. */
static void on_step_end(void *context, const char *step, const char *message, json_t *warnings)
{
    struct session *session = context;
    session->answering = NULL;
    describe(session);
    if (session->next_step == 1)
        json_object_set(session->state, "warnings", warnings);
    if (message && strcmp(step, "pipeline") == 0)
        json_array_append_new(json_object_get(session->state, "warnings"), json_lenient(message));
    if (message && strcmp(step, "timeline") != 0 && strcmp(step, "pipeline") != 0)
        note_failure(session, message);
    else
        start_step(session);
    session_publish(session, !session->answering);
}

static void start_step(struct session *session)
{
    const json_t *step = json_array_get(json_object_get(session->state, "steps"), session->next_step++);
    json_object_set_new(session->state, "step", json_string(json_text_at(step, "step")));
    set_status(session, step ? "running" : "done");
    if (!step)
        return;
    json_t *command = json_copy(json_object_get(step, "command"));
    if (strcmp(json_text_at(step, "step"), "timeline") != 0)
        json_array_append_new(command, json_string("--progress"));
    session->answering = subprocess_start(session->base, json_text_at(step, "step"), command,
                                          (struct subprocess_listener){session, on_line, on_step_end});
    json_decref(command);
}

void session_restart(struct session *session, bool asked)
{
    json_t *settings = session_settings(session),
           *steps = settings_steps(settings, session->request->run_options, session->request->plugin_options);
    subprocess_cancel(session->answering);
    subprocess_cancel(session->describing);
    session->answering = session->describing = NULL;
    session->described = false;
    session->next_step = 0;
    file_watcher_reset(&session->file_watcher);
    json_object_clear(session->events);
    json_object_update_new(session->state,
                           json_pack("{sI so ss ss sn sn s[]}", "run",
                                     json_integer_value(json_object_get(session->state, "run")) + 1, "steps", steps,
                                     "status", "idle", "step", "", "error", "history", "warnings"));
    if (json_array_size(steps) && (asked || json_is_true(json_object_get(settings, "live"))))
        start_step(session);
    else
        describe(session);
    session_publish(session, false);
}

void session_stop(struct session *session)
{
    if (!session->answering)
        return;
    subprocess_cancel(session->answering);
    session->answering = NULL;
    set_status(session, "stopped");
    describe(session);
    session_publish(session, false);
}

static void on_tick(evutil_socket_t unused, short what, void *argument)
{
    (void)unused, (void)what;
    struct session *session = argument;
    if (file_watcher_changed(&session->file_watcher))
        session_restart(session, false);
    if (++session->ticks % TICKS_PER_LOOK == 0)
        session_look_for_workloads(session);
}

static void on_listed(void *context, const char *label, const char *line, json_t *event)
{
    (void)line;
    json_array_append(json_object_get(((struct session *)context)->catalogue, label), event);
}

static void on_list_end(void *context, const char *label, const char *message, json_t *warnings)
{
    (void)warnings;
    struct session *session = context;
    if (message)
        notice("listing the %s: %s", label, message);
    char *line = json_dumps(session->catalogue, JSON_REAL_PRECISION(15));
    if (!line)
        out_of_memory();
    http_publish(session->http, "catalogue", line, true);
    free(line);
}

void session_open(struct session *session, const struct serve_request *request, struct event_base *base,
                  struct http *http)
{
    *session = (struct session){
        .request = request,
        .base = base,
        .http = http,
        .events = json_object(),
        .state = json_pack("{si ss si so s[] s{} s[] s[]}", "format", 1, "event", "state", "run", 0, "settings",
                           settings_create(request->machine), "workloads", "setups", "files", "saved"),
        .catalogue = json_pack("{sO s[] sO}", "machines", request->machines, "plugins", "bundled", request->programs),
        .tick = event_new(base, -1, EV_PERSIST, on_tick, session)};
    json_t *command = json_pack("[ss]", "plugin", "list");
    json_array_extend(command, request->plugin_options);
    subprocess_start(base, "plugins", command, (struct subprocess_listener){session, on_listed, on_list_end});
    json_decref(command);
    event_add(session->tick, &(struct timeval){.tv_usec = TICK_MICROSECONDS});
    session_look_for_workloads(session);
    session_restart(session, false);
}

void session_close(struct session *session)
{
    subprocess_close();
    if (session->tick)
        event_free(session->tick);
    json_t *values[] = {session->state, session->events, session->machine, session->catalogue, session->listed};
    for (size_t i = 0; i < COUNT_OF(values); i++)
        json_decref(values[i]);
    file_watcher_free(&session->file_watcher);
    words_free(&session->workload_names);
}
