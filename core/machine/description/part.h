/* One part of a described machine: its plugin, and the value of every parameter. It borrows its module and its node. */
#pragma once

#include "core/machine/description/parameter.h"
#include "core/machine/metrics/structure.h"
#include "core/machine/modules/module.h"

struct part {
    char *name;              /* of the instance: "core", "l2", "l2.prefetcher" */
    char *path;              /* in a description: "core", "caches.l2", "caches.l2.prefetcher" */
    const struct node *node; /* NULL if the description left the part out */
    const struct module *module;
    union value *values; /* of the module's parameters */
    struct hash hash;    /* of the module, the values, and the files among them */

    /* These two are numbers of parts, or 0. */
    size_t next, level; /* of a cache level or a TLB; of an attached part */
    bool shared;
    bool shares_globals; /* with the other instances of its module that do */
    unsigned line_marks; /* the LIVESIM_LINE_ marks of the accesses that can reach it */

    /* What its plugin declared, without the counts; known once machine_check() has built it. On a machine with a power
     * model, each has its cost. */
    struct livesim_structure *structures;
    size_t structure_count;
};

struct description;

/* toolchain/ has one of these. */
struct module_builder {
    /* Reads the key `build` of a part, and if the part's plugin is given as source, sets its module. */
    bool (*build)(const struct module_builder *builder, struct part *part, enum livesim_kind kind,
                  const struct description *machine, struct modules *modules, struct error *error);
};

/* The part's key `build`, or NULL. A single value under that key is a parameter of the plugin instead. */
const struct node *build_of(const struct part *part);
/* The path of its plugin, which the caller frees; NULL if that is given by name. */
char *part_plugin_path(const struct part *part);
/* Adds the part and its place to the error with which its plugin failed to open. Returns false. */
bool part_blame_plugin(const struct part *part, const struct modules *modules, struct error *error);

/* Reads a part that has its names, of a machine that has the parts before it. `section` decides the default plugin. */
bool part_read(struct part *part, const char *section, enum livesim_kind kind, const struct node *node,
               const struct description *machine, struct modules *modules, struct error *error);
void part_free(struct part *part);

/* The keys that a part has besides its plugin's parameters, with spaces between them. */
const char *part_own_keys(enum livesim_kind kind);

/* The value of its parameter in that role, or 0 if it has none. */
uint64_t part_value(const struct part *part, enum livesim_role role);

uint64_t part_storage_bits(const struct part *part);
/* Its plugin and parameters, for people. The caller frees it. */
char *part_title(const struct part *part);
