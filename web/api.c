#include "web/api.h"

#include "base/hash.h"
#include "base/text_file.h"
#include "web/folder.h"
#include "web/page.h"
#include "web/saved.h"
#include "web/session.h"
#include "web/settings.h"
#include "web/yaml_edit.h"

#include <event2/buffer.h>
#include <string.h>
#include <time.h>

struct call {
    struct session *session;
    const char *name; /* what follows the route in the path */
    json_t *body;
    struct error error;
    int status; /* of a refusal, unless it follows from the error */
};

/* Returns the reply, or NULL with an error. */
typedef json_t *handler(struct call *call);

static json_t *state_if(const struct call *call, bool done)
{
    return done ? json_incref(call->session->state) : NULL;
}

static bool unpack(struct call *call, const char *format, ...)
{
    json_error_t problem;
    va_list arguments;
    va_start(arguments, format);
    int status = json_vunpack_ex(call->body, &problem, JSON_STRICT, format, arguments);
    va_end(arguments);
    return status == 0 || reject(&call->error, "the request does not have the fields that it should: %s", problem.text);
}

static json_t *get_state(struct call *call)
{
    struct session *session = call->session;
    return json_pack("{si sI sO sO sO? sO}", "format", 1, "sequence", (json_int_t)session->http->sequence, "state",
                     session->state, "catalogue", session->catalogue, "machine", session->machine, "events",
                     session->events);
}

static bool change_settings(struct call *call, const json_t *changes)
{
    struct session *session = call->session;
    struct choices choices = {session->request->machines, json_object_get(session->state, "workloads")};
    if (!settings_change(session_settings(session), changes, choices, &call->error))
        return false;
    session_restart(session, false);
    return true;
}

static bool change_setting(struct call *call, const char *key, const char *text)
{
    json_t *changes = json_pack("{ss}", key, text);
    bool changed = change_settings(call, changes);
    json_decref(changes);
    return changed;
}

static json_t *put_settings(struct call *call)
{
    return state_if(call, change_settings(call, call->body));
}

static json_t *start(struct call *call)
{
    session_restart(call->session, true);
    return state_if(call, true);
}

static json_t *stop(struct call *call)
{
    session_stop(call->session);
    return state_if(call, true);
}

static struct short_text version_of(const char *text)
{
    return text ? hash_text(hash_bytes(text, strlen(text))) : (struct short_text){""};
}

/* Takes the text, which may be NULL. */
static json_t *file_reply(const char *path, char *text)
{
    json_t *reply = text ? json_pack("{so so ss}", "path", json_lenient(path), "text", json_lenient(text), "version",
                                     version_of(text).text)
                         : NULL;
    free(text);
    return reply;
}

static bool check_editable(struct call *call)
{
    return is_editable(call->name) ||
           reject(&call->error, "only descriptions, and C and C++ sources, can be read and written");
}

static json_t *get_file(struct call *call)
{
    return check_editable(call) ? file_reply(call->name, folder_read(call->name, FOLDER_FILE_LIMIT_BYTES, &call->error))
                                : NULL;
}

static json_t *get_bundled_machine(struct call *call)
{
    const struct serve_request *request = call->session->request;
    if (!json_find(request->machines, "machine", call->name)) {
        reject(&call->error, "there is no bundled machine \"%.100s\"", call->name);
        return NULL;
    }
    char *path = format_text("%s/%s.yaml", request->machine_folder, call->name);
    json_t *reply = file_reply(call->name, text_file_read(path, FOLDER_FILE_LIMIT_BYTES, &call->error));
    free(path);
    return reply;
}

