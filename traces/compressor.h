/* Writes a file under a temporary name, compressed as the end of its real name says, and renames it when it is whole.
 */
#pragma once

#include "base/error.h"

#include <stddef.h>

struct compressor *compressor_open(const char *path, struct error *error);
bool compressor_write(struct compressor *compressor, const void *bytes, size_t count, struct error *error);
bool compressor_finish(struct compressor *compressor, struct error *error);
/* Removes the temporary file, if it is still there. */
void compressor_close(struct compressor *compressor);
