/* The names of an executable's functions, by the guest's addresses. A table owns them. */
#pragma once

#include "base/bytes.h"

struct symbols {
    struct symbol {
        uint64_t start, end;
        char *name; /* as it is linked */
        int rank;   /* among the names of one address */
    } * items;      /* in order of address */
    size_t count;
};

/* Adds those of an ELF file that lies `distance` from where it would be loaded alone. A stripped or damaged file has
 * none. A zeroed table is an empty one. */
void symbols_add(struct symbols *symbols, const struct buffer *image, uint64_t distance);
void symbols_free(struct symbols *symbols);

/* NULL if none covers the address. */
const struct symbol *symbols_find(const struct symbols *symbols, uint64_t address);

/* The caller frees what these return. The first is the name as in the source, without parameters. The second is
 * "main+0x12", or the number if no symbol covers it. */
char *symbol_title(const struct symbol *symbol);
char *symbols_place(const struct symbols *symbols, uint64_t address);

void symbols_encode(const struct symbols *symbols, struct buffer *out);
void symbols_decode(struct symbols *symbols, struct reader in);
