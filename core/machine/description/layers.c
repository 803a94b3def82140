#include "core/machine/description/layers.h"

#include "base/host.h"
#include "base/suggest.h"
#include "base/yaml/document.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

const struct section sections[] = {
    {"core", "ooo", LIVESIM_KIND_CORE, false},
    {"bpred", "ogehl", LIVESIM_KIND_BPRED, false},
    {"btb", "btb", LIVESIM_KIND_BTB, false},
    {"ras", "ras", LIVESIM_KIND_RAS, false},
    {"indirect", "cascaded", LIVESIM_KIND_INDIRECT, false},
    {"memory", "fixed", LIVESIM_KIND_MEMORY, false},
    {"caches", "cache", LIVESIM_KIND_CACHE, true},
    {"tlbs", "tlb", LIVESIM_KIND_TLB, true},
    {"walker", "radix", LIVESIM_KIND_MEMORY, false},
    {"directory", "mesi", LIVESIM_KIND_DIRECTORY, false},
    {"interconnect", "crossbar", LIVESIM_KIND_INTERCONNECT, false},
    {"frontend", "decoupled", LIVESIM_KIND_FRONTEND, false},
    {"memdep", "storesets", LIVESIM_KIND_MEMDEP, false},
    {"pages", "shuffled", LIVESIM_KIND_PAGES, false},
    {"power", "analytic", LIVESIM_KIND_POWER, false},
    {0},
};

const char *default_plugin(const char *key)
{
    const struct section *section = sections;
    while (section->key && strcmp(section->key, key) != 0)
        section++;
    return section->default_plugin;
}

/* "bpred: tage" is short for "bpred: {plugin: tage}". A number, or a colon without its space, is left to be refused. */
static void expand_name(struct node *parent, const char *key)
{
    struct node *name = node_child(parent, key);
    if (!name || name->type != NODE_SCALAR || strchr(name->text, ':') || isdigit((unsigned char)*name->text))
        return;
    /* A core without a predictor of dependences knows them all. */
    bool none =
        strcasecmp(name->text, "none") == 0 || (strcmp(key, "memdep") == 0 && strcasecmp(name->text, "perfect") == 0);
    struct node *part = node_create(none ? NODE_NULL : NODE_MAPPING, NULL, name->location, name->folder);
    node_set_key(part, key, name->key_location);
    if (!none) {
        struct node *plugin = node_copy(name);
        node_set_key(plugin, "plugin", name->key_location);
        node_put(part, plugin);
    }
    node_put(parent, part);
}

static struct node *expand_names(struct node *root)
{
    const struct node *caches = node_child(root, "caches");
    for (const struct section *section = sections; section->key; section++)
        if (!section->has_levels)
            expand_name(root, section->key);
    for (size_t i = 0; caches && i < caches->count; i++) {
        expand_name(caches->children[i], "replacement");
        expand_name(caches->children[i], "prefetcher");
    }
    const struct node *per_core = node_child(root, "per_core");
    for (size_t i = 0; per_core && i < per_core->count; i++)
        expand_names(per_core->children[i]);
    return root;
}

static bool changes_plugin(const struct node *base, const struct node *layer, const char *section)
{
    const struct node *old = node_child(base, "plugin"), *new = node_child(layer, "plugin");
    const char *old_name = old ? old->text : section ? default_plugin(section) : NULL;
    return new &&new->text &&old_name &&strcasecmp(old_name, new->text) != 0;
}

/* `section` is the key at the top under which both lie. Only what was inherited is dropped with its plugin. */
static void lay_over(struct node *base, const struct node *layer, const char *section, bool inherited)
{
    if (inherited && changes_plugin(base, layer, section))
        for (size_t i = base->count; i-- > 0;)
            if (strcmp(base->children[i]->key, "next") != 0 && strcmp(base->children[i]->key, "shared") != 0)
                node_remove(base, base->children[i]->key);
    for (size_t i = 0; i < layer->count; i++) {
        const struct node *new = layer->children[i];
        struct node *old = node_child(base, new->key);
        if (old && old->type == NODE_MAPPING && new->type == NODE_MAPPING)
            lay_over(old, new, section ? section : new->key, inherited);
        else
            node_put(base, node_copy(new));
    }
}

