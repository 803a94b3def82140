/* machine pin: a machine in a folder, with copies of the user's plugins as they are built and of their sources. */
#include "base/atomic_file.h"
#include "base/host.h"
#include "cli/commands/commands.h"
#include "core/machine/description/resolved.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

static bool copy_file(const char *original, const char *copy, struct error *error)
{
    struct buffer content = {0};
    bool copied = read_file(original, SIZE_MAX, &content, error) && replace_file(copy, &content, error);
    buffer_free(&content);
    return copied;
}

static bool write_description(const struct description *machine, const char *folder, const char *name,
                              struct error *error)
{
    struct buffer text = {0};
    char *path = format_text("%s/%s", folder, name);
    resolved_write(machine, &text);
    bool written = replace_file(path, &text, error);
    free(path);
    buffer_free(&text);
    return written;
}

/* From then on, the module goes by the name of its copy. */
static bool pin_module(struct module *module, const char *folder, struct error *error)
{
    char *original = format_text("/proc/self/fd/%d", module->copy);
    free(module->path);
    module->path = format_text("./%.8s.so", hash_text(module->hash).text);
    module->pinned = true;
    char *copy = format_text("%s/%s", folder, module->path);
    bool copied = copy_file(original, copy, error);
    free(copy);
    free(original);
    return copied;
}

static bool is_within(const char *path, const char *folder)
{
    char *whole = absolute_path(folder);
    bool is = starts_with(path, whole) && (!path[strlen(whole)] || path[strlen(whole)] == '/');
    free(whole);
    return is;
}

/* LiveSim's own headers are left out. */
static void add_place(const struct toolchain *toolchain, const char *place, struct words *sources)
{
    if (file_exists(place) && !words_contain(sources, place) && !is_within(place, toolchain->include_folder) &&
        !is_within(place, toolchain->adapter_folder))
        words_add(sources, place);
}

/* A link is needed both where it leads and where it is. */
static void add_source(const struct toolchain *toolchain, const char *path, struct words *sources)
{
    const char *name = basename(path);
    char *target = absolute_path(path), *folder = format_text("%.*s.", (int)(name - path), path),
         *parent = absolute_path(folder), *link = format_text("%s/%s", parent, name);
    add_place(toolchain, target, sources);
    if (is_file(path))
        add_place(toolchain, link, sources);
    free(link);
    free(parent);
    free(folder);
    free(target);
}

/* The length of the longest start that all these absolute paths share, up to and with a slash. */
static size_t common_folder_length(const struct words *paths)
{
    size_t length = strlen(*paths->items);
    for (size_t i = 0; i < paths->count; i++)
        while (length > 1 &&
               (paths->items[0][length - 1] != '/' || strncmp(paths->items[i], *paths->items, length) != 0))
            length--;
    return length;
}

/* The copies keep their places among each other, so that they find their headers. */
static bool pin_sources(struct context *context, const struct description *machine, const char *folder,
                        struct error *error)
{
    struct modules *modules = &context->modules;
    struct words sources = {0};
    for (size_t i = 0; i < modules->count; i++)
        for (size_t j = 0; j < modules->items[i]->sources.count; j++)
            add_source(&context->toolchain, modules->items[i]->sources.items[j], &sources);
    if (!sources.count)
        return true;
    size_t root_length = common_folder_length(&sources);
    bool sound = true;
    for (size_t i = 0; sound && i < sources.count; i++) {
        const char *source = sources.items[i];
        char *copy = format_text("%s/" PINNED_SOURCES "%s%s", folder, source + root_length, is_file(source) ? "" : "/");
        make_parent_folders(copy, 0777);
        sound = !is_file(source) || copy_file(source, copy, error);
        free(copy);
    }
    for (size_t i = 0; i < modules->count; i++)
        modules->items[i]->source_root_length = root_length;
    words_free(&sources);
    return sound && write_description(machine, folder, "sources.yaml", error);
}

static bool pin_modules(struct modules *modules, bool with_sources, const char *folder, struct error *error)
{
    bool sound = true;
    for (size_t i = 0; sound && i < modules->count; i++)
        if (!modules->items[i]->bundled && (modules->items[i]->sources.count > 0) == with_sources)
            sound = pin_module(modules->items[i], folder, error);
    return sound;
}

bool command_machine_pin(struct context *context, struct error *error)
{
    const char *folder = context->options->output;
    if (!folder)
        return reject(error, "machine pin needs a folder for the copy: -o FOLDER");
    struct description machine = {0};
    char *path = format_text("%s/machine.yaml", folder);
    bool sound =
        (!file_exists(path) || reject(error, "%s is there already", path)) &&
        machine_of_operand(context, &machine, error) &&
        (mkdir(folder, 0777) == 0 || errno == EEXIST || reject(error, "cannot make %s: %s", folder, strerror(errno))) &&
        pin_modules(&context->modules, false, folder, error) && pin_sources(context, &machine, folder, error) &&
        pin_modules(&context->modules, true, folder, error) &&
        write_description(&machine, folder, "machine.yaml", error);
    free(path);
    description_free(&machine);
    return sound;
}
