/* A program to run: its executable, read into memory and checked, with its arguments and environment. It owns all of
 * them, so that it can be stored and run again after the file has changed or gone. */
#pragma once

#include "core/base/error.h"
#include "core/base/words.h"

struct program {
    char *path;  /* absolute */
    char *alias; /* if not NULL, what the guest is told that its path is */
    struct words arguments, environment;
    struct buffer image;
};

/* Sets `path` and `image`, if the file is an executable that can run here. */
bool program_read(struct program *program, const char *path, struct error *error);
void program_free(struct program *program);

void program_encode(const struct program *program, struct buffer *out);
void program_decode(struct program *program, struct reader *in);
