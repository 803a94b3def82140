#include "core/machine/description.h"

#include "core/base/allocate.h"
#include "core/base/suggest.h"
#include "core/machine/layers.h"

#include <string.h>
#include <strings.h>

enum { MOST_LEVELS = 32 };

static const struct {
    const char *name;
    enum livesim_kind kind;
} fixed_parts[FIRST_CACHE] = {
    {"core", LIVESIM_KIND_CORE}, {"bpred", LIVESIM_KIND_BPRED},       {"btb", LIVESIM_KIND_BTB},
    {"ras", LIVESIM_KIND_RAS},   {"indirect", LIVESIM_KIND_INDIRECT}, {"memory", LIVESIM_KIND_MEMORY},
};

/* Fails for a key of `mapping` that is not among `known`. A key such as "rob:128" is a colon without its space. */
static bool check_keys(const struct node *mapping, const struct words *known, const char *owner, const char *noun,
                       struct error *error)
{
    for (size_t i = 0; mapping && i < mapping->count; i++) {
        const struct node *child = mapping->children[i];
        if (words_contain(known, child->key))
            continue;
        struct suggestion suggestion = {.typed = child->key};
        for (size_t j = 0; j < known->count; j++)
            suggestion_offer(&suggestion, known->items[j]);
        /* Within braces, the comma of "3,5 GHz" starts another key. */
        if (i > 0 && child->type == NODE_NULL && strspn(child->key, "0123456789") && mapping->children[i - 1]->text)
            return reject(error, "%s: \"%s,%s\" has a comma; write a decimal point, and no separator between thousands",
                          mapping->children[i - 1]->place, mapping->children[i - 1]->text, child->key);
        return reject(error, "%s: %s has no %s \"%s\"%s", child->key_place, owner, noun, child->key,
                      strchr(child->key, ':') ? "; a colon needs a space after it" : suggestion_hint(&suggestion));
    }
    return true;
}

/* Leaves `value` at the default if the key is absent. */
static bool read_value(const struct node *mapping, const char *path, const struct livesim_parameter *parameter,
                       union value *value, struct error *error)
{
    const struct node *node = node_child(mapping, parameter->name);
    if (!node)
        return parameter_parse(parameter, parameter->default_text, value, error);
    char *name = format_text("%s%s%s", path, *path ? "." : "", parameter->name);
    bool parsed = node_expect(node, NODE_SCALAR, name, error);
    if (parsed && !(parsed = parameter_parse(parameter, node->text, value, error)))
        error_prefix(error, "%s: %s", node->place, name);
    free(name);
    return parsed;
}

static bool open_plugin(struct part *part, const char *section, enum livesim_kind kind, struct modules *modules,
                        struct error *error)
{
    const struct node *plugin = node_child(part->node, "plugin");
    if (plugin && !node_expect(plugin, NODE_SCALAR, "plugin", error))
        return false;
    if (plugin && strpbrk(plugin->text, "/.")) {
        char *path = node_path(plugin);
        part->module = modules_open_path(modules, path, error);
        free(path);
    } else {
        part->module = modules_open_name(modules, plugin ? plugin->text : default_plugin(section), kind, error);
    }
    if (part->module && part->module->kind == kind)
        return true;
    if (part->module)
        reject(error, "\"%s\" is a %s plugin, and this place needs a %s plugin", part->module->name,
               kind_name(part->module->kind), kind_name(kind));
    error_prefix(error, "%s%s%s", plugin ? plugin->place : "", plugin ? ": " : "", part->path);
    return false;
}

static bool add_part(struct description *description, const char *section, const char *name, enum livesim_kind kind,
                     const struct node *node, struct modules *modules, struct error *error)
{
    bool cache = kind == LIVESIM_KIND_CACHE;
    APPEND(description->parts, description->part_count,
           (struct part){
               .name = copy_text(name), .path = format_text("%s%s", cache ? "caches." : "", name), .node = node});
    struct part *part = &description->parts[description->part_count - 1];
    if ((node && !node_expect(node, NODE_MAPPING, part->path, error)) ||
        !open_plugin(part, section, kind, modules, error))
        return false;

    const struct module *module = part->module;
    struct words known = {0};
    for (size_t i = 0; i < module->parameter_count; i++)
        words_add(&known, module->parameters[i].name);
    words_split(&known, cache ? "plugin next shared" : "plugin", ' ');
    bool sound = check_keys(node, &known, part->path, "parameter", error);
    words_free(&known);

    part->values = allocate(module->parameter_count, sizeof *part->values);
    for (size_t i = 0; sound && i < module->parameter_count; i++)
        sound = read_value(node, part->path, &module->parameters[i], &part->values[i], error);
    static const struct livesim_parameter shared = {
        .name = "shared", .type = LIVESIM_TYPE_BOOLEAN, .default_text = "false"};
    union value value = {0};
    sound = sound && read_value(node, part->path, &shared, &value, error);
    part->shared = value.truth;
    return sound;
}

