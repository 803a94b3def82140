#include "cli/reports/schema.h"

#include "base/allocate.h"
#include "cli/reports/json.h"
#include "core/machine/description/layers.h"

static json_t *reference(const char *prefix, const char *name)
{
    return json_pack("{ss++}", "$ref", "#/$defs/", prefix, name);
}

static json_t *number_of(double number)
{
    return number == (double)(json_int_t)number ? json_integer((json_int_t)number) : json_real(number);
}

/* A number may be text, with a unit, and then only LiveSim can tell whether it is in range. */
static json_t *schema_of_parameter(const struct livesim_parameter *parameter)
{
    json_t *schema =
        json_pack("{so so}", "description", json_text(parameter->help), "default", json_typed(parameter->default_text));
    struct words choices = {0};
    parameter_choices(parameter, &choices);
    if (choices.count)
        json_object_set_new(schema, "enum", json_words(&choices));
    else if (parameter->type == LIVESIM_TYPE_BOOLEAN || parameter_is_text(parameter))
        json_object_set_new(schema, "type", json_string(parameter_is_text(parameter) ? "string" : "boolean"));
    else
        json_object_update_new(schema, json_pack("{s[ss] so so ss}", "type",
                                                 parameter->type == LIVESIM_TYPE_REAL ? "number" : "integer", "string",
                                                 "minimum", number_of(parameter->minimum), "maximum",
                                                 number_of(parameter->maximum), "pattern", "^[0-9.]+ ?[A-Za-z]*$"));
    words_free(&choices);
    return schema;
}

static json_t *schema_of_plugin(const struct module *module)
{
    json_t *properties = json_pack("{s{} so}", "plugin", "build", reference("", "build"));
    for (size_t i = 0; i < module->parameter_count; i++)
        json_object_set_new(properties, module->parameters[i].name, schema_of_parameter(&module->parameters[i]));
    if (module->kind == LIVESIM_KIND_CACHE || module->kind == LIVESIM_KIND_TLB)
        json_object_set_new(properties, "next",
                            json_pack("{ss ss}", "description", "the level that its misses go to", "type", "string"));
    if (module->kind == LIVESIM_KIND_CACHE)
        json_object_update_new(properties,
                               json_pack("{s{ss} so so}", "shared", "type", "boolean", "replacement",
                                         reference("", "replacement"), "prefetcher", reference("", "prefetcher")));
    return json_pack("{so so sb}", "description", json_text(module->summary), "properties", properties,
                     "additionalProperties", false);
}

/* A part that names no plugin inherits one, so its keys need only suit some plugin of the kind. One that names a plugin
 * which is not known here is not checked. */
static json_t *schema_of_kind(const struct modules *modules, enum livesim_kind kind)
{
    json_t *cases = json_array(), *any = json_array(), *names = json_array();
    for (size_t i = 0; i < modules->count; i++) {
        const char *name = modules->items[i]->name;
        if (modules->items[i]->kind != kind)
            continue;
        json_array_append_new(names, json_text(name));
        json_array_append_new(any, reference("plugin-", name));
        json_array_append_new(cases, json_pack("{s{s[s] s{s{so}}} so}", "if", "required", "plugin", "properties",
                                               "plugin", "const", json_text(name), "then", reference("plugin-", name)));
    }
    json_array_append_new(cases, json_pack("{s{s[s]} s{so}}", "if", "required", "plugin", "else", "anyOf", any));
    return json_pack("{s[sss] sO s{s{ss so}} s{ss} s{so}}", "type", "object", "string", "null", "examples", names,
                     "properties", "plugin", "type", "string", "examples", names, "if", "type", "object", "then",
                     "allOf", cases);
}

static json_t *schema_of_levels(const char *help, const char *kind)
{
    return json_pack("{ss s[ss] so}", "description", help, "type", "object", "null", "additionalProperties",
                     reference("", kind));
}

static json_t *schema_of_build(void)
{
    json_t *properties =
        json_pack("{s{ss} s{s[ss]}}", "class", "type", "string", "globals", "enum", "private", "shared");
    static const char *const lists[] = {"sources", "include", "flags"};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        json_object_set_new(properties, lists[i],
                            json_pack("{s[ss] s{ss}}", "type", "array", "string", "items", "type", "string"));
    return json_pack("{ss s[ss] so sb}", "description", "how to compile the plugin", "type", "object", "null",
                     "properties", properties, "additionalProperties", false);
}

json_t *schema_of_machines(const struct modules *modules)
{
    json_t *definitions = json_pack("{so}", "build", schema_of_build());
    json_t *properties = json_pack("{s{ss ss} s{ss s[ss]} s{ss si si} so so}", "extends", "description",
                                   "a bundled machine, or a path relative to this file", "type", "string", "frequency",
                                   "description", "with its unit, as in 3.5 GHz", "type", "string", "number", "cores",
                                   "type", "integer", "minimum", 1, "maximum", LIVESIM_MOST_CORES, "caches",
                                   schema_of_levels("by name; the first are l1i and l1d", "cache"), "tlbs",
                                   schema_of_levels("by name; the first are itlb and dtlb", "tlb"));
    json_object_update_new(properties,
                           json_pack("{s{ss s[ss]} s{ss s[ss] so}}", "quantum", "description",
                                     "cycles for which one core runs ahead of the others", "type", "integer", "string",
                                     "per_core", "description", "how some cores differ, by number or range", "type",
                                     "object", "null", "additionalProperties",
                                     json_pack("{s[{ss} {ss}]}", "anyOf", "type", "null", "$ref", "#")));
    json_object_set_new(properties, "physical_pages",
                        json_pack("{ss s[ss]}", "description",
                                  "their size, for physical addresses below the first levels; or 0", "type", "integer",
                                  "string"));
    for (const struct section *section = sections; section->key; section++)
        if (!section->has_levels)
            json_object_set_new(properties, section->key, reference("", kind_name(section->kind)));
    for (enum livesim_kind kind = LIVESIM_KIND_CORE; kind_name(kind); kind++)
        json_object_set_new(definitions, kind_name(kind), schema_of_kind(modules, kind));
    for (size_t i = 0; i < modules->count; i++) {
        char *key = format_text("plugin-%s", modules->items[i]->name);
        json_object_set_new(definitions, key, schema_of_plugin(modules->items[i]));
        free(key);
    }
    return json_pack("{ss ss ss so sb so}", "$schema", "https://json-schema.org/draft/2020-12/schema", "title",
                     "A LiveSim machine", "type", "object", "properties", properties, "additionalProperties", false,
                     "$defs", definitions);
}