/* The version is that of the text which the writer has seen, so that no edit from elsewhere is lost. */
static json_t *put_file(struct call *call)
{
    const char *text, *version;
    if (!check_editable(call) || !unpack(call, "{ss ss}", "text", &text, "version", &version))
        return NULL;
    if (strlen(text) > FOLDER_FILE_LIMIT_BYTES) {
        reject(&call->error, "%.200s would pass the limit of 1 MiB", call->name);
        return NULL;
    }
    bool exists = folder_check(call->name, &call->error);
    char *old = exists ? folder_read(call->name, FOLDER_FILE_LIMIT_BYTES, &call->error) : NULL;
    bool current = (!exists || old) && strcmp(version_of(old).text, version) == 0;
    if (!current && (old || !exists)) {
        call->status = HTTP_CONFLICT;
        reject(&call->error, "%.200s has changed on disk", call->name);
    }
    free(old);
    if (!current || !folder_write(call->name, text, &call->error))
        return NULL;
    if (!exists)
        session_publish(call->session, true);
    if (file_watcher_changed(&call->session->file_watcher))
        session_restart(call->session, false);
    return file_reply(call->name, copy_text(text));
}

static json_t *edit_text(struct call *call)
{
    const char *text, *key, *value;
    char *edited = unpack(call, "{ss ss ss}", "text", &text, "key", &key, "value", &value)
                       ? yaml_edit(text, key, value, &call->error)
                       : NULL;
    json_t *reply = edited ? json_pack("{so}", "text", json_lenient(edited)) : NULL;
    free(edited);
    return reply;
}

/* Takes the command. */
static bool run_briefly(struct call *call, json_t *command)
{
    bool done = subprocess_run(command, &call->error);
    json_decref(command);
    return done;
}

static json_t *new_plugin(struct call *call)
{
    const char *kind;
    if (!check_name(call->name, &call->error) || !unpack(call, "{ss}", "kind", &kind) ||
        !check_name(kind, &call->error) || !run_briefly(call, json_pack("[ssss]", "plugin", "new", kind, call->name)))
        return NULL;
    session_publish(call->session, true);
    return state_if(call, true);
}

static json_t *set_up(struct call *call)
{
    const char *program;
    json_t *arguments = NULL;
    if (!check_name(call->name, &call->error) ||
        !unpack(call, "{ss s?o}", "program", &program, "arguments", &arguments))
        return NULL;
    bool bundled = json_find(call->session->request->programs, "program", program),
         listed = !arguments || json_is_array(arguments);
    for (size_t i = 0; i < json_array_size(arguments); i++)
        listed &= json_is_string(json_array_get(arguments, i));
    if (!listed || (bundled && json_array_size(arguments))) {
        reject(&call->error, "the arguments must be a list of texts, for a program of the served folder");
        return NULL;
    }
    if (!bundled && !folder_check(program, &call->error))
        return NULL;
    json_t *operands = bundled ? json_pack("[s]", program) : json_pack("[ss+]", "--", "./", program);
    json_array_extend(operands, arguments);
    return state_if(call, session_set_up(call->session, call->name, operands, &call->error));
}

static json_t *end_workload(struct call *call)
{
    bool failed =
        strcmp(json_text_at(json_object_get(json_object_get(call->session->state, "setups"), call->name), "event"),
               "error") == 0;
    if (!failed && (!check_name(call->name, &call->error) || !run_briefly(call, json_pack("[ss]", "stop", call->name))))
        return NULL;
    json_object_del(json_object_get(call->session->state, "setups"), call->name);
    session_look_for_workloads(call->session);
    session_publish(call->session, false);
    return state_if(call, true);
}

static json_t *save(struct call *call)
{
    struct session *session = call->session;
    int pins = false;
    char date[32];
    struct tm now;
    if (!unpack(call, "{s?b}", "pin", &pins))
        return NULL;
    if (file_watcher_changed(&session->file_watcher))
        session_restart(session, false);
    if (session->next_step < 2) {
        call->status = HTTP_CONFLICT;
        reject(&call->error, "there is no finished estimate to save");
        return NULL;
    }
    strftime(date, sizeof date, "%FT%TZ", gmtime_r(&(time_t){time(NULL)}, &now));
    json_t *result = json_pack("{ss sO sO sO}", "date", date, "settings", session_settings(session), "steps",
                               json_object_get(session->state, "steps"), "events", session->events);
    bool saved = saved_write(call->name, result, session->request->plugin_options, &call->error);
    json_decref(result);
    session_publish(session, true);
    return state_if(call, saved && (!pins || change_setting(call, "baseline", call->name)));
}

static json_t *get_saved(struct call *call)
{
    return saved_read(call->name, &call->error);
}

