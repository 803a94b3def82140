/* What is known of a plugin that is given as source, and the compilation that follows from that. */
#pragma once

#include "toolchain/compiler.h"

#include <livesim/plugin.h>

/* The places that ChampSim has for caches. */
enum level_role { ROLE_L1I, ROLE_L1D, ROLE_L2C, ROLE_LLC, ROLES };

struct geometry {
    uint64_t sets, ways, miss_registers, latency_cycles;
};

/* It owns its text. All may be zero. */
struct recipe {
    enum livesim_kind kind; /* that is wanted */
    struct words sources, include, flags;
    char *class_name;

    /* Of its machine. Other simulators' modules have these as constants. */
    uint64_t cores;
    enum level_role role;
    struct geometry own_level, levels[ROLES];
};

void recipe_free(struct recipe *recipe);

/* Whether the path is of source or of a folder, and not of a module. */
bool recipe_is_needed(const char *path);
/* Of all but its machine. */
struct hash recipe_key(const char *path, const struct recipe *recipe);

/* Finds the sources, and the adapter that they need. Adds to `files` what that depends on, whether or not it succeeds.
 * Free the compilation in any case. */
bool recipe_plan(const struct recipe *recipe, const char *path, const char *include_folder, const char *adapter_folder,
                 struct compilation *compilation, struct words *files, struct error *error);
