/* The value of a plugin's parameter, to and from the text that people write. */
#pragma once

#include "core/base/units.h"

#include <livesim/plugin.h>

union value {
    uint64_t whole;
    double real;
    bool truth;
};

/* Checks the type and the range. */
bool parameter_parse(const struct livesim_parameter *parameter, const char *text, union value *value,
                     struct error *error);

struct short_text parameter_format(const struct livesim_parameter *parameter, union value value);
struct short_text parameter_format_limit(const struct livesim_parameter *parameter, double limit);
