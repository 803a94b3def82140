/* The value of a plugin's parameter, to and from the text that people write. */
#pragma once

#include "base/units.h"
#include "base/yaml/node.h"

#include <livesim/plugin.h>

union value {
    uint64_t whole;
    double real;
    bool truth;
    char *path, *text; /* owned by whoever holds the value */
};

static inline bool parameter_is_whole(const struct livesim_parameter *parameter)
{
    return parameter->type < LIVESIM_TYPE_REAL || parameter->type == LIVESIM_TYPE_CHOICE;
}

static inline bool parameter_is_text(const struct livesim_parameter *parameter)
{
    return parameter->type == LIVESIM_TYPE_FILE || parameter->type == LIVESIM_TYPE_TEXT;
}

/* Checks the type and the range. It leaves a file to parameter_read(). */
bool parameter_parse(const struct livesim_parameter *parameter, const char *text, union value *value,
                     struct error *error);

/* From the mapping at `path` in a description; the default if the key is absent. */
bool parameter_read(const struct node *mapping, const char *path, const struct livesim_parameter *parameter,
                    union value *value, struct error *error);

/* The caller frees it. */
char *parameter_format(const struct livesim_parameter *parameter, union value value);
struct short_text parameter_format_limit(const struct livesim_parameter *parameter, double limit);
/* Adds nothing unless it is a choice. */
void parameter_choices(const struct livesim_parameter *parameter, struct words *choices);
