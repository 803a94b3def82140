/* machine list, show, check and schema. */
#include "base/host.h"
#include "base/text_file.h"
#include "base/yaml/document.h"
#include "cli/commands/commands.h"
#include "cli/reports/json.h"
#include "cli/reports/schema.h"
#include "core/machine/description/resolved.h"
#include "studies/targets/bundle.h"

#include <stdio.h>
#include <string.h>

/* The first sentence of the comment that a bundled machine starts with. The caller frees it. */
static char *summary_of(const char *folder, const char *name, struct error *error)
{
    char *path = format_text("%s/%s.yaml", folder, name), *text = text_file_read(path, DOCUMENT_LIMIT_BYTES, error);
    char *summary = text && *text == '#' ? format_text("%.*s", (int)strcspn(text + 2, ".\n"), text + 2) : copy_text("");
    free(text);
    free(path);
    return summary;
}

json_t *bundled_machines(void)
{
    char *folder = bundle_folder(BUNDLE_MACHINES);
    struct words names = {0};
    struct error ignored;
    json_t *machines = json_array();
    words_list_folder(&names, folder, ".yaml");
    for (size_t i = 0; i < names.count; i++) {
        char *summary = summary_of(folder, names.items[i], &ignored);
        json_array_append_new(machines, json_event("machine", NULL, NULL,
                                                   json_pack("{so so}", "machine", json_text(names.items[i]), "summary",
                                                             json_text(summary))));
        free(summary);
    }
    words_free(&names);
    free(folder);
    return machines;
}

bool command_machine_list(struct context *context, struct error *error)
{
    if (!context_no_operands(context, error))
        return false;
    json_t *machines = bundled_machines();
    for (size_t i = 0; i < json_array_size(machines); i++) {
        json_t *machine = json_array_get(machines, i);
        if (context->options->json)
            json_print_event(json_incref(machine));
        else
            printf("%-10s %s\n", json_string_value(json_object_get(machine, "machine")),
                   json_string_value(json_object_get(machine, "summary")));
    }
    json_decref(machines);
    return true;
}

/* The operands are machines too. */
static bool list_names(const struct options *options, struct words *names, struct error *error)
{
    words_add_all(names, &options->machines);
    words_add_all(names, &options->operands);
    return !options->target.program.count || reject(error, "this command takes machines, and no program");
}

bool machine_of_operand(struct context *context, struct description *machine, struct error *error)
{
    struct words names = {0};
    bool sound =
        list_names(context->options, &names, error) &&
        (names.count <= 1 ||
         reject(error, "%s takes one machine, and has %zu", context->options->command, names.count)) &&
        context_machine(context, names.count ? names.items[0] : "hp", &context->options->settings, machine, error);
    words_free(&names);
    return sound;
}

bool command_machine_show(struct context *context, struct error *error)
{
    struct description machine = {0};
    struct buffer text = {0};
    bool sound = machine_of_operand(context, &machine, error);
    if (sound)
        resolved_write(&machine, &text);
    if (sound && !context->options->json)
        fwrite(text.data, 1, text.size, stdout);
    if (context->options->json) {
        json_t *fields = sound ? json_description(&machine) : json_pack("{so}", "message", json_text(error->message));
        words_add_all(&machine.files, &context->modules.files);
        json_object_update_new(fields, json_pack("{so so*}", "files", json_words(&machine.files), "description",
                                                 sound ? json_text((char *)text.data) : NULL));
        json_print(sound ? "machine" : "error", NULL, sound ? &machine : NULL, fields);
    }
    buffer_free(&text);
    description_free(&machine);
    return sound;
}

static void print_parts(const struct description *machine, bool only_private)
{
    for (const struct part *part = machine->parts; part < machine->parts + machine->part_count; part++) {
        if (only_private && part->shared)
            continue;
        printf("  %-16s %-*s", part->name, part_storage_bits(part) ? 12 : 0, part->module->name);
        printf(part_storage_bits(part) ? " %10lu bits\n" : "\n", part_storage_bits(part));
    }
}

static void print_machine(const struct description *machine)
{
    printf("%s is a valid machine.\n", machine->name);
    print_parts(machine, false);
    if (machine->power.module)
        printf("  %-16s %s\n", machine->power.name, machine->power.module->name);
    for (size_t i = 0; i < machine->variant_count; i++) {
        fputs("Instead, for core", stdout);
        for (size_t core = 0; core < machine->core_count; core++)
            if (machine->variant_of[core] == i + 1)
                printf(" %zu", core);
        puts(":");
        print_parts(&machine->variants[i], true);
    }
}

bool command_machine_check(struct context *context, struct error *error)
{
    struct words names = {0};
    bool sound = list_names(context->options, &names, error) &&
                 (names.count || reject(error, "machine check takes the files to check"));
    for (size_t i = 0; sound && i < names.count; i++) {
        struct description machine;
        sound = context_machine(context, names.items[i], &context->options->settings, &machine, error);
        if (sound)
            print_machine(&machine);
        description_free(&machine);
    }
    words_free(&names);
    return sound;
}

bool command_machine_schema(struct context *context, struct error *error)
{
    if (!context_no_operands(context, error))
        return false;
    context_open_all_plugins(context);
    json_t *schema = schema_of_machines(&context->modules);
    json_dumpf(schema, stdout, JSON_INDENT(1) | JSON_REAL_PRECISION(15));
    putchar('\n');
    json_decref(schema);
    return true;
}
