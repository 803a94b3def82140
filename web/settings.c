#include "web/settings.h"

#include "base/allocate.h"
#include "base/suggest.h"
#include "base/units.h"
#include "web/folder.h"

#include <string.h>

const char *json_text_at(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

json_t *json_find(const json_t *array, const char *key, const char *text)
{
    for (size_t i = 0; i < json_array_size(array); i++)
        if (strcmp(json_text_at(json_array_get(array, i), key), text) == 0)
            return json_array_get(array, i);
    return NULL;
}

json_t *settings_create(const char *machine)
{
    return json_pack("{s[] ss ss ss ss ss s[] sb sb ss ss}", "workloads", "machine", machine, "baseline", "", "metric",
                     "", "ci", "", "confidence", "", "sweep", "hotspots", true, "live", true, "spot", "",
                     "spot_workload", "");
}

static bool check_text(const char *key, const char *text, struct choices choices, struct error *error)
{
    double fraction;
    if (strcmp(key, "machine") == 0)
        return json_find(choices.machines, "machine", text) || folder_check(text, error);
    if (strcmp(key, "workloads") == 0)
        return json_find(choices.workloads, "workload", text) ||
               (ends_with(text, ".lpl") ? folder_check(text, error) : reject(error, "\"%.100s\" is not set up", text));
    if (strcmp(key, "sweep") == 0)
        return (strchr(text, '=') && *text != '-' && !strstr(text, "../") && !strstr(text, "=/") &&
                !strstr(text, ",/")) ||
               reject(error, "write KEY=VALUES, as in core.rob=32..512*2, with no path that leaves the served folder");
    if (!*text || strcmp(key, "metric") == 0 || starts_with(key, "spot"))
        return true;
    if (strcmp(key, "baseline") != 0)
        return parse_fraction(text, &fraction, error) &&
               ((fraction > 0 && fraction < 1) || reject(error, "%.40s is not above 0%% and below 100%%", text));
    char *path = format_text(SAVED_FOLDER "/%s/machine.yaml", text);
    bool saved = folder_check(path, error);
    free(path);
    return saved;
}

static bool check(const json_t *settings, const char *key, const json_t *value, struct choices choices,
                  struct error *error)
{
    const json_t *old = json_object_get(settings, key);
    if (!old) {
        struct suggestion suggestion = {.typed = key};
        const char *known;
        json_object_foreach ((json_t *)settings, known, old)
            suggestion_offer(&suggestion, known);
        return reject(error, "there is no such setting%s", suggestion_hint(&suggestion));
    }
    if (json_is_boolean(old))
        return json_is_boolean(value) || reject(error, "it must be true or false");
    if (json_is_string(old))
        return json_is_string(value) ? check_text(key, json_string_value(value), choices, error)
                                     : reject(error, "it must be text");
    bool sound = json_is_array(value) || reject(error, "it must be a list");
    for (size_t i = 0; sound && i < json_array_size(value); i++) {
        const char *text = json_string_value(json_array_get(value, i));
        sound = text ? check_text(key, text, choices, error) : reject(error, "its items must be text");
    }
    return sound;
}

bool settings_change(json_t *settings, const json_t *changes, struct choices choices, struct error *error)
{
    const char *key;
    const json_t *value;
    json_object_foreach ((json_t *)changes, key, value)
        if (!check(settings, key, value, choices, error)) {
            error_prefix(error, "%.40s", key);
            return false;
        }
    return json_object_update(settings, (json_t *)changes) == 0;
}

/* Takes the first words of the command. */
static void add_step(json_t *steps, const char *name, json_t *command, const json_t *settings, const json_t *common)
{
    static const char *const options[] = {"--metric", "--ci", "--confidence"};
    json_array_append_new(command, json_string("-m"));
    json_array_append(command, json_object_get(settings, "machine"));
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        /* Hot spots rest on the samples of a plain run, and a comparison's precision would be far too fine for that. */
        bool applies =
            strcmp(options[i], "--ci") != 0 || strcmp(name, "estimate") == 0 || !*json_text_at(settings, "baseline");
        if (applies && *json_text_at(settings, options[i] + 2)) {
            json_array_append_new(command, json_string(options[i]));
            json_array_append(command, json_object_get(settings, options[i] + 2));
        }
    }
    json_array_extend(command, (json_t *)common);
    json_array_extend(command, json_object_get(settings, "workloads"));
    json_array_append_new(steps, json_pack("{ss so}", "step", name, "command", command));
}

static void add_pipeline_step(json_t *steps, const json_t *settings, const json_t *plugin_options)
{
    json_t *command = json_pack("[ss+sOO]", "pipeline", "--at=", json_text_at(settings, "spot"), "-m",
                                json_object_get(settings, "machine"), json_object_get(settings, "spot_workload"));
    json_array_extend(command, (json_t *)plugin_options);
    json_array_append_new(steps, json_pack("{ss so}", "step", "pipeline", "command", command));
}

json_t *settings_steps(const json_t *settings, const json_t *common, const json_t *plugin_options)
{
    json_t *steps = json_array(), *workloads = json_object_get(settings, "workloads"),
           *axes = json_object_get(settings, "sweep");
    const char *baseline = json_text_at(settings, "baseline");
    if (!json_array_size(workloads))
        return steps;
    add_step(steps, "estimate",
             *baseline ? json_pack("[sss+]", "compare", "-m", SAVED_FOLDER "/", baseline) : json_pack("[s]", "run"),
             settings, common);
    for (size_t i = 0; i < json_array_size(workloads); i++)
        json_array_append_new(
            steps, json_pack("{ss s[sO]}", "step", "timeline", "command", "timeline", json_array_get(workloads, i)));
    for (size_t i = 0; *json_text_at(settings, "spot") && i < json_array_size(workloads); i++)
        if (json_equal(json_array_get(workloads, i), json_object_get(settings, "spot_workload")))
            add_pipeline_step(steps, settings, plugin_options);
    if (json_array_size(axes)) {
        json_t *command = json_pack("[s]", "sweep");
        json_array_extend(command, axes);
        add_step(steps, "sweep", command, settings, common);
    }
    if (json_is_true(json_object_get(settings, "hotspots")))
        add_step(steps, "hotspots", json_pack("[ss]", "run", "--hotspots"), settings, common);
    return steps;
}
