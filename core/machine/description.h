/* A machine, checked and complete: each part's plugin, every parameter's value, and how the levels connect. It borrows
 * its modules and owns the rest. */
#pragma once

#include "core/machine/module.h"
#include "core/machine/node.h"
#include "core/machine/parameter.h"

/* The cache levels follow the parts that every machine has. */
enum { PART_CORE, PART_BPRED, PART_BTB, PART_RAS, PART_INDIRECT, PART_MEMORY, FIRST_CACHE };

struct part {
    char *name;              /* of the instance: "core", "l2" */
    char *path;              /* in a description: "core", "caches.l2" */
    const struct node *node; /* NULL if the description left the part out */
    const struct module *module;
    union value *values; /* of the module's parameters */

    size_t next; /* of a cache level */
    bool shared;
    unsigned line_marks; /* the LIVESIM_LINE_ marks of the accesses that can reach it */
};

struct description {
    char *name;
    struct words settings;
    struct words files;
    struct node *root;
    double frequency_hertz;
    struct part *parts;
    size_t part_count, fetch_level, data_level;
};

/* Free the description whether or not it was read. */
bool description_read(struct description *description, const char *machine, const struct words *settings,
                      const char *bundled_folder, struct modules *modules, struct error *error);
void description_free(struct description *description);

/* The value of a whole-number parameter, or 0 if the part has none of that name. */
uint64_t part_whole(const struct part *part, const char *parameter);
/* Where a parameter was set, or else the part. */
const char *part_place(const struct description *description, const struct part *part, const char *parameter);

/* Of all that can affect a result: the values, the connections, and the plugins' binaries. */
struct hash description_hash(const struct description *description);

/* The size of the largest level. */
uint64_t description_cache_bytes(const struct description *description);
