#include "cli/reports/table.h"

#include "base/allocate.h"

#include <stdarg.h>
#include <stdio.h>

void table_add(struct table *table, const char *format, ...)
{
    char *cell;
    va_list arguments;
    va_start(arguments, format);
    int length = vasprintf(&cell, format, arguments);
    va_end(arguments);
    if (length < 0)
        out_of_memory();
    if (!table->has_open_row)
        APPEND(table->rows, table->count, (struct words){0});
    table->has_open_row = true;
    APPEND(table->rows[table->count - 1].items, table->rows[table->count - 1].count, cell);
}

void table_end_row(struct table *table)
{
    table->has_open_row = false;
}

/* In characters of UTF-8. */
static size_t width_of(const char *text)
{
    size_t width = 0;
    for (; *text; text++)
        width += (*text & 0xc0) != 0x80;
    return width;
}

void table_print(struct table *table)
{
    size_t *widths = NULL, columns = 0;
    for (const struct words *row = table->rows; row < table->rows + table->count; row++)
        for (size_t i = 0; i < row->count; i++) {
            if (i == columns)
                APPEND(widths, columns, 0);
            widths[i] = larger(widths[i], width_of(row->items[i]));
        }
    for (struct words *row = table->rows; row < table->rows + table->count; row++) {
        for (size_t i = 0; i < row->count; i++)
            printf("  %s%*s", row->items[i],
                   i + 1 < smaller(row->count, columns) ? (int)(widths[i] - width_of(row->items[i])) : 0, "");
        putchar('\n');
        words_free(row);
    }
    free(widths);
    free(table->rows);
}
