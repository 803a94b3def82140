/* A plugin that the user names, fitted into a machine at a place that suits its kind. */
#pragma once

#include "cli/context.h"

struct plugin_placement {
    struct description machine;
    const struct part *part;
};

/* The operand is a name, a module, a source file, or a folder that `plugin new` made. NULL on failure. */
const struct module *plugin_placement_open_plugin(struct context *context, const char *operand, struct error *error);

/* Adds the places at which the user's machine has the plugin already. */
void plugin_placement_find_places(struct context *context, const struct module *module, struct words *places);

/* `place` is one of those, or NULL for the usual one. A --set without a dot is for the plugin itself. Free the machine
 * whether or not this succeeds. */
bool plugin_placement_make(struct plugin_placement *placement, struct context *context, const struct module *module,
                           const char *place, struct error *error);

/* Where in a description a plugin of this kind is usually put: "bpred", "caches.l2.prefetcher". */
const char *usual_place(enum livesim_kind kind);
