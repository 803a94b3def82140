/* The served folder, which is the working folder. Paths come from the network, so each is walked a name at a time, and
 * none may be hidden, a link, or lead upward. */
#pragma once

#include "base/error.h"
#include "base/words.h"

enum { FOLDER_FILE_LIMIT_BYTES = 1 << 20 };

/* Whether it is a plain file there. */
bool folder_check(const char *path, struct error *error);
/* As UTF-8, which the caller frees; or NULL. */
char *folder_read(const char *path, size_t limit_bytes, struct error *error);
/* Replaces the file at once, and keeps its permissions. */
bool folder_write(const char *path, const char *text, struct error *error);
/* Fails if it is there already, unless it `may_exist` as a folder. */
bool folder_make(const char *path, bool may_exist, struct error *error);
/* A folder with all that is in it. */
bool folder_remove(const char *path, struct error *error);

/* Descriptions and sources: all that the page may read and write. */
bool is_editable(const char *path);
/* Those and the libraries, down to a few levels. The folder named `except` is left out. */
void folder_list(struct words *paths, const char *except);
