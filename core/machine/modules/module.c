#include "core/machine/modules/module.h"

#include "core/base/allocate.h"
#include "core/base/child.h"
#include "core/base/host.h"
#include "core/base/suggest.h"
#include "core/machine/modules/compiler.h"
#include "core/machine/modules/descriptor.h"
#include "core/machine/modules/guard.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <ltdl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { OLDEST_ABI_VERSION = 1, MODULE_LIMIT_BYTES = 1 << 30 };

const char *kind_name(enum livesim_kind kind)
{
    static const char *const names[] = {NULL,         "core",  "bpred",     "btb",         "ras",
                                        "indirect",   "cache", "memory",    "tlb",         "replacement",
                                        "prefetcher", "power", "directory", "interconnect"};
    return (size_t)kind < COUNT_OF(names) ? names[kind] : NULL;
}

static char refusal[512];

static lt_module open_at_once(lt_user_data unused, const char *path, lt_dladvise advice)
{
    (void)unused, (void)advice;
    lt_module module = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    const char *cause = module ? "" : dlerror();
    snprintf(refusal, sizeof refusal, "%s", strncmp(cause, path, strlen(path)) ? cause : cause + strlen(path) + 2);
    return module;
}

/* libltdl's own loader binds lazily, so that a missing function would end a run long after its start, and any failure
 * is reported as a missing file. So it gets another way to open. */
static bool start_libltdl(void)
{
    static lt_dlvtable *loader;
    if (loader || lt_dlinit() != 0 || !(loader = (lt_dlvtable *)lt_dlloader_find("lt_dlopen")))
        return loader;
    loader->module_open = open_at_once;
    return true;
}

bool module_load(const struct module *module, struct loaded_plugin *loaded, struct error *error)
{
    /* A debugger opens the module by this name too, so it must not go through /proc/self. */
    char process[24] = "", path[64];
    snprintf(path, sizeof path, "/proc/%s/fd/%d",
             readlink("/proc/self", process, sizeof process - 1) > 0 ? process : "self", module->copy);
    guard_open();
    guard_enter();
    lt_dlhandle handle = start_libltdl() ? lt_dlopen(path) : NULL;
    guard_leave();
    if (!handle)
        return reject(error, "cannot be loaded: %s", *refusal ? refusal : lt_dlerror());
    const struct livesim_plugin *plugin = lt_dlsym(handle, "livesim_plugin");
    if (!plugin)
        return reject(error, "it lacks the symbol livesim_plugin; define it with LIVESIM_PLUGIN");
    if (plugin->abi_version < OLDEST_ABI_VERSION || plugin->abi_version > LIVESIM_ABI_VERSION)
        return reject(error,
                      "it was built for plugin ABI %u, and this LiveSim has ABI %d; rebuild it against this "
                      "one's header, or update LiveSim",
                      plugin->abi_version, LIVESIM_ABI_VERSION);
    guard_add(module, plugin);
    *loaded = (struct loaded_plugin){0};
    memcpy(&loaded->plugin, plugin, smaller(plugin->plugin_bytes, sizeof loaded->plugin));
    if (plugin->functions)
        memcpy(&loaded->core, plugin->functions,
               smaller(plugin->functions_bytes, sizeof *loaded - offsetof(struct loaded_plugin, core)));
    return true;
}

static bool inspect(void *module, struct buffer *answer, struct error *error)
{
    struct loaded_plugin loaded;
    return module_load(module, &loaded, error) && descriptor_encode(&loaded, answer, error);
}

