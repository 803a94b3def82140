#include "recorder/decoders/decoder.h"

#include "base/allocate.h"
#include "base/host.h"
#include "studies/targets/bundle.h"

#include <ltdl.h>

char *recorder_module_path(const char *name)
{
    char *folder = bundle_folder(BUNDLE_RECORDER), *path = format_text("%s/%s.so", folder, name);
    free(folder);
    return path;
}

const struct decoder *decoder_open(enum isa isa, struct error *error)
{
    static const struct {
        const char *module, *title, *package;
    } known[ISAS] = {
        [ISA_X86_64] = {"x86_64", "x86-64", "libzydis-dev"}, [ISA_AARCH64] = {"aarch64", "AArch64", "libcapstone-dev"}};
    static const struct decoder *decoders[ISAS] = {[ISA_RISCV] = &riscv_decoder};
    if (decoders[isa])
        return decoders[isa];
    char *path = recorder_module_path(known[isa].module);
    lt_dlhandle handle = file_exists(path) && lt_dlinit() == 0 ? lt_dlopen(path) : NULL;
    if (!file_exists(path))
        fail(error, "this LiveSim was built without a decoder of %s; install %s, and build again", known[isa].title,
             known[isa].package);
    else if (!handle || !(decoders[isa] = lt_dlsym(handle, "livesim_decoder")))
        fail(error, "cannot load %s, which needs the library of %s: %s", path, known[isa].package, lt_dlerror());
    free(path);
    return decoders[isa];
}
