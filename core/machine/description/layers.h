/* A machine's tree of settings: its file laid over those that it extends, and --set over that. */
#pragma once

#include "base/words.h"
#include "base/yaml/node.h"

#include <livesim/plugin.h>

/* `machine` is a path, or the name of a file in `bundled_folder`. Each setting is KEY=VALUE. The tree is the
 * caller's. The paths of the files that were read, or tried, are added to `files`. */
struct node *layers_read(const char *machine, const struct words *settings, const char *bundled_folder,
                         struct words *files, struct error *error);

/* The tree of the cores that have this layer of `per_core`. It is the caller's. */
struct node *layers_vary(const struct node *root, const struct node *layer);

/* A key at the top of a description that holds a part, or levels by name. */
struct section {
    const char *key;
    const char *default_plugin;
    enum livesim_kind kind;
    bool has_levels;
};

/* It starts with the parts that every machine has, in their order, and ends with one that has no key. */
extern const struct section sections[];

/* The plugin that a section has unless it names one; NULL if there is no such section. */
const char *default_plugin(const char *key);
