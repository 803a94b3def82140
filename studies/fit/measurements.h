/* The cycles that programs took on a real machine, from a CSV file as a person or a spreadsheet saved it. It owns its
 * rows. */
#pragma once

#include "base/error.h"

#include <stddef.h>

struct measured_rows {
    struct measured_row {
        char *program;               /* with any arguments after it */
        char *location;              /* for errors: "board.csv:4" */
        double cycles, instructions; /* the second is 0 unless the file has it */
    } * items;
    size_t count;
};

/* Free the rows whether or not they were read. */
bool measured_rows_read(struct measured_rows *rows, const char *path, struct error *error);
void measured_rows_free(struct measured_rows *rows);
