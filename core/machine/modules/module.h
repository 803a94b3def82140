/* Finding plugins and learning what they declare. A module is a private copy of a plugin's file, so the user can
 * rebuild it during a run. Its code runs only in disposable children: the descriptor is read by one and sent back. */
#pragma once

#include "core/machine/modules/recipe.h"

#include <livesim/plugin.h>

struct module {
    char *path;
    int copy; /* a sealed memory file */
    struct hash hash;
    bool *turns; /* in memory that its children share */
    bool bundled;
    bool pinned; /* its path is from the folder of a description that is being written */

    /* The descriptor without its functions. The tables have no end mark, and all text lives in `encoded`. */
    enum livesim_kind kind;
    const char *name, *summary;
    bool needs_timing, keeps_latest, untimed, uses_pipeline;
    bool hears_latencies;     /* a prefetcher that is told when its level's lines come */
    bool needs_warming_clock; /* see warming_clock.c */
    unsigned follows;
    struct livesim_parameter *parameters;
    struct livesim_counter *counters;
    size_t parameter_count, counter_count;
    struct buffer encoded;
};

/* Owns the modules that were opened through it, one for each file. */
struct modules {
    struct words folders;                  /* searched in order; the last has the bundled plugins */
    char *include_folder, *adapter_folder; /* for compiling those that are given as source */
    struct words files;                    /* all that were read, or tried, to open them */
    struct module **items;
    size_t count;
    struct opened_module {
        struct hash key; /* of a path and a recipe */
        const struct module *module;
    } * opened;
    size_t opened_count;
};

const struct module *modules_open_name(struct modules *modules, const char *name, enum livesim_kind kind,
                                       struct error *error);
/* The path is that of a module, of C or C++ source, or of a folder of that. */
const struct module *modules_open_path(struct modules *modules, const char *path, const struct recipe *recipe,
                                       struct error *error);
/* For a module that is in memory. The path only names it. */
const struct module *modules_open_content(struct modules *modules, const char *path, struct reader content,
                                          bool bundled, struct error *error);
/* The names of the plugins in the folders. */
void modules_list(const struct modules *modules, struct words *names);
bool modules_have(const struct modules *modules, const char *name);
/* Frees the modules and keeps the folders, so that each file is read anew. */
void modules_forget(struct modules *modules);
void modules_free(struct modules *modules);

/* What a user's module prints at its start, and at its end, is shown once for all the processes of a command. */
enum module_turn { TURN_TO_GREET, TURN_TO_REPORT, TURNS };

/* True for the first that asks. */
bool module_takes_turn(const struct module *module, enum module_turn turn);

/* NULL past the last kind. */
const char *kind_name(enum livesim_kind kind);
