#include "core/machine/description/part.h"

#include "base/allocate.h"
#include "core/machine/description/layers.h"

#include <string.h>

const struct node *build_of(const struct part *part)
{
    const struct node *build = node_child(part->node, "build");
    return build && build->type != NODE_SCALAR ? build : NULL;
}

static bool is_path(const struct node *plugin)
{
    return plugin && plugin->text && strpbrk(plugin->text, "/.");
}

char *part_plugin_path(const struct part *part)
{
    const struct node *plugin = node_child(part->node, "plugin");
    return is_path(plugin) ? node_path(plugin) : NULL;
}

bool part_blame_plugin(const struct part *part, const struct modules *modules, struct error *error)
{
    const struct node *plugin = node_child(part->node, "plugin");
    error_prefix(error, "%s", part->path);
    if (plugin)
        error_locate(error, plugin->location);
    /* However it was named, a plugin of the user's is mended in its own file. */
    if (is_path(plugin) || (plugin && modules->folders.count > 1))
        error->origin = ORIGIN_FILE;
    return false;
}

static bool open_plugin(struct part *part, const char *section, enum livesim_kind kind, struct modules *modules,
                        struct error *error)
{
    const struct node *plugin = node_child(part->node, "plugin");
    if (plugin && !node_expect(plugin, NODE_SCALAR, "plugin", error))
        return false;
    if (part->node && !plugin && !default_plugin(section))
        return reject_at(error, part->node->key_location, "%s needs a plugin; \"livesim plugin list\" shows them",
                         part->path);
    char *path = part_plugin_path(part);
    if (!part->module)
        part->module = path ? modules_open_file(modules, path, error)
                            : modules_open_name(modules, plugin ? plugin->text : default_plugin(section), kind, error);
    free(path);
    if (part->module && part->module->kind == kind)
        return true;
    if (part->module)
        reject(error, "\"%s\" is a %s plugin, and this place needs a %s plugin", part->module->name,
               kind_name(part->module->kind), kind_name(kind));
    return part_blame_plugin(part, modules, error);
}

const char *part_own_keys(enum livesim_kind kind)
{
    return kind == LIVESIM_KIND_CACHE ? "plugin next shared replacement prefetcher"
           : kind == LIVESIM_KIND_TLB ? "plugin next"
                                      : "plugin";
}

static void take_hash(struct part *part, struct modules *modules)
{
    struct buffer key = {0};
    struct words files = {0};
    hash_encode(part->module->hash, &key);
    buffer_put_number(&key, part->shares_globals);
    for (size_t i = 0; i < part->module->parameter_count; i++)
        if (part->module->parameters[i].type == LIVESIM_TYPE_TEXT)
            buffer_put_text(&key, part->values[i].text);
        else if (part->module->parameters[i].type != LIVESIM_TYPE_FILE)
            buffer_put_bytes(&key, &part->values[i], part->module->parameters[i].field_bytes);
        else
            words_add(&files, part->values[i].path);
    hash_encode(hash_files(&files), &key);
    part->hash = hash_finish(&key);
    words_add_all(&modules->files, &files);
    words_free(&files);
}

bool part_read(struct part *part, const char *section, enum livesim_kind kind, const struct node *node,
               const struct description *machine, struct modules *modules, struct error *error)
{
    part->node = node;
    if ((node && !node_expect(node, NODE_MAPPING, part->path, error)) ||
        (modules->builder && !modules->builder->build(modules->builder, part, kind, machine, modules, error)) ||
        !open_plugin(part, section, kind, modules, error))
        return false;

    const struct module *module = part->module;
    struct words known = {0};
    for (size_t i = 0; i < module->parameter_count; i++)
        words_add(&known, module->parameters[i].name);
    words_split(&known, part_own_keys(kind), ' ');
    if (!words_contain(&known, "build") && build_of(part))
        words_add(&known, "build");
    bool sound = node_check_keys(node, &known, part->path, "parameter", error);
    words_free(&known);

    part->values = allocate(module->parameter_count, sizeof *part->values);
    for (size_t i = 0; sound && i < module->parameter_count; i++)
        sound = parameter_read(node, part->path, &module->parameters[i], &part->values[i], error);
    static const struct livesim_parameter shared = {
        .name = "shared", .type = LIVESIM_TYPE_BOOLEAN, .default_text = "false"};
    union value value = {0};
    sound = sound && parameter_read(node, part->path, &shared, &value, error);
    part->shared = value.truth;
    if (sound)
        take_hash(part, modules);
    return sound;
}

void part_free(struct part *part)
{
    for (size_t i = 0; i < part->structure_count; i++)
        free((char *)part->structures[i].name);
    free(part->structures);
    for (size_t i = 0; part->values && i < part->module->parameter_count; i++)
        if (parameter_is_text(&part->module->parameters[i]))
            free(part->values[i].text);
    free(part->name);
    free(part->path);
    free(part->values);
}

uint64_t part_value(const struct part *part, enum livesim_role role)
{
    const struct livesim_parameter *parameter = module_parameter_in(part->module, role);
    return parameter ? part->values[parameter - part->module->parameters].whole : 0;
}

uint64_t part_storage_bits(const struct part *part)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < part->structure_count; i++)
        bits += structure_bits(&part->structures[i]);
    return bits;
}

char *part_title(const struct part *part)
{
    struct buffer title = {0};
    buffer_print(&title, "%s", part->module->name);
    for (size_t i = 0; i < part->module->parameter_count; i++) {
        char *value = parameter_format(&part->module->parameters[i], part->values[i]);
        if (*value)
            buffer_print(&title, ", %s %s", part->module->parameters[i].name, value);
        free(value);
    }
    return (char *)title.data;
}
