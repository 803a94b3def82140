/* Compiles a plugin that is given as one source file. The module is kept in the result cache, with a hash of every
 * file that went into it but the system's headers, so it is compiled again exactly when one of them has changed. */
#pragma once

#include "core/base/error.h"
#include "core/base/words.h"

bool is_source(const char *path);

/* Adds to `files` those that the module depends on, as far as they are known, whether or not it compiles. */
bool compile_module(const char *path, const char *include_folder, struct buffer *module, struct words *files,
                    struct error *error);
