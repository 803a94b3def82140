#include "base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void error_set(struct error *error, enum error_kind kind, const char *format, ...)
{
    /* The arguments may point into the message that is being replaced. */
    struct error fresh = {.kind = kind};
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fresh.message, sizeof fresh.message, format, arguments);
    va_end(arguments);
    *error = fresh;
}

void error_prefix(struct error *error, const char *format, ...)
{
    char context[sizeof error->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);
    enum error_origin origin = error->origin;
    error_set(error, error->kind, "%s: %s", context, error->message);
    error->origin = origin;
}

void error_locate(struct error *error, const char *location)
{
    error_prefix(error, "%s", location);
    error->origin = strncmp(location, "--", 2) == 0 ? ORIGIN_COMMAND_LINE : ORIGIN_FILE;
}

void error_append(struct error *error, const char *format, ...)
{
    size_t used = strlen(error->message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message + used, sizeof error->message - used, format, arguments);
    va_end(arguments);
}
