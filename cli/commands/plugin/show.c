/* plugin list, show and reference: what the descriptors say. */
#include "cli/commands/commands.h"
#include "cli/commands/plugin/placement.h"
#include "cli/reports/json.h"

#include <stdio.h>

/* The caller frees it. */
static char *range_of(const struct livesim_parameter *parameter)
{
    struct words choices = {0};
    parameter_choices(parameter, &choices);
    char *range = choices.count                             ? words_join(&choices, ", ")
                  : parameter->type == LIVESIM_TYPE_BOOLEAN ? copy_text("true, false")
                  : parameter->type == LIVESIM_TYPE_TEXT    ? copy_text("text")
                  : parameter->type == LIVESIM_TYPE_FILE
                      ? copy_text("a path")
                      : format_text("%s to %s%s", parameter_format_limit(parameter, parameter->minimum).text,
                                    parameter_format_limit(parameter, parameter->maximum).text,
                                    parameter->type == LIVESIM_TYPE_ENTRIES  ? ", 2^n"
                                    : parameter->type == LIVESIM_TYPE_CYCLES ? " cycles"
                                                                             : "");
    words_free(&choices);
    return range;
}

typedef void module_printer(const struct module *module);

static void print_by_kind(struct context *context, module_printer *print)
{
    context_open_all_plugins(context);
    for (enum livesim_kind kind = LIVESIM_KIND_CORE; kind_name(kind); kind++)
        for (size_t i = 0; i < context->modules.count; i++)
            if (context->modules.items[i]->kind == kind)
                print(context->modules.items[i]);
}

static void print_row(const struct module *module)
{
    printf("%-12s %-12s %s", kind_name(module->kind), module->name, module->summary);
    printf(module->bundled ? "\n" : " (%s)\n", module->path);
}

static void print_json(const struct module *module)
{
    json_print("plugin", NULL, NULL, json_module(module));
}

bool command_plugin_list(struct context *context, struct error *error)
{
    if (!context_no_operands(context, error))
        return false;
    print_by_kind(context, context->options->json ? print_json : print_row);
    return true;
}

static void print_markdown(const struct module *module)
{
    printf("\n## %s\n\nKind `%s`: %s.\n", module->name, kind_name(module->kind), module->summary);
    if (module->parameter_count)
        puts("\n| Parameter | Default | Range | Meaning |\n| --- | --- | --- | --- |");
    for (const struct livesim_parameter *each = module->parameters; each < module->parameters + module->parameter_count;
         each++) {
        char *range = range_of(each);
        printf("| `%s` | %s | %s | %s |\n", each->name, each->default_text, range, each->help);
        free(range);
    }
    if (module->counter_count)
        puts("\n| Counter | Meaning |\n| --- | --- |");
    for (size_t i = 0; i < module->counter_count; i++)
        printf("| `%s` | %s |\n", module->counters[i].name, module->counters[i].help);
}

bool command_plugin_reference(struct context *context, struct error *error)
{
    if (!context_no_operands(context, error))
        return false;
    puts("# Plugin reference\n\n`livesim plugin reference` writes this page from the plugins' descriptors. In "
         "parameters, `K` is 1024.");
    print_by_kind(context, print_markdown);
    return true;
}

static void print_part(const struct part *part)
{
    const struct module *module = part->module;
    printf("%s, a %s plugin: %s\n%s\n", module->name, kind_name(module->kind), module->summary, module->path);
    if (module->parameter_count)
        puts("\nParameters");
    for (size_t i = 0; i < module->parameter_count; i++) {
        const struct livesim_parameter *each = &module->parameters[i];
        char *range = range_of(each), *value = parameter_format(each, part->values[i]);
        printf("  %-20s %-8s %s (%s)\n", each->name, value, each->help, range);
        free(value);
        free(range);
    }
    if (module->counter_count)
        puts("\nCounters");
    for (size_t i = 0; i < module->counter_count; i++)
        printf("  %-20s %s\n", module->counters[i].name, module->counters[i].help);
    if (part_storage_bits(part))
        printf("\nStorage as %s: %lu bits, or %.4g KiB\n", part->path, part_storage_bits(part),
               (double)part_storage_bits(part) / 8192);
    for (const struct livesim_structure *each = part->structures; each < part->structures + part->structure_count;
         each++)
        if (structure_bits(each))
            printf("  %-20s %9lu = %lu x %lu bits\n", each->name, structure_bits(each), each->copies * each->entries,
                   each->bits + each->tag_bits);
}

bool command_plugin_show(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    if (options->operands.count != 1 || options->target.program.count)
        return reject(error, "plugin show takes one plugin: its name, or its file");
    const struct module *module = plugin_placement_open_plugin(context, options->operands.items[0], error);
    struct plugin_placement placement = {0};
    bool fitted = module && plugin_placement_make(&placement, context, module, NULL, error);
    if (fitted && options->json) {
        json_t *fields = json_module(module);
        json_object_set_new(fields, "storage_bits", json_integer((json_int_t)part_storage_bits(placement.part)));
        json_print("plugin", NULL, NULL, fields);
    } else if (fitted) {
        print_part(placement.part);
    }
    description_free(&placement.machine);
    return fitted;
}
