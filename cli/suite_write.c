/* Targets as entries of a suite file that may lie anywhere. A string of JSON is one of YAML too. */
#include "cli/json.h"
#include "cli/suite.h"
#include "core/base/host.h"

#include <string.h>

/* Takes the value. */
static void add_key(struct words *lines, const char *key, json_t *value)
{
    char *text = json_dumps(value, JSON_ENCODE_ANY);
    if (!text)
        out_of_memory();
    APPEND(lines->items, lines->count, format_text("%s: %s", key, text));
    free(text);
    json_decref(value);
}

static void add_path(struct words *lines, const char *key, const char *path)
{
    char *absolute = absolute_path(path);
    add_key(lines, key, json_text(absolute));
    free(absolute);
}

void suite_note_entry(struct target *target, const char *name, const struct options *options)
{
    struct words *lines = &target->entry;
    const struct words *command = &options->program;
    words_free(lines);
    add_key(lines,
            !name                                                ? "program"
            : target->live && !target->workload.store.is_library ? "workload"
                                                                 : "target",
            json_text(name ? name : command->items[0]));
    if (!name && command->count > 1)
        add_key(lines, "arguments", json_words(&(struct words){command->items + 1, command->count - 1}));
    if (file_exists(name ? name : command->items[0]) || !name)
        add_path(lines, "folder", ".");
    if (target->live)
        return;
    if (options->environment.count)
        add_key(lines, "env", json_words(&options->environment));
    if (options->sysroot)
        add_path(lines, "sysroot", options->sysroot);
    if (options->skip)
        add_key(lines, "skip", json_integer((json_int_t)options->skip));
    if (options->warmup)
        add_key(lines, "warmup", json_integer((json_int_t)options->warmup));
    if (options->stack_bytes)
        add_key(lines, "stack", json_integer((json_int_t)options->stack_bytes));
    if (options->limit)
        add_key(lines, "limit", json_integer((json_int_t)options->limit));
    if (options->start)
        add_key(lines, "start", json_text(options->start));
    if (options->stop)
        add_key(lines, "stop", json_text(options->stop));
}

void suite_write_entry(const struct target *target, double weight, struct buffer *out)
{
    struct words lines = {0};
    if (target->in_suite)
        add_key(&lines, "name", json_text(target->name));
    words_add_all(&lines, &target->entry);
    if (target->program.input && strcmp(target->program.input, "/dev/null") != 0)
        add_key(&lines, "stdin", json_text(target->program.input));
    for (size_t i = 0; i < lines.count; i++)
        buffer_print(out, "  %c %s\n", i ? ' ' : '-', lines.items[i]);
    buffer_print(out, "    weight: %.9g\n", weight);
    words_free(&lines);
}
