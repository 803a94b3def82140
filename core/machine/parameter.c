#include "core/machine/parameter.h"

#include <stdio.h>

static enum unit unit_of(const struct livesim_parameter *parameter)
{
    switch (parameter->type) {
    case LIVESIM_TYPE_BYTES: return UNIT_BYTES;
    case LIVESIM_TYPE_CYCLES: return UNIT_CYCLES;
    case LIVESIM_TYPE_REAL: return UNIT_PLAIN;
    default: return UNIT_ENTRIES;
    }
}

bool parameter_parse(const struct livesim_parameter *parameter, const char *text, union value *value,
                     struct error *error)
{
    bool real = parameter->type == LIVESIM_TYPE_REAL;
    *value = (union value){0};
    if (parameter->type == LIVESIM_TYPE_BOOLEAN)
        return parse_boolean(text, &value->truth, error);
    if (real ? !parse_real(text, UNIT_PLAIN, &value->real, error)
             : !parse_whole(text, unit_of(parameter), &value->whole, error))
        return false;
    double number = real ? value->real : (double)value->whole;
    if (number < parameter->minimum || number > parameter->maximum)
        return reject(error, "%s is out of range; it goes from %s to %s", text,
                      parameter_format_limit(parameter, parameter->minimum).text,
                      parameter_format_limit(parameter, parameter->maximum).text);
    if (parameter->type == LIVESIM_TYPE_ENTRIES && value->whole & (value->whole - 1)) {
        double below = (double)(1UL << (63 - __builtin_clzll(value->whole)));
        return reject(error, "%s is not a power of two; use %s or %s", text, format_exact(below, UNIT_ENTRIES).text,
                      format_exact(2 * below, UNIT_ENTRIES).text);
    }
    return true;
}

struct short_text parameter_format_limit(const struct livesim_parameter *parameter, double limit)
{
    return format_exact(limit, unit_of(parameter));
}

struct short_text parameter_format(const struct livesim_parameter *parameter, union value value)
{
    struct short_text result;
    if (parameter->type != LIVESIM_TYPE_BOOLEAN)
        return format_exact(parameter->type == LIVESIM_TYPE_REAL ? value.real : (double)value.whole,
                            unit_of(parameter));
    snprintf(result.text, sizeof result.text, "%s", value.truth ? "true" : "false");
    return result;
}
