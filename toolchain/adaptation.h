/* Recognises a module that was written for another simulator, and has it compiled with an adapter.
 *
 * The adapter's source includes the module's main file, and learns the rest from macros:
 *   LIVESIM_MODULE_FILE, _CLASS, _NAME and _KIND
 *   LIVESIM_HOOKS   the names of the hooks that do anything, and of the services that it uses, between spaces
 *   LIVESIM_CORES */
#pragma once

#include "toolchain/recipe.h"
#include "toolchain/source_text.h"

enum style { STYLE_OWN, STYLE_CHAMPSIM, STYLE_CLASSIC, STYLE_CBP, STYLE_CBP2016 };

enum style style_of(const struct source_texts *texts);
/* Whether the machine gives this macro of the older ChampSim its value, as it does to LLC_SET. */
bool is_geometry_macro(const char *name);

/* Adds to a compilation that has its sources, and to their texts. Fails for a hook that would never be called. */
bool adapt(struct source_texts *texts, const struct recipe *recipe, const char *adapter_folder,
           struct compilation *compilation, struct error *error);
