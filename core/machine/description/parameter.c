#include "core/machine/description/parameter.h"

#include "base/allocate.h"
#include "base/suggest.h"

#include <string.h>
#include <strings.h>
#include <unistd.h>

static enum unit unit_of(const struct livesim_parameter *parameter)
{
    switch (parameter->type) {
    case LIVESIM_TYPE_BYTES: return UNIT_BYTES;
    case LIVESIM_TYPE_CYCLES: return UNIT_CYCLES;
    case LIVESIM_TYPE_NANOMETRES: return UNIT_NANOMETRES;
    case LIVESIM_TYPE_REAL: return UNIT_PLAIN;
    default: return UNIT_ENTRIES;
    }
}

void parameter_choices(const struct livesim_parameter *parameter, struct words *choices)
{
    if (parameter->type == LIVESIM_TYPE_CHOICE)
        words_split(choices, parameter->choices ? parameter->choices : "", '|');
}

static bool parse_choice(const struct livesim_parameter *parameter, const char *text, uint64_t *index,
                         struct error *error)
{
    struct words choices = {0};
    struct suggestion suggestion = {.typed = text};
    parameter_choices(parameter, &choices);
    for (*index = 0; *index < choices.count && strcasecmp(choices.items[*index], text) != 0; ++*index)
        suggestion_offer(&suggestion, choices.items[*index]);
    bool known = *index < choices.count || reject(error, "\"%s\" is not known%s", text, suggestion_hint(&suggestion));
    words_free(&choices);
    return known;
}

bool parameter_parse(const struct livesim_parameter *parameter, const char *text, union value *value,
                     struct error *error)
{
    bool real = parameter->type == LIVESIM_TYPE_REAL;
    *value = (union value){0};
    if (parameter_is_text(parameter))
        return true;
    if (parameter->type == LIVESIM_TYPE_BOOLEAN)
        return parse_boolean(text, &value->truth, error);
    if (parameter->type == LIVESIM_TYPE_CHOICE)
        return parse_choice(parameter, text, &value->whole, error);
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

static char *absolute_path(const struct node *node, const char *default_text)
{
    char *path = node && *node->text ? node_path(node) : copy_text(node ? "" : default_text);
    if (!*path || *path == '/')
        return path;
    char *folder = getcwd(NULL, 0),
         *whole = format_text("%s/%s", folder ? folder : ".", path + 2 * !strncmp(path, "./", 2));
    free(folder);
    free(path);
    return whole;
}

bool parameter_read(const struct node *mapping, const char *path, const struct livesim_parameter *parameter,
                    union value *value, struct error *error)
{
    const struct node *node = node_child(mapping, parameter->name);
    char *name = format_text("%s%s%s", path, *path ? "." : "", parameter->name);
    bool parsed = !node || node_expect(node, NODE_SCALAR, name, error);
    if (parsed && !(parsed = parameter_parse(parameter, node ? node->text : parameter->default_text, value, error)))
        error_prefix_at(error, node ? node->location : "the default", "%s", name);
    if (parsed && parameter->type == LIVESIM_TYPE_FILE)
        value->path = absolute_path(node, parameter->default_text);
    if (parsed && parameter->type == LIVESIM_TYPE_TEXT)
        value->text = copy_text(node ? node->text : parameter->default_text);
    free(name);
    return parsed;
}

struct short_text parameter_format_limit(const struct livesim_parameter *parameter, double limit)
{
    return format_exact(limit, unit_of(parameter));
}

char *parameter_format(const struct livesim_parameter *parameter, union value value)
{
    if (parameter->type < LIVESIM_TYPE_BOOLEAN)
        return copy_text(
            format_exact(parameter->type == LIVESIM_TYPE_REAL ? value.real : (double)value.whole, unit_of(parameter))
                .text);
    if (parameter_is_text(parameter))
        return copy_text(value.text);
    struct words choices = {0};
    parameter_choices(parameter, &choices);
    char *text = copy_text(choices.count ? choices.items[value.whole] : value.truth ? "true" : "false");
    words_free(&choices);
    return text;
}
