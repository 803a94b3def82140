/* Small services of the host: whole reads and writes, the clock, and the user's wish to stop. */
#pragma once

#include "base/error.h"
#include "base/words.h"

#include <sys/types.h>

/* These retry after signals and short transfers. On failure errno has the cause, or 0 for an early end of file. */
bool read_all(int descriptor, void *bytes, size_t count);
bool write_all(int descriptor, const void *bytes, size_t count);

void close_all_but(const int *descriptors, size_t count);

/* Appends a whole file to `content`. Any failure is the user's input, and the message starts with the path. */
bool read_file(const char *path, size_t limit_bytes, struct buffer *content, struct error *error);
bool file_exists(const char *path);
/* One that exists, and is no folder. */
bool is_file(const char *path);
bool same_file(const char *path, const char *other_path);
/* Whether one of the paths is the same file. */
bool files_contain(const struct words *paths, const char *path);
/* Those that are missing. The path is changed, and restored. */
void make_parent_folders(char *path, mode_t mode);
/* With all that is in it. It follows no link. On failure errno has the cause. */
bool remove_folder(const char *path);
/* Without links, or as it is if it cannot be resolved. The caller frees it. */
char *absolute_path(const char *path);
/* As a shell finds it, by PATH; or NULL. The caller frees it. */
char *find_on_path(const char *name);

double monotonic_seconds(void);
/* That this process has run for, since it began or was forked. */
double processor_seconds(void);

/* The first is safe in a signal handler. Long loops poll the second, and fail with ERROR_INTERRUPTED. */
void interrupt_request(void);
bool interrupt_requested(void);
/* Fails in that way if there has been a request. */
bool interrupt_check(struct error *error);
/* While it is set, a condition that holds counts as an interrupt too. */
void interrupt_set_condition(bool (*condition)(void *argument), void *argument);
