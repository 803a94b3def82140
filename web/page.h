/* Puts a page together as one document, with its styles and scripts inside. In a template, a line `<!-- insert NAME
 * -->` stands for a style sheet or a script: one of ours, or with a slash in its name one of the system's; or for the
 * `data`. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

#include <jansson.h>

/* Only scripts that were put in here can run in the result. `data` may be NULL for a template without it. */
bool page_assemble(const char *folder, const char *template, const json_t *data, struct buffer *out,
                   struct error *error);
