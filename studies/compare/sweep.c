#include "studies/compare/sweep.h"

#include "base/allocate.h"
#include "base/units.h"

#include <string.h>
#include <strings.h>

struct range {
    double from, to, step;
    bool multiplies;
    enum unit unit;
};

/* The unit is the first in which both ends can be read. */
static bool parse_ends(const char *from, const char *to, struct range *range, struct error *error)
{
    static const enum unit units[] = {UNIT_PLAIN, UNIT_ENTRIES, UNIT_BYTES, UNIT_HERTZ};
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (parse_real(from, range->unit = units[i], &range->from, error) &&
            parse_real(to, range->unit, &range->to, error))
            return true;
    return reject(error, "a range needs a number at each end, as in 32..512*2");
}

static bool parse_range(const char *text, struct range *range, struct error *error)
{
    const char *dots = strstr(text, ".."), *sign = dots + 2 + strcspn(dots + 2, "*+");
    char *from = format_text("%.*s", (int)(dots - text), text),
         *to = format_text("%.*s", (int)(sign - dots - 2), dots + 2);
    *range = (struct range){.step = 1, .multiplies = *sign == '*'};
    bool parsed = parse_ends(from, to, range, error) &&
                  (!*sign || parse_real(sign + 1, range->multiplies ? UNIT_PLAIN : range->unit, &range->step, error));
    free(to);
    free(from);
    if (parsed && range->from > range->to)
        return reject(error, "the range %s is empty; put the smaller end first", text);
    if (parsed && (range->multiplies ? range->step <= 1 || range->from <= 0 : range->step <= 0))
        return reject(
            error, "the range %s never advances; add more than 0, or multiply something above 0 by more than 1", text);
    return parsed;
}

static bool add_item(struct words *values, const char *text, struct error *error)
{
    if (!*text)
        return reject(error, "a value is empty; write a list such as 64,128 or a range such as 32..512*2");
    /* A plugin's path may have two dots too. */
    if (!strstr(text, "..") || strchr(text, '/')) {
        words_add(values, text);
        return true;
    }
    struct range range;
    if (!parse_range(text, &range, error))
        return false;
    for (double value = range.from; value <= range.to * (1 + 1e-12) && values->count <= MOST_SWEEP_POINTS;) {
        struct short_text spelt = format_exact(value, range.unit);
        char *space = strchr(spelt.text, ' ');
        if (space)
            memmove(space, space + 1, strlen(space));
        words_add(values, spelt.text);
        value = range.multiplies ? value * range.step : value + range.step;
    }
    return true;
}

bool values_add(struct words *values, const char *text, struct error *error)
{
    struct words items = {0};
    bool sound = true;
    words_split(&items, text, ',');
    for (size_t i = 0; sound && i < items.count; i++)
        sound = add_item(values, items.items[i], error);
    words_free(&items);
    return sound;
}

bool grid_add_any_axis(struct grid *grid, const char *text, struct error *error)
{
    size_t key_length = strcspn(text, "=");
    struct axis axis = {.key = format_text("%.*s", (int)key_length, text)};
    bool sound = true;
    for (size_t i = 0; i < grid->axis_count; i++)
        if (strcasecmp(grid->axes[i].key, axis.key) == 0)
            sound = reject(error, "this key is swept twice; put all its values in one list");
    sound = sound && values_add(&axis.values, text + key_length + (text[key_length] == '='), error);
    APPEND(grid->axes, grid->axis_count, axis);
    if (!sound)
        error_prefix(error, "%s", text);
    return sound;
}

bool grid_add_axis(struct grid *grid, const char *text, struct error *error)
{
    return grid_add_any_axis(grid, text, error) &&
           (grid_points(grid) <= MOST_SWEEP_POINTS ||
            reject(error, "%s: the sweep has more than the limit of %d points", text, MOST_SWEEP_POINTS));
}

void grid_free(struct grid *grid)
{
    for (size_t i = 0; i < grid->axis_count; i++) {
        free(grid->axes[i].key);
        words_free(&grid->axes[i].values);
    }
    free(grid->axes);
}

size_t grid_points(const struct grid *grid)
{
    size_t points = 1;
    for (size_t i = 0; i < grid->axis_count; i++)
        points *= grid->axes[i].values.count;
    return points;
}

size_t grid_coordinate(const struct grid *grid, size_t point, size_t axis)
{
    for (size_t later = grid->axis_count - 1; later > axis; later--)
        point /= grid->axes[later].values.count;
    return point % grid->axes[axis].values.count;
}

void grid_settings(const struct grid *grid, size_t point, size_t first_axis, struct words *settings)
{
    for (size_t i = first_axis; i < grid->axis_count; i++)
        words_print(settings, "%s=%s", grid->axes[i].key, grid->axes[i].values.items[grid_coordinate(grid, point, i)]);
}
