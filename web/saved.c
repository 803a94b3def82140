#include "web/saved.h"

#include "base/allocate.h"
#include "web/folder.h"
#include "web/settings.h"
#include "web/subprocess.h"

#include <string.h>

enum { SAVED_FORMAT = 1, LONGEST_NAME = 64, RESULT_LIMIT_BYTES = 1 << 30 };

bool check_name(const char *name, struct error *error)
{
    size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-");
    return (length && length <= LONGEST_NAME && !name[length] && !strchr(".-", *name)) ||
           reject(error,
                  "a name is up to %d letters, digits, dots, dashes and underscores, and starts with neither a dot nor "
                  "a dash",
                  LONGEST_NAME);
}

static char *result_path(const char *name)
{
    return format_text(SAVED_FOLDER "/%s/result.json", name);
}

json_t *saved_names(void)
{
    struct words names = {0};
    struct error ignored;
    json_t *found = json_array();
    words_list_folder(&names, SAVED_FOLDER, "");
    for (size_t i = 0; i < names.count; i++) {
        char *path = result_path(names.items[i]);
        if (check_name(names.items[i], &ignored) && folder_check(path, &ignored))
            json_array_append_new(found, json_string(names.items[i]));
        free(path);
    }
    words_free(&names);
    return found;
}

bool saved_write(const char *name, const json_t *result, const json_t *plugin_options, struct error *error)
{
    char *folder = format_text(SAVED_FOLDER "/%s", name), *path = result_path(name);
    json_t *command = json_pack("[ssss ss]", "machine", "pin", "-m",
                                json_text_at(json_object_get(result, "settings"), "machine"), "-o", folder),
           *whole = json_pack("{si ss}", "format", SAVED_FORMAT, "name", name);
    json_array_extend(command, (json_t *)plugin_options);
    json_object_update(whole, (json_t *)result);
    char *text = json_dumps(whole, JSON_REAL_PRECISION(15));

    struct error ignored;
    bool made = check_name(name, error) && folder_make(SAVED_FOLDER, true, error) && folder_make(folder, false, error),
         written = made && subprocess_run(command, error) && folder_write(path, text, error);
    if (made && !written)
        folder_remove(folder, &ignored);
    free(text);
    json_decref(whole);
    json_decref(command);
    free(path);
    free(folder);
    return written;
}

json_t *saved_read(const char *name, struct error *error)
{
    char *path = result_path(name),
         *text = check_name(name, error) ? folder_read(path, RESULT_LIMIT_BYTES, error) : NULL;
    json_error_t problem;
    json_t *result = text ? json_loads(text, 0, &problem) : NULL;
    json_int_t format = 0;
    if (text && !result)
        reject(error, "%s:%d:%d: %s", path, problem.line, problem.column, problem.text);
    if (result && (json_unpack(result, "{sI s{} s{s[]}}", "format", &format, "settings", "events", "estimate") < 0 ||
                   format != SAVED_FORMAT)) {
        reject(error, "%s is %s", path, format > SAVED_FORMAT ? "from a newer LiveSim" : "not a saved result");
        json_decref(result);
        result = NULL;
    }
    free(text);
    free(path);
    return result;
}

bool saved_remove(const char *name, struct error *error)
{
    char *folder = format_text(SAVED_FOLDER "/%s", name), *path = result_path(name);
    bool removed = check_name(name, error) && folder_check(path, error) && folder_remove(folder, error);
    free(path);
    free(folder);
    return removed;
}
