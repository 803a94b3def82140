/* Brings a module's code into this process. A module that may have globals is loaded from a new copy each time. */
#pragma once

#include "core/machine/modules/module.h"

/* A descriptor and its functions in this release's layout, whichever header the plugin was built against. */
struct loaded_plugin {
    struct livesim_plugin plugin;
    struct module_copy *copy; /* NULL for a self-contained module, which stays for good */
    union {
        struct livesim_core_functions core;
        struct livesim_direction_functions direction;
        struct livesim_target_functions target;
        struct livesim_memory_functions memory;
        struct livesim_replacement_functions replacement;
        struct livesim_prefetcher_functions prefetcher;
        struct livesim_power_functions power;
        struct livesim_directory_functions directory;
        struct livesim_interconnect_functions interconnect;
        struct livesim_frontend_functions frontend;
        struct livesim_memdep_functions memdep;
        struct livesim_pages_functions pages;
    };
};

/* With a `sharer`, which is of the same module, it has that one's globals. */
bool module_load(const struct module *module, const struct loaded_plugin *sharer, struct loaded_plugin *loaded,
                 struct error *error);
void module_unload(struct loaded_plugin *loaded);