/* A bundled name wins over a file of that name, which "./" reaches. */
static char *locate(const char *name, const char *path, const char *bundled_folder, struct error *error)
{
    struct words bundled = {0};
    struct suggestion suggestion = {.typed = name};
    char *found = NULL;
    words_list_folder(&bundled, bundled_folder, ".yaml");
    for (size_t i = 0; i < bundled.count && !found; i++) {
        suggestion_offer(&suggestion, bundled.items[i]);
        if (strcasecmp(bundled.items[i], name) == 0)
            found = format_text("%s/%s.yaml", bundled_folder, bundled.items[i]);
    }
    if (!found && (ends_with(name, ".c") || ends_with(name, ".cc") || ends_with(name, ".so"))) {
        words_free(&bundled);
        reject(error,
               "%s is a plugin, and a machine is a YAML file that names it; \"plugin new\" puts one, machine.yaml, "
               "beside it",
               name);
        return NULL;
    }
    /* As "plugin new" writes it. */
    char *inside = format_text("%s/machine.yaml", path);
    if (!found && is_file(inside))
        found = copy_text(inside);
    free(inside);
    if (!found && (strpbrk(name, "/.") || is_file(path)))
        found = copy_text(path);
    if (!found)
        reject(error, "\"%s\" is neither a bundled machine nor a file%s", name, suggestion_hint(&suggestion));
    words_free(&bundled);
    return found;
}

static char *locate_parent(const struct node *extends, const char *bundled_folder, struct words *files,
                           struct error *error)
{
    if (!node_expect(extends, NODE_SCALAR, "extends", error))
        return NULL;
    char *relative = node_path(extends), *path = locate(extends->text, relative, bundled_folder, error);
    free(relative);
    if (path && is_file(path) && !files_contain(files, path))
        return path;
    if (path && !is_file(path)) {
        words_add(files, path);
        reject(error, "there is no file %s; the path is relative to the file that extends it", path);
    } else if (path) {
        char *chain = words_join(files, " -> ");
        reject(error, "a cycle: %s -> %s; remove one \"extends\"", chain, path);
        free(chain);
    }
    error_prefix_at(error, extends->location, "extends");
    free(path);
    return NULL;
}

static struct node *read_with_parents(char *path, const char *bundled_folder, struct words *files, struct error *error)
{
    if (!path)
        return NULL;
    words_add(files, path);
    struct node *layer = expand_names(document_read(path, error));
    free(path);
    const struct node *extends = node_child(layer, "extends");
    if (!extends)
        return layer;
    struct node *base =
        read_with_parents(locate_parent(extends, bundled_folder, files, error), bundled_folder, files, error);
    if (base) {
        node_remove(layer, "extends");
        lay_over(base, layer, NULL, true);
    }
    node_free(layer);
    return base;
}

static bool add_setting(struct node *settings, const char *setting, struct error *error)
{
    const char *equals = strchr(setting, '=');
    char *location = format_text("--set %s", setting);
    if (!equals || equals == setting || !equals[1]) {
        reject_at(error, location, "write KEY=VALUE, as in core.rob=128");
        free(location);
        return false;
    }
    char *path = format_text("%.*s", (int)(equals - setting), setting);
    struct words keys = {0};
    words_split(&keys, path, '.');
    size_t last = smaller(keys.count, DOCUMENT_LIMIT_DEPTH) - 1;
    struct node *top = node_create(NODE_MAPPING, NULL, location, "."), *layer = top;
    for (size_t i = 0; i < last; i++) {
        struct node *inner = node_create(NODE_MAPPING, keys.items[i], location, ".");
        node_put(layer, inner);
        layer = inner;
    }
    struct node *value =
        node_create(strcmp(equals + 1, "null") ? NODE_SCALAR : NODE_NULL, keys.items[last], location, ".");
    value->text = value->type == NODE_SCALAR ? copy_text(equals + 1) : NULL;
    node_put(layer, value);
    lay_over(settings, expand_names(top), NULL, false);
    node_free(top);
    words_free(&keys);
    free(path);
    free(location);
    return true;
}

struct node *layers_read(const char *machine, const struct words *settings, const char *bundled_folder,
                         struct words *files, struct error *error)
{
    struct node *root =
        read_with_parents(locate(machine, machine, bundled_folder, error), bundled_folder, files, error);
    /* All settings make one layer, so that their order does not matter when one of them changes a plugin. */
    struct node *layer = node_create(NODE_MAPPING, NULL, "--set", ".");
    for (size_t i = 0; root && i < settings->count; i++)
        if (!add_setting(layer, settings->items[i], error)) {
            node_free(root);
            root = NULL;
        }
    if (root)
        lay_over(root, layer, NULL, true);
    node_free(layer);
    return root;
}

struct node *layers_vary(const struct node *root, const struct node *layer)
{
    struct node *varied = node_copy(root);
    node_remove(varied, "per_core");
    lay_over(varied, layer, NULL, true);
    return varied;
}
