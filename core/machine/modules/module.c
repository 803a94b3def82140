#include "core/machine/modules/module.h"

#include "base/allocate.h"
#include "base/capture.h"
#include "base/child.h"
#include "base/host.h"
#include "base/suggest.h"
#include "base/warnings.h"
#include "core/machine/modules/containment.h"
#include "core/machine/modules/descriptor.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { MODULE_LIMIT_BYTES = 1 << 30 };

const char *kind_name(enum livesim_kind kind)
{
    static const char *const names[] = {
        NULL,          "core",       "bpred", "btb",       "ras",          "indirect", "cache",  "memory", "tlb",
        "replacement", "prefetcher", "power", "directory", "interconnect", "frontend", "memdep", "pages"};
    return (size_t)kind < COUNT_OF(names) ? names[kind] : NULL;
}

const struct livesim_parameter *module_parameter_in(const struct module *module, enum livesim_role role)
{
    for (size_t i = 0; i < module->parameter_count; i++)
        if (parameter_role(&module->parameters[i]) == role)
            return &module->parameters[i];
    return NULL;
}

bool module_takes_turn(const struct module *module, enum module_turn turn)
{
    return module->turns && !__atomic_exchange_n(&module->turns[turn], true, __ATOMIC_RELAXED);
}

static bool inspect(void *module, struct buffer *answer, struct error *error)
{
    struct loaded_plugin loaded;
    struct capture capture = capture_begin();
    bool sound = module_load(module, NULL, &loaded, error) && descriptor_encode(&loaded, answer, error);
    capture_end(capture, NULL);
    return sound;
}

static bool copy_privately(struct module *module, struct reader content, struct error *error)
{
    module->copy = memfd_create(basename(module->path), MFD_CLOEXEC | MFD_ALLOW_SEALING);
    if (module->copy < 0 || !write_all(module->copy, content.at, reader_left(&content)) ||
        fcntl(module->copy, F_ADD_SEALS, F_SEAL_WRITE | F_SEAL_SHRINK | F_SEAL_GROW) < 0)
        return fail(error, "cannot take a copy: %s", strerror(errno));
    return true;
}

static void check_containment(struct module *module, struct reader content)
{
    char *outside = module->self_contained ? find_outside_state(content) : NULL;
    if (outside)
        notice("%s is taken not to be .self_contained, since it uses %s; that only makes it slower", module->path,
               outside);
    module->self_contained &= !outside;
    module->runs_ahead &= module->self_contained;
    free(outside);
}

static void module_free(struct module *module)
{
    if (module->copy >= 0)
        close(module->copy);
    if (module->turns)
        munmap(module->turns, TURNS);
    free(module->path);
    words_free(&module->sources);
    free(module->parameters);
    free(module->counters);
    buffer_free(&module->encoded);
    free(module);
}

struct module *modules_open_content(struct modules *modules, const char *path, struct reader content, bool bundled,
                                    struct error *error)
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
    check_containment(module, content);
    void *turns = module->self_contained ? MAP_FAILED
                                         : mmap(NULL, TURNS, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    module->turns = turns == MAP_FAILED ? NULL : turns;
    APPEND(modules->items, modules->count, module);
    return module;
}

const struct module *modules_recall(const struct modules *modules, struct hash key)
{
    for (size_t i = 0; i < modules->opened_count; i++)
        if (hash_equal(modules->opened[i].key, key))
            return modules->opened[i].module;
    return NULL;
}

void modules_remember(struct modules *modules, struct hash key, const struct module *module)
{
    APPEND(modules->opened, modules->opened_count, (struct opened_module){key, module});
}

const struct module *modules_open_file(struct modules *modules, const char *path, struct error *error)
{
    struct hash key = hash_bytes(path, strlen(path));
    const struct module *module = modules_recall(modules, key);
    if (module)
        return module;
    struct buffer content = {0};
    const char *bundled_folder = modules->folders.count ? modules->folders.items[modules->folders.count - 1] : NULL;
    bool bundled = bundled_folder && starts_with(path, bundled_folder) && path[strlen(bundled_folder)] == '/';
    words_add(&modules->files, path);
    if (read_file(path, MODULE_LIMIT_BYTES, &content, error) &&
        (module = modules_open_content(modules, path, reader_of(content.data, content.size), bundled, error)))
        modules_remember(modules, key, module);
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
    const struct module *module = modules_open_file(modules, path, error);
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
    free(modules->opened);
    words_free(&modules->files);
    *modules = (struct modules){.folders = modules->folders, .builder = modules->builder};
}

void modules_free(struct modules *modules)
{
    modules_forget(modules);
    words_free(&modules->folders);
    *modules = (struct modules){0};
}
