#include "cli/bundle.h"

#include "core/base/allocate.h"
#include "core/base/host.h"

#include <libgen.h>

char *bundle_folder(enum bundle bundle)
{
    static const char *const built[] = {"plugins", "machines", "workloads"};
    static const char *const installed[] = {LIVESIM_PLUGIN_DIR, LIVESIM_DATA_DIR "/machines",
                                            LIVESIM_DATA_DIR "/workloads"};
    char *program = realpath("/proc/self/exe", NULL);
    const char *home = program ? dirname(program) : ".";
    /* In the tree where it was built, the program has them all beside it. */
    char *sign = format_text("%s/config.status", home);
    char *folder = file_exists(sign) ? format_text("%s/%s", home, built[bundle]) : copy_text(installed[bundle]);
    free(sign);
    free(program);
    return folder;
}
