/* Plugins and machines as JSON, with all that a form for them needs. */
#include "cli/reports/json.h"
#include "core/machine/metrics/metrics.h"

static const char *const type_names[] = {"number", "entries", "bytes",  "cycles", "nanometres",
                                         "real",   "boolean", "choice", "file"};

json_t *json_module(const struct module *module)
{
    json_t *parameters = json_array(), *counters = json_array();
    for (const struct livesim_parameter *each = module->parameters; each < module->parameters + module->parameter_count;
         each++) {
        struct words choices = {0};
        parameter_choices(each, &choices);
        json_array_append_new(parameters,
                              json_pack("{ss ss so so so so* so}", "name", each->name, "type", type_names[each->type],
                                        "default", json_text(each->default_text), "minimum", json_number(each->minimum),
                                        "maximum", json_number(each->maximum), "choices",
                                        choices.count ? json_words(&choices) : NULL, "help", json_text(each->help)));
        words_free(&choices);
    }
    for (size_t i = 0; i < module->counter_count; i++)
        json_array_append_new(counters, json_pack("{ss so}", "name", module->counters[i].name, "help",
                                                  json_text(module->counters[i].help)));
    return json_pack("{so ss so so sb so so}", "name", json_text(module->name), "kind", kind_name(module->kind),
                     "summary", json_text(module->summary), "path", json_text(module->path), "bundled", module->bundled,
                     "parameters", parameters, "counters", counters);
}

static json_t *json_part(const struct description *machine, const struct part *part)
{
    json_t *values = json_object();
    for (size_t i = 0; i < part->module->parameter_count; i++) {
        char *text = parameter_format(&part->module->parameters[i], part->values[i]);
        json_object_set_new(values, part->module->parameters[i].name, json_text(text));
        free(text);
    }
    return json_pack("{ss ss so so ss* ss* sb sI}", "name", part->name, "key", part->path, "plugin",
                     json_module(part->module), "values", values, "next",
                     part->next ? machine->parts[part->next].name : NULL, "level",
                     part->level ? machine->parts[part->level].name : NULL, "shared", part->shared, "storage_bits",
                     (json_int_t)part_storage_bits(part));
}

json_t *json_description(const struct description *machine)
{
    struct metrics metrics;
    json_t *parts = json_array(), *names = json_array();
    for (size_t i = 0; i < machine->part_count; i++)
        json_array_append_new(parts, json_part(machine, &machine->parts[i]));
    if (machine->power.module)
        json_array_append_new(parts, json_part(machine, &machine->power));
    metrics_list(machine, &metrics);
    for (size_t i = 0; i < metrics.count; i++)
        json_array_append_new(names, json_text(metrics.items[i].name));
    metrics_free(&metrics);
    return json_pack("{ss sI sI so so}", "frequency", format_exact(machine->frequency_hertz, UNIT_HERTZ).text, "cores",
                     (json_int_t)machine->core_count, "variants", (json_int_t)machine->variant_count, "parts", parts,
                     "metric_names", names);
}
