/* Reads a file that a person typed, which must be UTF-8. The caller frees the result, which has no byte-order mark. */
#pragma once

#include "base/error.h"

#include <stddef.h>

char *text_file_read(const char *path, size_t limit_bytes, struct error *error);
