/* Compiles a plugin that is given as one source file. The module is kept in the result cache, with a hash of every
 * file that went into it, and is compiled again when one of them, the command, the compiler or the host is another. */
#pragma once

#include "core/base/error.h"
#include "core/base/words.h"

bool is_source(const char *path);

/* Adds to `files` those that the module depends on but the system's, as far as they are known, whether or not it
 * compiles. */
bool compile_module(const char *path, const char *include_folder, struct buffer *module, struct words *files,
                    struct error *error);
