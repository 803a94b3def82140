#include "studies/targets/suite_entry.h"

#include "base/allocate.h"
#include "base/host.h"
#include "base/json_text.h"

#include <string.h>

/* Takes the value. A string of JSON is one of YAML too. */
static void add_key(struct words *lines, const char *key, json_t *value)
{
    char *text = json_dumps(value, JSON_ENCODE_ANY);
    if (!text)
        out_of_memory();
    words_print(lines, "%s: %s", key, text);
    free(text);
    json_decref(value);
}

static void add_path(struct words *lines, const char *key, const char *path)
{
    char *absolute = absolute_path(path);
    add_key(lines, key, json_text(absolute));
    free(absolute);
}

void suite_entry_describe(struct words *lines, const char *name, const struct workload *live,
                          const struct target_options *options)
{
    const struct words *command = &options->program;
    add_key(lines,
            !name                             ? "program"
            : live && !live->store.is_library ? "workload"
                                              : "target",
            json_text(name ? name : command->items[0]));
    if (!name && command->count > 1)
        add_key(lines, "arguments", json_words(&(struct words){command->items + 1, command->count - 1}));
    if (file_exists(name ? name : command->items[0]) || !name)
        add_path(lines, "folder", ".");
    if (live)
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
    if (options->vector_bits)
        add_key(lines, "vlen", json_integer((json_int_t)options->vector_bits));
    if (options->limit)
        add_key(lines, "limit", json_integer((json_int_t)options->limit));
    if (options->start)
        add_key(lines, "start", json_text(options->start));
    if (options->stop)
        add_key(lines, "stop", json_text(options->stop));
}

void suite_entry_write(const struct words *entry, const char *name, const char *input, double weight,
                       struct buffer *out)
{
    struct words lines = {0};
    if (name)
        add_key(&lines, "name", json_text(name));
    words_add_all(&lines, entry);
    if (input && strcmp(input, "/dev/null") != 0)
        add_key(&lines, "stdin", json_text(input));
    for (size_t i = 0; i < lines.count; i++)
        buffer_print(out, "  %c %s\n", i ? ' ' : '-', lines.items[i]);
    buffer_print(out, "    weight: %.9g\n", weight);
    words_free(&lines);
}
