#include "cli/json.h"

#include "core/base/allocate.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { JSON_FORMAT = 1 };

json_t *json_text(const char *text)
{
    json_t *value = json_string(text);
    if (value)
        return value;
    char *ascii = copy_text(text);
    for (char *byte = ascii; *byte; byte++)
        if (*byte & 0x80)
            *byte = '?';
    value = json_string(ascii);
    free(ascii);
    return value;
}

json_t *json_number(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

json_t *json_typed(const char *text)
{
    json_t *value = json_loads(text, JSON_DECODE_ANY, NULL);
    return value ? value : json_text(text);
}

json_t *json_words(const struct words *words)
{
    json_t *array = json_array();
    for (size_t i = 0; i < words->count; i++)
        json_array_append_new(array, json_text(words->items[i]));
    return array;
}

json_t *json_machine(const struct description *machine)
{
    json_t *settings = json_object();
    for (size_t i = 0; i < machine->settings.count; i++) {
        const char *setting = machine->settings.items[i], *text = strchr(setting, '=') + 1;
        json_object_setn_new(settings, setting, (size_t)(text - 1 - setting), json_typed(text));
    }
    return json_pack("{so so}", "machine", json_text(machine->name), "set", settings);
}

void json_print(const char *event, const char *workload, const struct description *machine, json_t *fields)
{
    json_t *line = json_pack("{si ss so*}", "format", JSON_FORMAT, "event", event, "workload",
                             workload ? json_text(workload) : NULL);
    if (!line || (machine && json_object_update_new(line, json_machine(machine)) < 0) ||
        json_object_update_new(line, fields) < 0)
        out_of_memory();
    json_dumpf(line, stdout, JSON_REAL_PRECISION(15));
    putchar('\n');
    json_decref(line);
}
