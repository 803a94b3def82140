/* Writes a description out whole, as YAML that describes the same machine wherever it is read. */
#pragma once

#include "core/machine/description/description.h"

/* Where the folder of a pinned machine has the sources of its plugins. */
#define PINNED_SOURCES "sources/"

void resolved_write(const struct description *description, struct buffer *out);
