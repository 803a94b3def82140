#include "core/machine/modules/loader.h"

#include "core/machine/modules/guard.h"

#include <dlfcn.h>
#include <errno.h>
#include <ltdl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

struct module_copy {
    int file;
    lt_dlhandle handle;
    size_t users;
};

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

/* A debugger opens the module by this name too, so it must not go through /proc/self. A name that was used before would
 * give the library that had it, if that could not be unloaded, so the name spells the serial number in "/" and "/.". */
static lt_dlhandle open_file(int file, uint64_t serial)
{
    char process[24] = "";
    struct buffer path = {0};
    buffer_print(&path, "/proc/%s/fd", readlink("/proc/self", process, sizeof process - 1) > 0 ? process : "self");
    for (; serial; serial /= 2)
        buffer_print(&path, "%s", serial % 2 ? "/." : "/");
    buffer_print(&path, "/%d", file);
    guard_open();
    guard_enter();
    lt_dlhandle handle = start_libltdl() ? lt_dlopen((char *)path.data) : NULL;
    guard_leave();
    buffer_free(&path);
    return handle;
}

static bool copy_file(int from, int to)
{
    enum { MOST_BYTES = 1 << 30 };
    ssize_t sent;
    for (off_t offset = 0; (sent = TEMP_FAILURE_RETRY(sendfile(to, from, &offset, MOST_BYTES))) > 0;)
        continue;
    return !sent;
}

static struct module_copy *make_copy(const struct module *module, struct error *error)
{
    int file = memfd_create(basename(module->path), MFD_CLOEXEC);
    if (file >= 0 && copy_file(module->copy, file)) {
        struct module_copy *copy = allocate(1, sizeof *copy);
        *copy = (struct module_copy){.file = file, .users = 1};
        return copy;
    }
    fail(error, "cannot take a copy for an instance: %s%s", strerror(errno),
         errno == EMFILE ? "; raise the limit (ulimit -n)" : "");
    if (file >= 0)
        close(file);
    return NULL;
}

static bool read_descriptor(const struct module *module, lt_dlhandle handle, struct loaded_plugin *loaded,
                            struct error *error)
{
    if (!handle)
        return reject(error, "cannot be loaded: %s", *refusal ? refusal : lt_dlerror());
    const struct livesim_plugin *plugin = lt_dlsym(handle, "livesim_plugin");
    if (!plugin)
        return reject(error, "it lacks the symbol livesim_plugin; define it with LIVESIM_PLUGIN");
    if (!plugin->abi_version || plugin->abi_version > LIVESIM_ABI_VERSION)
        return reject(error,
                      "it was built for plugin ABI %u, and this LiveSim has ABI %d; rebuild it against this "
                      "one's header, or update LiveSim",
                      plugin->abi_version, LIVESIM_ABI_VERSION);
    guard_add(module, plugin);
    memcpy(&loaded->plugin, plugin, smaller(plugin->plugin_bytes, sizeof loaded->plugin));
    if (plugin->functions)
        memcpy(&loaded->core, plugin->functions,
               smaller(plugin->functions_bytes, sizeof *loaded - offsetof(struct loaded_plugin, core)));
    return true;
}

bool module_load(const struct module *module, const struct loaded_plugin *sharer, struct loaded_plugin *loaded,
                 struct error *error)
{
    static uint64_t copies;
    *loaded = sharer ? *sharer : (struct loaded_plugin){0};
    if (loaded->copy)
        return ++loaded->copy->users;
    if (module->self_contained)
        return read_descriptor(module, open_file(module->copy, 0), loaded, error);
    if (!(loaded->copy = make_copy(module, error)))
        return false;
    loaded->copy->handle = open_file(loaded->copy->file, ++copies);
    if (read_descriptor(module, loaded->copy->handle, loaded, error))
        return true;
    module_unload(loaded);
    return false;
}

void module_unload(struct loaded_plugin *loaded)
{
    struct module_copy *copy = loaded->copy;
    loaded->copy = NULL;
    if (!copy || --copy->users)
        return;
    if (copy->handle)
        lt_dlclose(copy->handle);
    close(copy->file);
    free(copy);
}
