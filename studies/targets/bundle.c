#include "studies/targets/bundle.h"

#include "base/allocate.h"
#include "base/host.h"

#include <libgen.h>

/* Where a folder of the installation is if the program is in `home`, and the whole has been moved together. */
static char *moved(const char *installed, const char *home)
{
    static const char programs[] = LIVESIM_PROGRAM_DIR "/";
    size_t shared = 0;
    for (size_t i = 0; programs[i] && programs[i] == installed[i]; i++)
        shared = programs[i] == '/' ? i + 1 : shared;
    struct buffer path = {0};
    buffer_print(&path, "%s/", home);
    for (const char *rest = programs + shared; *rest; rest++)
        buffer_print(&path, "%s", *rest == '/' ? "../" : "");
    buffer_print(&path, "%s", installed + shared);
    char *found = realpath((char *)path.data, NULL);
    buffer_free(&path);
    return found;
}

char *bundle_folder(enum bundle bundle)
{
    static const struct {
        const char *built, *installed;
    } folders[] = {
        {"plugins", LIVESIM_PLUGIN_DIR},
        {"machines", LIVESIM_DATA_DIR "/machines"},
        {"workloads", LIVESIM_DATA_DIR "/workloads"},
        {LIVESIM_SOURCE_DIR "/templates", LIVESIM_DATA_DIR "/templates"},
        {LIVESIM_SOURCE_DIR "/core/include", LIVESIM_INCLUDE_DIR},
        {LIVESIM_SOURCE_DIR "/web/page", LIVESIM_DATA_DIR "/page"},
        {LIVESIM_SOURCE_DIR "/adapters", LIVESIM_DATA_DIR "/adapters"},
        {"recorder/.libs", LIVESIM_RECORDER_DIR},
    };
    char *program = realpath("/proc/self/exe", NULL);
    const char *home = program ? dirname(program) : ".";
    /* In the tree where it was built, the program finds what was built beside itself. */
    char *sign = format_text("%s/config.status", home);
    const char *built = folders[bundle].built;
    char *folder = !file_exists(sign) ? moved(folders[bundle].installed, home)
                   : *built == '/'    ? copy_text(built)
                                      : format_text("%s/%s", home, built);
    free(sign);
    free(program);
    return folder ? folder : copy_text(folders[bundle].installed);
}
