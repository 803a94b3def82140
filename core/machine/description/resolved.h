/* Writes a description out whole, as YAML that describes the same machine wherever it is read. */
#pragma once

#include "core/machine/description/description.h"

void resolved_write(const struct description *description, struct buffer *out);
