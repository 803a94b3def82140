/* A file that takes the place of another only once it is complete. Until then it has no name where the file system
 * allows that, so nothing is left of it however the program ends. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

struct atomic_file {
    int file;                    /* open for reading and writing */
    char *name;                  /* as the caller gave it, for errors */
    char *path, *temporary_path; /* the second is NULL while it has no name */
};

/* Close it whether or not it opened; a zeroed one may be closed too. It replaces the file that a link leads to. */
bool atomic_file_open(struct atomic_file *output, const char *path, struct error *error);
bool atomic_file_write(struct atomic_file *output, const struct buffer *content, struct error *error);
bool atomic_file_publish(struct atomic_file *output, struct error *error);
void atomic_file_close(struct atomic_file *output);

/* Both of those. */
static inline bool atomic_file_fill(struct atomic_file *output, const struct buffer *content, struct error *error)
{
    return atomic_file_write(output, content, error) && atomic_file_publish(output, error);
}

/* All of them, but it follows no link at the end of the path. The file keeps its permissions. On failure, errno has
 * the cause. */
bool replace_file(const char *path, const struct buffer *content, struct error *error);
