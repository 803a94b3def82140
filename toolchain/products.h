/* What the compiler has made, kept in the result cache with a hash of all that went into it. An input is a file, whose
 * content counts, or a folder, whose list of names does. */
#pragma once

#include "base/hash.h"

#include <time.h>

/* Adds a regular file that is not yet there. */
void inputs_add_file(struct words *inputs, const char *path);
/* Adds each folder where a new header could take the place of one of the inputs. `said` is the output of the compiler
 * with -v, which has its search path. */
void inputs_add_folders(struct words *inputs, const char *said);

/* Adds the files of the product that it finds to `inputs`, even if one has changed. */
bool product_recall(struct hash key, struct buffer *product, struct words *inputs);
/* An input that was saved since `started` may not be the one that the compiler read, so then nothing is kept. */
void product_keep(struct hash key, const struct words *inputs, const struct buffer *product, struct timespec started);
/* Now, by the clock that files are stamped with. */
struct timespec product_clock(void);
