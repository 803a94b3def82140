/* The contents of a file that may be compressed with gzip, xz, bzip2 or zstd, as its first bytes tell. Messages leave
 * it to the caller to name the file. */
#pragma once

#include "base/error.h"

#include <stddef.h>
#include <stdint.h>

struct decompressor *decompressor_open(const char *path, struct error *error);
/* Gives fewer than `wanted` bytes only at the end, or on failure; `got` is set in either case. */
bool decompressor_read(struct decompressor *decompressor, uint8_t *bytes, size_t wanted, size_t *got,
                       struct error *error);
void decompressor_close(struct decompressor *decompressor);