static size_t find_part(const struct description *description, const char *name)
{
    size_t index = 0;
    while (index < description->part_count && strcasecmp(description->parts[index].name, name) != 0)
        index++;
    return index;
}

static bool check_level_name(const struct description *description, const struct node *level, struct error *error)
{
    const char *name = level->key;
    if (!*name || name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_-")] ||
        find_part(description, name) < FIRST_CACHE || strcmp(name, "stack") == 0 || strcmp(name, "power") == 0)
        return reject(error,
                      "%s: a cache level cannot be called \"%s\"; use letters and digits, and no other part's name",
                      level->key_place, name);
    return true;
}

static bool reject_next(const struct node *caches, const struct node *level, const struct node *next,
                        struct error *error)
{
    struct suggestion suggestion = {.typed = next->text};
    for (size_t i = 0; i < caches->count; i++)
        if (caches->children[i] != level && caches->children[i]->type != NODE_NULL)
            suggestion_offer(&suggestion, caches->children[i]->key);
    suggestion_offer(&suggestion, "memory");
    return reject(error, "%s: caches.%s.next: there is no level \"%s\"%s", next->place, level->key, next->text,
                  suggestion_hint(&suggestion));
}

/* Follows `next` from one level to memory, adding the levels on the way to `reached`. */
static bool follow_levels(const struct node *caches, const struct node *level, struct words *reached,
                          struct error *error)
{
    struct words chain = {0};
    bool sound = true;
    while (sound && level) {
        const struct node *next = node_child(level, "next"), *from = level;
        words_add(&chain, level->key);
        words_add(reached, level->key);
        if (!next || !(sound = node_expect(next, NODE_SCALAR, "next", error)) || strcasecmp(next->text, "memory") == 0)
            break;
        level = node_child(caches, next->text);
        if (!level || level->type == NODE_NULL) {
            sound = reject_next(caches, from, next, error);
        } else if (words_contain(&chain, level->key)) {
            char *text = words_join(&chain, " -> ");
            sound = reject(error, "%s: the cache levels form a cycle, %s -> %s; the last level's next must be memory",
                           next->place, text, level->key);
            free(text);
        }
    }
    words_free(&chain);
    return sound;
}

static bool add_levels(struct description *description, const struct node *caches, const struct words *reached,
                       struct modules *modules, struct error *error)
{
    for (size_t i = 0; i < caches->count; i++) {
        const struct node *level = caches->children[i];
        struct words ignored = {0};
        if (level->type == NODE_NULL)
            continue;
        bool sound = check_level_name(description, level, error) && follow_levels(caches, level, &ignored, error);
        words_free(&ignored);
        /* A level that nothing leads to is more often a misspelling than a wish. One that a later layer bypassed is
         * fine. */
        if (sound && !words_contain(reached, level->key) && node_child(level, "next"))
            warning("%s: nothing leads to the cache level \"%s\", so the machine is without it", level->key_place,
                    level->key);
        else if (sound && !words_contain(reached, level->key))
            sound = reject(error,
                           "%s: nothing leads to a cache level \"%s\"; check the name, or make it another level's next",
                           level->key_place, level->key);
        else if (sound)
            sound = add_part(description, "caches", level->key, LIVESIM_KIND_CACHE, level, modules, error);
        if (!sound)
            return false;
    }
    return true;
}

static void connect_levels(struct description *description)
{
    struct part *parts = description->parts;
    for (size_t i = FIRST_CACHE; i < description->part_count; i++) {
        const struct node *next = node_child(parts[i].node, "next");
        parts[i].next = next ? find_part(description, next->text) : PART_MEMORY;
    }
    description->fetch_level = find_part(description, "l1i");
    description->data_level = find_part(description, "l1d");
    for (size_t i = description->fetch_level; i != PART_MEMORY; i = parts[i].next)
        parts[i].line_marks |= LIVESIM_LINE_FETCHED;
    for (size_t i = description->data_level; i != PART_MEMORY; i = parts[i].next)
        parts[i].line_marks |= LIVESIM_LINE_DATA | LIVESIM_LINE_WRITTEN;
}

