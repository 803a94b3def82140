/* The workloads that a session can choose from, and those that it is setting up. */
#include "base/warnings.h"
#include "studies/targets/keeper.h"
#include "web/session.h"
#include "web/settings.h"

#include <string.h>

static void on_listed(void *context, const char *label, const char *line, json_t *event)
{
    (void)label, (void)line;
    json_array_append(((struct session *)context)->listed, event);
}

/* Those that have gone are no longer chosen. Those that the page has set up are, and at first one of any. */
static json_t *choose(struct session *session)
{
    const json_t *before = json_object_get(session_settings(session), "workloads");
    json_t *chosen = json_array(), *setups = json_object_get(session->state, "setups"), *workload;
    size_t index;
    json_array_foreach (before, index, workload)
        if (ends_with(json_string_value(workload), ".lpl") ||
            json_find(session->listed, "workload", json_string_value(workload)))
            json_array_append(chosen, workload);
    json_array_foreach (session->listed, index, workload) {
        const char *name = json_text_at(workload, "workload");
        bool is_new = !json_find(json_object_get(session->state, "workloads"), "workload", name);
        if (is_new && (json_object_get(setups, name) || !json_array_size(chosen)))
            json_array_append_new(chosen, json_string(name));
        json_object_del(setups, name);
    }
    return chosen;
}

static void on_list_end(void *context, const char *label, const char *message, json_t *warnings)
{
    (void)label, (void)warnings;
    struct session *session = context;
    if (message)
        notice("listing the workloads: %s", message);
    json_t *chosen = choose(session);
    bool changed = !json_equal(chosen, json_object_get(session_settings(session), "workloads"));
    json_object_set_new(session_settings(session), "workloads", chosen);
    json_object_set_new(session->state, "workloads", session->listed);
    session->listing = NULL;
    session->listed = NULL;
    if (changed)
        session_restart(session, false);
    else
        session_publish(session, false);
}

void session_look_for_workloads(struct session *session)
{
    struct words names = {0};
    struct error ignored;
    keeper_list(&names, &ignored);
    bool same = names.count == session->workload_names.count;
    for (size_t i = 0; same && i < names.count; i++)
        same = words_contain(&session->workload_names, names.items[i]);
    if (same || session->listing) {
        words_free(&names);
        return;
    }
    words_free(&session->workload_names);
    session->workload_names = names;
    session->listed = json_array();
    json_t *command = json_pack("[s]", "list");
    session->listing = subprocess_start(session->base, "workloads", command,
                                        (struct subprocess_listener){session, on_listed, on_list_end});
    json_decref(command);
}

static void on_activity(void *context, const char *name, const char *line, json_t *event)
{
    (void)line;
    struct session *session = context;
    if (strcmp(json_text_at(event, "event"), "activity") != 0)
        return;
    json_object_set(json_object_get(session->state, "setups"), name, event);
    session_publish(session, false);
}

static void on_set_up(void *context, const char *name, const char *message, json_t *warnings)
{
    (void)warnings;
    struct session *session = context;
    if (message)
        json_object_set_new(json_object_get(session->state, "setups"), name,
                            json_pack("{ss so}", "event", "error", "message", json_lenient(message)));
    session_look_for_workloads(session);
    session_publish(session, false);
}

bool session_set_up(struct session *session, const char *name, json_t *operands, struct error *error)
{
    json_t *setups = json_object_get(session->state, "setups"),
           *command = json_pack("[sss]", "setup", name, "--progress");
    json_array_extend(command, session->request->run_options);
    json_array_extend(command, operands);
    json_decref(operands);
    bool taken = json_find(json_object_get(session->state, "workloads"), "workload", name) ||
                 strcmp(json_text_at(json_object_get(setups, name), "event"), "activity") == 0;
    if (!taken) {
        json_object_set_new(
            setups, name, json_pack("{ss ss si si}", "event", "activity", "stage", "emulating", "done", 0, "total", 0));
        subprocess_start(session->base, name, command, (struct subprocess_listener){session, on_activity, on_set_up});
        session_publish(session, false);
    }
    json_decref(command);
    return !taken || reject(error, "there is already a workload \"%s\"", name);
}