static json_t *remove_saved(struct call *call)
{
    if (!saved_remove(call->name, &call->error))
        return NULL;
    session_publish(call->session, true);
    return state_if(call, strcmp(json_text_at(session_settings(call->session), "baseline"), call->name) != 0 ||
                              change_setting(call, "baseline", ""));
}

/* A path that ends in a slash is followed by a name. */
static const struct route {
    enum evhttp_cmd_type method;
    const char *path;
    handler *handle;
} routes[] = {
    {EVHTTP_REQ_GET, "/api/state", get_state},
    {EVHTTP_REQ_PUT, "/api/settings", put_settings},
    {EVHTTP_REQ_POST, "/api/start", start},
    {EVHTTP_REQ_POST, "/api/stop", stop},
    {EVHTTP_REQ_GET, "/api/files/", get_file},
    {EVHTTP_REQ_PUT, "/api/files/", put_file},
    {EVHTTP_REQ_GET, "/api/machines/", get_bundled_machine},
    {EVHTTP_REQ_POST, "/api/edit", edit_text},
    {EVHTTP_REQ_POST, "/api/plugins/", new_plugin},
    {EVHTTP_REQ_POST, "/api/workloads/", set_up},
    {EVHTTP_REQ_DELETE, "/api/workloads/", end_workload},
    {EVHTTP_REQ_POST, "/api/results/", save},
    {EVHTTP_REQ_GET, "/api/results/", get_saved},
    {EVHTTP_REQ_DELETE, "/api/results/", remove_saved},
};

static void follow(const struct route *route, struct session *session, struct evhttp_request *request, const char *name)
{
    struct evbuffer *input = evhttp_request_get_input_buffer(request);
    size_t bytes = evbuffer_get_length(input);
    json_error_t problem;
    struct call call = {
        .session = session,
        .name = name,
        .body = bytes ? json_loadb((char *)evbuffer_pullup(input, -1), bytes, JSON_REJECT_DUPLICATES, &problem)
                      : json_object()};
    if (!json_is_object(call.body))
        reject(&call.error, "the request is not a JSON object%s%s", call.body ? "" : ": ",
               call.body ? "" : problem.text);
    json_t *reply = json_is_object(call.body) ? route->handle(&call) : NULL;
    if (reply)
        http_reply_json(request, HTTP_OK, reply);
    else
        http_refuse(request,
                    call.status                          ? call.status
                    : call.error.kind == ERROR_BAD_INPUT ? HTTP_BADREQUEST
                                                         : HTTP_INTERNAL,
                    call.error.message);
    json_decref(call.body);
}

static void send_page(struct session *session, struct evhttp_request *request)
{
    struct buffer page = {0};
    struct error error;
    session_publish(session, true);
    if (page_assemble(session->request->page_folder, "page.html", NULL, &page, &error))
        http_reply(request, HTTP_OK, "text/html; charset=utf-8", page.data, page.size);
    else
        http_refuse(request, HTTP_INTERNAL, error.message);
    buffer_free(&page);
}

void api_answer(void *argument, struct evhttp_request *request)
{
    struct session *session = argument;
    const char *encoded = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    enum evhttp_cmd_type method = evhttp_request_get_command(request);
    size_t length;
    char *path = evhttp_uridecode(encoded ? encoded : "", false, &length);
    if (!path)
        out_of_memory();
    const struct route *route = routes;
    while (route < routes + COUNT_OF(routes) &&
           (route->method != method ||
            strncmp(path, route->path, strlen(route->path) + !ends_with(route->path, "/")) != 0))
        route++;

    if (length != strlen(path))
        http_refuse(request, HTTP_BADREQUEST, "the path has a NUL in it");
    else if (method == EVHTTP_REQ_GET && strcmp(path, "/") == 0)
        send_page(session, request);
    else if (method == EVHTTP_REQ_GET && strcmp(path, "/api/events") == 0)
        http_stream(session->http, request);
    else if (route < routes + COUNT_OF(routes))
        follow(route, session, request, path + strlen(route->path));
    else
        http_refuse(request, HTTP_NOTFOUND, "there is no such request; the manual's page on serve lists them");
    free(path);
}
