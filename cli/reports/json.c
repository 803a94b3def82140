#include "cli/reports/json.h"

#include "base/allocate.h"
#include "base/warnings.h"
#include "cli/reports/terminal.h"
#include "core/machine/description/resolved.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { JSON_FORMAT = 1 };

json_t *json_number(double number)
{
    return isfinite(number) ? json_real(number) : json_null();
}

json_t *json_typed(const char *text)
{
    json_t *value = json_loads(text, JSON_DECODE_ANY, NULL);
    return value ? value : json_text(text);
}

json_t *json_interval(struct interval interval)
{
    return json_pack("{so so so}", "value", json_number(interval.value), "low", json_number(interval.low), "high",
                     json_number(interval.high));
}

json_t *json_settings(const struct words *settings)
{
    json_t *object = json_object();
    for (size_t i = 0; i < settings->count; i++) {
        const char *setting = settings->items[i], *text = strchr(setting, '=') + 1;
        json_object_setn_new(object, setting, (size_t)(text - 1 - setting), json_typed(text));
    }
    return object;
}

json_t *json_machine(const struct description *machine)
{
    return json_pack("{so so}", "machine", json_text(machine->name), "set", json_settings(&machine->settings));
}

/* An event with figures gets the warnings that bear on it, after any note of its own. */
static void complete_note(json_t *line, const char *event, const char *workload)
{
    static char *const answers[] = {"result",    "exploration", "effect",   "fit",     "subset",
                                    "character", "input",       "hotspots", "pipeline"};
    if (!words_contain(&(struct words){(char **)answers, COUNT_OF(answers)}, event))
        return;
    char *note = warnings_note(workload, json_string_value(json_object_get(line, "note")));
    if (*note)
        json_object_set_new(line, "note", json_text(note));
    free(note);
}

json_t *json_event(const char *event, const char *workload, const struct description *machine, json_t *fields)
{
    json_t *line = json_pack("{si ss so*}", "format", JSON_FORMAT, "event", event, "workload",
                             workload ? json_text(workload) : NULL);
    if (!line || (machine && json_object_update_new(line, json_machine(machine)) < 0) ||
        json_object_update_new(line, fields) < 0)
        out_of_memory();
    complete_note(line, event, workload);
    return line;
}

void json_print(const char *event, const char *workload, const struct description *machine, json_t *fields)
{
    json_print_event(json_event(event, workload, machine, fields));
}

void json_print_event(json_t *line)
{
    json_dumpf(line, stdout, JSON_REAL_PRECISION(15));
    putchar('\n');
    terminal_flush_results();
    json_decref(line);
}

static void add_plugins(json_t *plugins, const struct description *machine)
{
    for (size_t i = 0; i <= machine->part_count; i++) {
        const struct module *module = i < machine->part_count ? machine->parts[i].module : machine->power.module;
        json_t *name = module ? json_text(module->name) : NULL;
        if (name)
            json_object_set_new(plugins, json_string_value(name), json_string(hash_text(module->hash).text));
        json_decref(name);
    }
    for (size_t i = 0; i < machine->variant_count; i++)
        add_plugins(plugins, &machine->variants[i]);
}

static json_t *json_resolved(const struct description *machine)
{
    struct buffer text = {0};
    json_t *plugins = json_object();
    resolved_write(machine, &text);
    add_plugins(plugins, machine);
    json_t *resolved = json_pack("{ss so so}", "hash", hash_text(description_hash(machine)).text, "plugins", plugins,
                                 "description", json_text((char *)text.data));
    buffer_free(&text);
    return resolved;
}

json_t *json_provenance(const struct options *options, const struct description *machine,
                        const struct description *baseline, struct hash origin, struct hash checkpoints)
{
    json_t *command = json_pack("[s]", options->command);
    for (char **word = options->arguments; *word; word++)
        json_array_append_new(command, json_text(*word));
    return json_pack("{ss sI so ss ss* so so*}", "version", PACKAGE_VERSION, "seed", (json_int_t)options->seed,
                     "command", command, "workload", hash_text(origin).text, "checkpoints",
                     checkpoints.low ? hash_text(checkpoints).text : NULL, "machine", json_resolved(machine),
                     "baseline", baseline ? json_resolved(baseline) : NULL);
}

json_t *json_of_workload(const struct workload *workload, uint64_t bytes)
{
    char *warnings = words_join(&workload->warnings, "; ");
    json_t *note = *warnings ? json_text(warnings) : NULL;
    free(warnings);
    return json_pack("{so so sI sI sI sI sI sI sb so*}", "machine", json_text(workload->calibration.machine), "command",
                     json_text(workload->command), "instructions", (json_int_t)workload->instructions, "checkpoints",
                     (json_int_t)workload->checkpoint_count, "clusters", (json_int_t)workload->cluster_count, "window",
                     (json_int_t)workload->window_instructions, "lead", (json_int_t)workload->lead_instructions,
                     "bytes", (json_int_t)bytes, "whole", workload->whole, "note", note);
}
