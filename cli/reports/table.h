/* Rows of text, printed in columns. A zeroed table is an empty one. */
#pragma once

#include "base/words.h"

struct table {
    struct words *rows;
    size_t count;
    bool has_open_row;
};

__attribute__((format(printf, 2, 3))) void table_add(struct table *table, const char *format, ...);
void table_end_row(struct table *table);
/* Frees it too. */
void table_print(struct table *table);
