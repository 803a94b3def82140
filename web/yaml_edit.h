/* Changes one value in the text of a description, and leaves the comments and the layout as they are. */
#pragma once

#include "base/error.h"

/* `key` is a path as --set takes it. Returns the new text, which the caller frees, or NULL. */
char *yaml_edit(const char *text, const char *key, const char *value, struct error *error);
