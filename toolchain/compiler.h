/* Compiles a plugin. What the compiler makes is kept in the result cache, with a hash of every file that went into it,
 * and is made again when one of them, the command, the compiler or the host is another. Of several sources, each is
 * compiled and kept by itself. */
#pragma once

#include "base/error.h"
#include "base/hash.h"

/* It owns its words. */
struct compilation {
    const char *path; /* by which the user knows it */
    struct words sources, flags;
    struct words first_flags; /* for the first source alone, and for the second if the first is apart */
    struct words prelude;     /* for those in C++ */
    struct words user_flags;  /* these come last, and may name more sources and libraries */
    bool is_adapted;          /* it was written for another simulator */
    bool first_is_apart;      /* that source includes none of the module's, and keeps its own standard of C++ */
    bool may_be_old;          /* its sources may be in a standard before C++17 */
};

void compilation_free(struct compilation *compilation);
struct hash compilation_key(const struct compilation *compilation);

bool is_source(const char *path);
bool is_header(const char *path);

/* Adds to `files` those that the module depends on but the system's, as far as they are known, whether or not it
 * compiles. */
bool compile_module(const struct compilation *compilation, struct buffer *module, struct words *files,
                    struct error *error);
