#include "toolchain/toolchain.h"

#include "base/allocate.h"
#include "base/host.h"

#include <string.h>

/* One value will do for a list. Each is a path, or else words with spaces between them. */
static bool read_list(const struct node *build, const char *key, bool of_paths, struct words *words,
                      struct error *error)
{
    struct node *list = node_child(build, key);
    if (!list || list->type == NODE_NULL)
        return true;
    struct node **items = list->type == NODE_LIST ? list->children : &list;
    for (size_t i = 0; i < (list->type == NODE_LIST ? list->count : 1); i++) {
        if (!node_expect(items[i], NODE_SCALAR, key, error))
            return false;
        if (!of_paths) {
            words_split_filled(words, items[i]->text, ' ');
            continue;
        }
        APPEND(words->items, words->count, node_path(items[i]));
        if (!file_exists(words->items[words->count - 1]))
            return reject_at(error, items[i]->location,
                             "build.%s: there is no %s; the path is relative to the file that gives it", key,
                             words->items[words->count - 1]);
    }
    return true;
}

static struct geometry geometry_of(const struct part *level)
{
    uint64_t ways = part_value(level, LIVESIM_ROLE_WAYS), set_bytes = ways * part_value(level, LIVESIM_ROLE_LINE);
    return (struct geometry){set_bytes ? part_value(level, LIVESIM_ROLE_SIZE) / set_bytes : 0, ways,
                             part_value(level, LIVESIM_ROLE_MISS_REGISTERS), part_value(level, LIVESIM_ROLE_LATENCY)};
}

/* A mistake in the number of cores is reported later. */
static void describe_surroundings(const struct part *part, const struct description *machine, struct recipe *recipe)
{
    const struct node *cores = node_child(machine->root, "cores");
    if (!cores || !cores->text || !parse_whole(cores->text, UNIT_ENTRIES, &recipe->cores, &(struct error){0}))
        recipe->cores = 1;
    if (!part->level)
        return;
    size_t last = machine->data_level, second = machine->parts[last].next;
    while (machine->parts[last].next != PART_MEMORY)
        last = machine->parts[last].next;
    const size_t levels[ROLES] = {machine->fetch_level, machine->data_level, second == PART_MEMORY ? last : second,
                                  last};
    recipe->role = ROLE_L2C;
    for (size_t role = ROLES; role-- > 0;) {
        recipe->levels[role] = geometry_of(&machine->parts[levels[role]]);
        recipe->role = levels[role] == part->level && (role != ROLE_L2C || part->level != last) ? role : recipe->role;
    }
    recipe->own_level = geometry_of(&machine->parts[part->level]);
}

static bool read_recipe(struct part *part, const struct description *machine, struct recipe *recipe,
                        struct error *error)
{
    static const struct livesim_parameter globals = {
        .name = "globals", .type = LIVESIM_TYPE_CHOICE, .default_text = "private", .choices = "private|shared"};
    const struct node *build = build_of(part);
    describe_surroundings(part, machine, recipe);
    if (!build || build->type == NODE_NULL)
        return true;
    struct words known = {0}, name = {0};
    union value value = {0};
    words_split(&known, "sources include flags class globals", ' ');
    bool sound =
        node_expect(build, NODE_MAPPING, "build", error) && node_check_keys(build, &known, "build", "key", error) &&
        read_list(build, "sources", true, &recipe->sources, error) &&
        read_list(build, "include", true, &recipe->include, error) &&
        read_list(build, "flags", false, &recipe->flags, error) && read_list(build, "class", false, &name, error) &&
        parameter_read(build, "build", &globals, &value, error);
    part->shares_globals = value.whole;
    recipe->class_name = name.count ? words_join(&name, " ") : NULL;
    words_free(&name);
    words_free(&known);
    char *path = part_plugin_path(part);
    if (sound && (recipe->sources.count || recipe->include.count || recipe->flags.count || recipe->class_name) &&
        (!path || !recipe_is_needed(path)))
        sound =
            reject_at(error, build->key_location,
                      "%s: build is for a plugin that is given as source or as a folder, such as ./mine", part->path);
    free(path);
    return sound;
}

static const struct module *compile(const struct compilation *compilation, const struct recipe *recipe,
                                    struct modules *modules, struct words *files, struct error *error)
{
    struct buffer content = {0};
    struct module *module =
        compile_module(compilation, &content, files, error)
            ? modules_open_content(modules, compilation->path, reader_of(content.data, content.size), false, error)
            : NULL;
    if (module) {
        words_add_all(&module->sources, files);
        words_add_all(&module->sources, &recipe->include);
    }
    buffer_free(&content);
    return module;
}

const struct module *toolchain_open(const struct toolchain *toolchain, struct modules *modules, const char *path,
                                    const struct recipe *recipe, struct error *error)
{
    if (!recipe_is_needed(path))
        return modules_open_file(modules, path, error);
    struct hash key = recipe_key(path, recipe);
    const struct module *module = modules_recall(modules, key);
    if (module)
        return module;
    struct compilation compilation;
    struct words files = {0};
    words_add(&files, path);
    if (recipe_plan(recipe, path, toolchain->include_folder, toolchain->adapter_folder, &compilation, &files, error)) {
        /* Another simulator's module has its machine's sizes as constants, so it may be built anew for each machine. */
        key = compilation.is_adapted ? compilation_key(&compilation) : key;
        if (!(module = modules_recall(modules, key)) &&
            (module = compile(&compilation, recipe, modules, &files, error)))
            modules_remember(modules, key, module);
    }
    words_add_all(&modules->files, &files);
    words_free(&files);
    compilation_free(&compilation);
    return module;
}

static bool build_part(const struct module_builder *builder, struct part *part, enum livesim_kind kind,
                       const struct description *machine, struct modules *modules, struct error *error)
{
    struct recipe recipe = {.kind = kind};
    char *path = part_plugin_path(part);
    bool sound = read_recipe(part, machine, &recipe, error);
    if (sound && path) {
        part->module = toolchain_open((const struct toolchain *)builder, modules, path, &recipe, error);
        sound = part->module || part_blame_plugin(part, modules, error);
    }
    free(path);
    recipe_free(&recipe);
    return sound;
}

struct toolchain toolchain_of(char *include_folder, char *adapter_folder)
{
    return (struct toolchain){{build_part}, include_folder, adapter_folder};
}

void toolchain_free(struct toolchain *toolchain)
{
    free(toolchain->include_folder);
    free(toolchain->adapter_folder);
}
