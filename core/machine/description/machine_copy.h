/* A checked machine description, sent to where its files are not. The files among its parameters go with it, and its
 * modules are named by their hashes. Both ends are the same executable, so structs travel as they are. */
#pragma once

#include "core/machine/description/description.h"

void machine_copy_encode(const struct description *description, struct buffer *out);

/* It owns its description and its files, and borrows its modules. */
struct machine_copy {
    struct description description;
    int *files;
    size_t file_count;
};

typedef const struct module *module_finder(void *context, struct hash hash, const char *path, bool bundled,
                                           struct error *error);

/* Fails unless it comes out with the original's hash and counters. Free it in any case. */
bool machine_copy_decode(struct machine_copy *machine_copy, struct reader in, module_finder *find, void *context,
                         struct error *error);
void machine_copy_free(struct machine_copy *machine_copy);

/* The same for one part, whose module is known. It comes out as the only part of a copy. */
void part_copy_encode(const struct part *part, struct buffer *out);
bool part_copy_decode(struct machine_copy *copy, struct reader in, const struct module *module, struct error *error);