static bool copy_privately(struct module *module, struct reader content, struct error *error)
{
    module->copy = memfd_create(basename(module->path), MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (module->copy < 0 || !write_all(module->copy, content.at, reader_left(&content)) ||
        fcntl(module->copy, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW) < 0)
        return fail(error, "cannot take a copy: %s", strerror(errno));
    return true;
}

static void module_free(struct module *module)
{
    if (module->copy >= 0)
        close(module->copy);
    free(module->path);
    free(module->parameters);
    free(module->counters);
    buffer_free(&module->encoded);
    free(module);
}

const struct module *modules_open_content(struct modules *modules, const char *path, struct reader content,
                                          bool bundled, struct error *error)
{
    struct module *module = allocate(1, sizeof *module);
    *module = (struct module){
        .path = copy_text(path), .copy = -1, .hash = hash_bytes(content.at, reader_left(&content)), .bundled = bundled};
    if (!copy_privately(module, content, error) ||
        !child_call(inspect, module, "loading it", &module->encoded, error)) {
        error_prefix(error, "plugin %s", path);
        module_free(module);
        return NULL;
    }
    descriptor_decode(module);
    APPEND(modules->items, modules->count, module);
    return module;
}

const struct module *modules_open_path(struct modules *modules, const char *path, struct error *error)
{
    for (size_t i = 0; i < modules->count; i++)
        if (strcmp(modules->items[i]->path, path) == 0)
            return modules->items[i];
    struct buffer content = {0};
    const char *bundled_folder = modules->folders.count ? modules->folders.items[modules->folders.count - 1] : NULL;
    bool bundled = bundled_folder && starts_with(path, bundled_folder) && path[strlen(bundled_folder)] == '/';
    words_add(&modules->files, path);
    bool found = is_source(path) ? compile_module(path, modules->include_folder, &content, &modules->files, error)
                                 : read_file(path, MODULE_LIMIT_BYTES, &content, error);
    const struct module *module =
        found ? modules_open_content(modules, path, reader_of(content.data, content.size), bundled, error) : NULL;
    buffer_free(&content);
    return module;
}

/* Beside the plain place, those where libtool and a plugin's own folder put a module. */
static char *find(const struct modules *modules, const char *name, struct words *tried)
{
    for (size_t i = 0; i < modules->folders.count; i++) {
        const char *const inner_folders[] = {NULL, ".libs", name};
        for (size_t j = 0; j < COUNT_OF(inner_folders); j++) {
            char *path =
                format_text("%s/%s%s%s.so", modules->folders.items[i], j ? inner_folders[j] : "", j ? "/" : "", name);
            if (file_exists(path))
                return path;
            if (tried && i + 1 < modules->folders.count)
                words_add(tried, path);
            free(path);
        }
    }
    return NULL;
}

void modules_list(const struct modules *modules, struct words *names)
{
    struct words found = {0};
    for (size_t i = 0; i < modules->folders.count; i++) {
        char *libtool_folder = format_text("%s/.libs", modules->folders.items[i]);
        words_list_folder(&found, modules->folders.items[i], ".so");
        words_list_folder(&found, libtool_folder, ".so");
        words_list_folder(&found, modules->folders.items[i], "");
        free(libtool_folder);
    }
    for (size_t i = 0; i < found.count; i++) {
        char *path = find(modules, found.items[i], NULL);
        if (path && !words_contain(names, found.items[i]))
            words_add(names, found.items[i]);
        free(path);
    }
    words_free(&found);
}

bool modules_have(const struct modules *modules, const char *name)
{
    struct words names = {0};
    modules_list(modules, &names);
    bool found = words_contain(&names, name);
    words_free(&names);
    return found;
}

static const struct module *open_found(struct modules *modules, char *path, struct error *error)
{
    const struct module *module = modules_open_path(modules, path, error);
    free(path);
    return module;
}

const struct module *modules_open_name(struct modules *modules, const char *name, enum livesim_kind kind,
                                       struct error *error)
{
    char *path = find(modules, name, &modules->files);
    if (path)
        return open_found(modules, path, error);
    struct words names = {0};
    struct suggestion suggestion = {.typed = name};
    const struct module *same_but_for_case = NULL;
    modules_list(modules, &names);
    for (size_t i = 0; i < names.count; i++) {
        const struct module *other =
            (path = find(modules, names.items[i], NULL)) ? open_found(modules, path, error) : NULL;
        if (other && strcasecmp(names.items[i], name) == 0)
            same_but_for_case = other;
        if (other && (!kind || other->kind == kind))
            suggestion_offer(&suggestion, names.items[i]);
    }
    reject(error, "no plugin \"%s\" is bundled, in --plugin-path or in LIVESIM_PLUGIN_PATH%s", name,
           suggestion_hint(&suggestion));
    char *source = format_text("%s/%s.c", name, name);
    if (file_exists(source))
        reject(error, "no plugin \"%s\" is bundled or in a --plugin-path; to use the source here, write %s", name,
               source);
    free(source);
    words_free(&names);
    return same_but_for_case;
}

void modules_forget(struct modules *modules)
{
    for (size_t i = 0; i < modules->count; i++)
        module_free(modules->items[i]);
    free(modules->items);
    words_free(&modules->files);
    *modules = (struct modules){.folders = modules->folders, .include_folder = modules->include_folder};
}

void modules_free(struct modules *modules)
{
    modules_forget(modules);
    words_free(&modules->folders);
    free(modules->include_folder);
    modules->include_folder = NULL;
}