static bool read_caches(struct description *description, struct modules *modules, struct error *error)
{
    const struct node *caches = node_child(description->root, "caches");
    if (caches && !node_expect(caches, NODE_MAPPING, "caches", error))
        return false;
    const struct node *fetch = node_child(caches, "l1i"), *data = node_child(caches, "l1d");
    if (!caches || !fetch || !data || fetch->type == NODE_NULL || data->type == NODE_NULL)
        return reject(error,
                      "%s: a machine needs the cache levels l1i and l1d; add them, or start from \"extends: hp\"",
                      (caches ? caches : description->root)->key_place);
    if (caches->count > MOST_LEVELS)
        return reject(error, "%s: more than the limit of %d cache levels", caches->key_place, MOST_LEVELS);
    struct words reached = {0};
    bool sound = follow_levels(caches, data, &reached, error) && follow_levels(caches, fetch, &reached, error) &&
                 add_levels(description, caches, &reached, modules, error);
    words_free(&reached);
    if (sound)
        connect_levels(description);
    return sound;
}

static bool read_frequency(struct description *description, struct error *error)
{
    const struct node *node = node_child(description->root, "frequency");
    description->frequency_hertz = 3.5e9;
    if (!node)
        return true;
    if (!node_expect(node, NODE_SCALAR, "frequency", error))
        return false;
    bool sound = parse_real(node->text, UNIT_HERTZ, &description->frequency_hertz, error);
    if (sound && (description->frequency_hertz < 1e6 || description->frequency_hertz > 1e12))
        sound = reject(error, "%s is out of range; it goes from 1 MHz to 1000 GHz, and needs its unit", node->text);
    if (!sound)
        error_prefix(error, "%s: frequency", node->place);
    return sound;
}

static bool resolve(struct description *description, struct modules *modules, struct error *error)
{
    static const struct livesim_parameter cores = {.name = "cores", .default_text = "1", .minimum = 1, .maximum = 1};
    const struct node *root = description->root, *extends = node_child(root, "extends");
    union value core_count;
    if (extends)
        return reject(error, "%s: only a file can extend a machine; choose one with -m", extends->place);
    struct words known = {0};
    words_split(&known, "extends frequency cores caches", ' ');
    for (size_t i = 0; i < FIRST_CACHE; i++)
        words_add(&known, fixed_parts[i].name);
    bool sound = check_keys(root, &known, "a machine", "key", error) && read_frequency(description, error) &&
                 read_value(root, "", &cores, &core_count, error);
    words_free(&known);
    for (size_t i = 0; sound && i < FIRST_CACHE; i++) {
        const char *name = fixed_parts[i].name;
        sound = add_part(description, name, name, fixed_parts[i].kind, node_child(root, name), modules, error);
    }
    return sound && read_caches(description, modules, error);
}

bool description_read(struct description *description, const char *machine, const struct words *settings,
                      const char *bundled_folder, struct modules *modules, struct error *error)
{
    *description = (struct description){.name = copy_text(machine)};
    words_add_all(&description->settings, settings);
    description->root = layers_read(machine, settings, bundled_folder, &description->files, error);
    return description->root && resolve(description, modules, error);
}

void description_free(struct description *description)
{
    for (size_t i = 0; i < description->part_count; i++) {
        free(description->parts[i].name);
        free(description->parts[i].path);
        free(description->parts[i].values);
    }
    free(description->parts);
    free(description->name);
    words_free(&description->settings);
    words_free(&description->files);
    node_free(description->root);
    *description = (struct description){0};
}

uint64_t part_whole(const struct part *part, const char *parameter)
{
    for (size_t i = 0; i < part->module->parameter_count; i++)
        if (part->module->parameters[i].type < LIVESIM_TYPE_REAL &&
            strcmp(part->module->parameters[i].name, parameter) == 0)
            return part->values[i].whole;
    return 0;
}

const char *part_place(const struct description *description, const struct part *part, const char *parameter)
{
    const struct node *node = node_child(part->node, parameter);
    return node ? node->place : part->node ? part->node->key_place : description->name;
}

struct hash description_hash(const struct description *description)
{
    struct buffer key = {0};
    buffer_put_real(&key, description->frequency_hertz);
    for (const struct part *part = description->parts; part < description->parts + description->part_count; part++) {
        buffer_put_text(&key, part->name);
        hash_encode(part->module->hash, &key);
        buffer_put_number(&key, part->next);
        buffer_put_number(&key, part->shared);
        for (size_t i = 0; i < part->module->parameter_count; i++)
            buffer_put_bytes(&key, &part->values[i], part->module->parameters[i].field_bytes);
    }
    return hash_finish(&key);
}

uint64_t description_cache_bytes(const struct description *description)
{
    uint64_t bytes = 0;
    for (size_t i = FIRST_CACHE; i < description->part_count; i++)
        bytes = larger(bytes, part_whole(&description->parts[i], "size"));
    return bytes;
}
