/* Makes modules of the plugins that are given as source. It reads the key `build` of a part, which says how to compile
 * its plugin where the defaults do not do. */
#pragma once

#include "core/machine/description/description.h"
#include "toolchain/recipe.h"

struct toolchain {
    struct module_builder builder; /* for struct modules; first, so that a pointer to it leads here */
    char *include_folder, *adapter_folder;
};

/* It takes the folders, which were allocated. */
struct toolchain toolchain_of(char *include_folder, char *adapter_folder);
void toolchain_free(struct toolchain *toolchain);

/* The path is that of a module, of C or C++ source, or of a folder of that. */
const struct module *toolchain_open(const struct toolchain *toolchain, struct modules *modules, const char *path,
                                    const struct recipe *recipe, struct error *error);
