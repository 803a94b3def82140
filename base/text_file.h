/* Reads a file that a person typed, however their editor saved it: UTF-8, UTF-16 or UTF-32, with or without a
 * byte-order mark, or else Windows-1252. The caller frees the result, which is UTF-8 without the mark. */
#pragma once

#include "base/error.h"

#include <stddef.h>

char *text_file_read(const char *path, size_t limit_bytes, struct error *error);
