#include "tests/fuzz/readers.h"

#include "base/allocate.h"

#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

bool fuzz(const char *name, struct reader in)
{
    static const struct {
        const char *name;
        void (*read)(struct reader in);
    } readers[] = {
        {"elf", fuzz_elf},         {"decoder", fuzz_decoder}, {"yaml", fuzz_yaml},
        {"trace", fuzz_trace},     {"library", fuzz_library},
#ifdef LIVESIM_CLUSTER
        {"message", fuzz_message},
#endif
    };
    for (size_t i = 0; i < COUNT_OF(readers); i++)
        if (strcmp(readers[i].name, name) == 0) {
            readers[i].read(in);
            return true;
        }
    return false;
}

const char *fuzz_file(struct reader in)
{
    static char path[32];
    static int file;
    if (!*path) {
        file = memfd_create("input", 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    }
    require(ftruncate(file, 0) == 0 && pwrite(file, in.at, reader_left(&in), 0) == (ssize_t)reader_left(&in));
    return path;
}

struct modules *fuzz_modules(void)
{
    static struct modules modules;
    const char *build = getenv("LIVESIM_FUZZ_BUILD");
    if (!modules.folders.count)
        words_print(&modules.folders, "%s/plugins", build ? build : BUILD_DIR);
    return &modules;
}
