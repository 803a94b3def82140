#include "cli/commands/plugin/placement.h"

#include "base/host.h"

#include <string.h>
#include <sys/stat.h>

const char *usual_place(enum livesim_kind kind)
{
    switch (kind) {
    case LIVESIM_KIND_CACHE: return "caches.l2";
    case LIVESIM_KIND_TLB: return "tlbs.dtlb";
    case LIVESIM_KIND_REPLACEMENT: return "caches.l2.replacement";
    case LIVESIM_KIND_PREFETCHER: return "caches.l2.prefetcher";
    default: return kind_name(kind);
    }
}

/* NULL unless it is a folder. Source comes first, since a module may be out of date. */
static char *plugin_in_folder(const char *folder)
{
    struct words names = {0};
    bool has_source = false;
    words_list_folder(&names, folder, "");
    for (size_t i = 0; i < names.count; i++)
        has_source |= is_source(names.items[i]);
    words_free(&names);
    char *whole = absolute_path(folder), *module = format_text("%s/%s.so", folder, basename(whole));
    free(whole);
    if (!has_source && file_exists(module))
        return module;
    free(module);
    return has_source ? format_text("%s%s", strchr(folder, '/') ? "" : "./", folder) : NULL;
}

const struct module *plugin_placement_open_plugin(struct context *context, const char *operand, struct error *error)
{
    char *path = modules_have(&context->modules, operand) ? NULL : plugin_in_folder(operand);
    const struct module *module =
        path || strpbrk(operand, "/.")
            ? toolchain_open(&context->toolchain, &context->modules, path ? path : operand, &(struct recipe){0}, error)
            : modules_open_name(&context->modules, operand, 0, error);
    free(path);
    return module;
}

static bool is_of_plugin(const char *setting)
{
    return strcspn(setting, ".") > strcspn(setting, "=");
}

void plugin_placement_find_places(struct context *context, const struct module *module, struct words *places)
{
    const struct words *given = &context->options->settings;
    struct description machine = {0};
    struct words settings = {0};
    struct error ignored;
    const char *base;
    for (size_t i = 0; i < given->count; i++)
        if (!is_of_plugin(given->items[i]))
            words_add(&settings, given->items[i]);
    bool read = context_machine_name(context, &base, &ignored) &&
                context_read_machine(context, base, &settings, &machine, &ignored);
    for (const struct part *part = machine.parts; read && part < machine.parts + machine.part_count; part++)
        if (hash_equal(part->module->hash, module->hash) || same_file(part->module->path, module->path))
            words_add(places, part->path);
    description_free(&machine);
    words_free(&settings);
}

static bool fit_at(struct plugin_placement *placement, struct context *context, const struct module *module,
                   const char *place, bool is_there, struct error *error)
{
    const struct words *given = &context->options->settings;
    struct words settings = {0};
    const char *base;
    if (!is_there)
        words_print(&settings, "%s.plugin=%s", place, module->path);
    if (!is_there && (module->kind == LIVESIM_KIND_DIRECTORY || module->kind == LIVESIM_KIND_INTERCONNECT))
        words_add(&settings, "cores=4");
    if (!is_there && strcmp(place, "walker") == 0)
        words_add(&settings, "tlbs.dtlb.plugin=tlb");
    for (size_t i = 0; i < given->count; i++) {
        bool own = is_of_plugin(given->items[i]);
        words_print(&settings, "%s%s%s", own ? place : "", own ? "." : "", given->items[i]);
    }
    *placement = (struct plugin_placement){0};
    /* A power model is not built with the machine, and need not be able to answer yet. */
    bool is_power = module->kind == LIVESIM_KIND_POWER,
         fitted =
             context_machine_name(context, &base, error) &&
             (is_power ? context_read_machine : context_machine)(context, base, &settings, &placement->machine, error);
    placement->part = is_power ? &placement->machine.power : NULL;
    for (size_t i = 0; fitted && i < placement->machine.part_count; i++)
        if (strcmp(placement->machine.parts[i].path, place) == 0)
            placement->part = &placement->machine.parts[i];
    words_free(&settings);
    return fitted &&
           (placement->part || reject(error, "%s has no %s to try the plugin in; choose another with -m", base, place));
}

bool plugin_placement_make(struct plugin_placement *placement, struct context *context, const struct module *module,
                           const char *place, struct error *error)
{
    struct error ignored;
    if (place)
        return fit_at(placement, context, module, place, true, error);
    if (fit_at(placement, context, module, usual_place(module->kind), false, error))
        return true;
    if (module->kind != LIVESIM_KIND_MEMORY)
        return false;
    /* One that refuses to be main memory may be a page walker. */
    description_free(&placement->machine);
    return fit_at(placement, context, module, "walker", false, &ignored);
}
