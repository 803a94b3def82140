/* Errors as values. A function that can fail returns false (or NULL) and fills the caller's `struct error`. */
#pragma once

#include <stdbool.h>

enum error_kind {
    ERROR_FAILED = 1,  /* the request was sound, but could not be carried out */
    ERROR_BAD_INPUT,   /* the user has to change an option or a file */
    ERROR_CRASHED,     /* a plugin or a child died, which a debugger could look into */
    ERROR_KILLED,      /* a child was ended from outside, so its work may succeed another time */
    ERROR_INTERRUPTED, /* the user asked to stop */
};

/* Where the user gave what caused it. */
enum error_origin { ORIGIN_UNKNOWN, ORIGIN_FILE, ORIGIN_COMMAND_LINE };

struct error {
    enum error_kind kind;
    enum error_origin origin;
    char message[4096]; /* room for a compiler's first complaints */
};

__attribute__((format(printf, 3, 4))) void error_set(struct error *error, enum error_kind kind, const char *format,
                                                     ...);

/* Puts "CONTEXT: " before the message. */
__attribute__((format(printf, 2, 3))) void error_prefix(struct error *error, const char *format, ...);

/* The same with a location, which is an option or a place in a file, and becomes its origin. */
void error_locate(struct error *error, const char *location);

__attribute__((format(printf, 2, 3))) void error_append(struct error *error, const char *format, ...);

static inline bool error_result(void)
{
    return false;
}

/* All evaluate to false, for `return fail(error, ...)`. */
#define fail(error, ...) (error_set(error, ERROR_FAILED, __VA_ARGS__), error_result())
#define reject(error, ...) (error_set(error, ERROR_BAD_INPUT, __VA_ARGS__), error_result())
#define reject_at(error, location, ...) \
    (error_set(error, ERROR_BAD_INPUT, __VA_ARGS__), error_locate(error, location), error_result())
#define error_prefix_at(error, location, ...) (error_prefix(error, __VA_ARGS__), error_locate(error, location))

/* Warnings do not stop the work, so they go to a handler that the front end installs, and into the answers as
 * warnings.h says. */
void warning_set_handler(void (*handler)(const char *message));
__attribute__((format(printf, 1, 2))) void warning(const char *format, ...);
