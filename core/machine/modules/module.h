/* Finding plugins and learning what they declare. A module is a private copy of a plugin's file, so the user can
 * rebuild it during a run. Its code runs only in disposable children: the descriptor is read by one and sent back. */
#pragma once

#include "base/error.h"
#include "base/hash.h"

#include <livesim/plugin.h>

#define PORTING_ADVICE "port its source as \"Porting plugins\" in CHANGELOG.md says"

struct module {
    char *path;
    int copy; /* a sealed memory file */
    struct hash hash;
    bool *turns;               /* in memory that its children share */
    struct words sources;      /* the files and folders that it was compiled from, without the system's */
    bool bundled;              /* it goes by its name, and is the last to be suspected of a fault */
    bool pinned;               /* its path is from the folder of a description that is being written */
    size_t source_root_length; /* unless it is 0, that folder has its sources, without so much of the start of their
                                  paths */

    /* The descriptor without its functions. The tables have no end mark, and all text lives in `encoded`. */
    enum livesim_kind kind;
    const char *name, *summary;
    bool needs_timing, keeps_latest, untimed, uses_pipeline, forgets, no_hardware;
    bool self_contained, runs_ahead; /* as it declares, if its binary bears that out */
    bool hears_latencies;            /* a prefetcher that is told when its level's lines come */
    bool needs_warming_clock;        /* see warming_clock.c */
    unsigned follows;
    struct livesim_parameter *parameters;
    struct livesim_counter *counters;
    size_t parameter_count, counter_count;
    struct buffer encoded;
};

/* Owns the modules that were opened through it, one for each file. */
struct modules {
    struct words folders;                 /* searched in order; the last has the bundled plugins */
    const struct module_builder *builder; /* for those that are given as source; or NULL */
    struct words files;                   /* all that were read, or tried, to open them */
    struct module **items;
    size_t count;
    struct opened_module {
        struct hash key; /* of a path, or of a compilation */
        const struct module *module;
    } * opened;
    size_t opened_count;
};

const struct module *modules_open_name(struct modules *modules, const char *name, enum livesim_kind kind,
                                       struct error *error);
const struct module *modules_open_file(struct modules *modules, const char *path, struct error *error);
/* For a module that is in memory. The path only names it. */
struct module *modules_open_content(struct modules *modules, const char *path, struct reader content, bool bundled,
                                    struct error *error);
/* The first gives the module that the second was told of under this key, or NULL. */
const struct module *modules_recall(const struct modules *modules, struct hash key);
void modules_remember(struct modules *modules, struct hash key, const struct module *module);
/* The names of the plugins in the folders. */
void modules_list(const struct modules *modules, struct words *names);
bool modules_have(const struct modules *modules, const char *name);
/* Frees the modules and keeps the folders, so that each file is read anew. */
void modules_forget(struct modules *modules);
void modules_free(struct modules *modules);

static inline enum livesim_role parameter_role(const struct livesim_parameter *parameter)
{
    return (enum livesim_role)(parameter->role & ~LIVESIM_ONLY_TIMING);
}

/* NULL if it has none in that role. */
const struct livesim_parameter *module_parameter_in(const struct module *module, enum livesim_role role);

/* What a module prints at its start, and at its end, is shown once for all the processes of a command. */
enum module_turn { TURN_TO_GREET, TURN_TO_REPORT, TURNS };

/* True for the first that asks. */
bool module_takes_turn(const struct module *module, enum module_turn turn);

/* NULL past the last kind. */
const char *kind_name(enum livesim_kind kind);
