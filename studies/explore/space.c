#include "studies/explore/space.h"

#include "base/allocate.h"
#include "base/units.h"
#include "base/yaml/document.h"

#include <ctype.h>
#include <limits.h>
#include <math.h>
#include <string.h>
#include <strings.h>

enum { DEFAULT_FINALISTS = 6 };

static bool is_given(const struct node *node)
{
    return node && node->type != NODE_NULL;
}

/* A single value counts as a list of one. */
static size_t item_count(const struct node *node)
{
    return !is_given(node) ? 0 : node->type == NODE_LIST ? node->count : 1;
}

static const struct node *item_of(const struct node *node, size_t index)
{
    return node->type == NODE_LIST ? node->children[index] : node;
}

static bool located(const struct node *node, const char *name, struct error *error)
{
    error_prefix_at(error, node->location, "%s", name);
    return false;
}

static size_t find_axis(const struct space *space, const char *key)
{
    for (size_t i = 0; i < space->grid.axis_count; i++)
        if (strcasecmp(space->grid.axes[i].key, key) == 0)
            return i;
    return NO_AXIS;
}

static bool read_values(struct axis *axis, const struct node *node, struct error *error)
{
    struct words values = {0};
    bool sound = item_count(node) || reject_at(error, node->key_location, "%s has no values", axis->key);
    for (size_t i = 0; sound && i < item_count(node); i++) {
        const struct node *item = item_of(node, i);
        if (item->type == NODE_MAPPING && item->count)
            sound = reject_at(error, item->location,
                              "a value of %s has keys; list the plugins by name, and vary %s.KEY beside it", axis->key,
                              axis->key);
        if (!sound || !(sound = node_expect(item, NODE_SCALAR, axis->key, error)))
            break;
        if (strchr(item->text, '/'))
            APPEND(values.items, values.count, node_path(item));
        else
            sound = values_add(&values, item->text, error) || located(item, axis->key, error);
    }
    for (size_t i = 0; sound && i < values.count; i++)
        if (!words_contain(&axis->values, values.items[i]))
            words_add(&axis->values, values.items[i]);
    words_free(&values);
    return sound && (axis->values.count <= MOST_SWEEP_POINTS ||
                     reject_at(error, node->location, "%s has more than %d values", axis->key, MOST_SWEEP_POINTS));
}

/* Keys may be written with dots, or nested as in a machine's description. */
static bool read_parameters(struct space *space, const struct node *mapping, const char *prefix, struct error *error)
{
    bool sound = true;
    for (size_t i = 0; sound && i < mapping->count; i++) {
        const struct node *node = mapping->children[i];
        char *key = format_text("%s%s%s", prefix, *prefix ? "." : "", node->key);
        if (node->type == NODE_MAPPING && node->count) {
            sound = read_parameters(space, node, key, error);
        } else if (find_axis(space, key) != NO_AXIS) {
            sound = reject_at(error, node->key_location, "%s is given twice; put all its values in one list", key);
        } else if (strpbrk(key, ":=")) {
            sound = reject_at(error, node->key_location, "\"%s\" is not a key; write KEY: VALUES, with a space", key);
        } else {
            APPEND(space->grid.axes, space->grid.axis_count, (struct axis){.key = copy_text(key)});
            sound = read_values(&space->grid.axes[space->grid.axis_count - 1], node, error);
        }
        free(key);
    }
    return sound && (space->grid.axis_count <= MOST_PARAMETERS ||
                     reject_at(error, mapping->location, "there are more than %d parameters", MOST_PARAMETERS));
}

static size_t add_quantity(struct space *space, const char *name)
{
    size_t index = 0;
    while (index < space->quantities.count && strcasecmp(space->quantities.items[index], name) != 0)
        index++;
    if (index == space->quantities.count)
        words_add(&space->quantities, name);
    for (char *letter = space->quantities.items[index]; *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    return index;
}

static bool add_objective(struct space *space, const char *text, struct error *error)
{
    struct words words = {0};
    words_split_filled(&words, text, ' ');
    const char *name = words.count ? words.items[words.count - 1] : "", *way = words.count > 1 ? words.items[0] : "";
    bool more = *way ? choice_number("max|maximize|maximise", way)
                     : choice_number("ipc|uipc|speedup", name) || ends_with(name, ".uipc") ||
                           ends_with(name, ".accuracy") || ends_with(name, ".coverage");
    bool sound =
        ((words.count == 1 || (words.count == 2 && (more || choice_number("min|minimize|minimise", way)))) ||
         reject(error, "\"%s\" is not understood; write a metric, as in cpi, min power.edp or max ipc", text)) &&
        (space->objective_count < MOST_OBJECTIVES || reject(error, "there can be two; make the others constraints")) &&
        (add_quantity(space, name) == space->objective_count || reject(error, "%s is there twice", name));
    if (sound)
        space->signs[space->objective_count++] = more ? -1 : 1;
    words_free(&words);
    return sound;
}

/* A parameter may have any unit. NaN if it is no number. */
static double number_in(const char *text, bool any_unit)
{
    static const enum unit units[] = {UNIT_PLAIN, UNIT_ENTRIES, UNIT_BYTES, UNIT_HERTZ, UNIT_CYCLES, UNIT_NANOMETRES};
    struct error unheeded;
    double value;
    for (size_t i = 0; i < (any_unit ? COUNT_OF(units) : 2); i++)
        if (parse_real(text, units[i], &value, &unheeded))
            return value;
    return NAN;
}

static bool check_numbers(const struct space *space, size_t axis, struct error *error)
{
    for (size_t i = 0; axis != NO_AXIS && i < space->grid.axes[axis].values.count; i++)
        if (isnan(number_in(space->grid.axes[axis].values.items[i], true)))
            return reject(error, "%s has the value \"%s\", which cannot be compared", space->grid.axes[axis].key,
                          space->grid.axes[axis].values.items[i]);
    return true;
}

static char *trimmed(const char *text, size_t length)
{
    size_t start = strspn(text, " \t");
    while (length > start && isspace((unsigned char)text[length - 1]))
        length--;
    return format_text("%.*s", (int)(length - smaller(start, length)), text + start);
}

static bool check_contradiction(const struct space *space, const struct constraint *own, struct error *error)
{
    for (const struct constraint *other = space->constraints; other < own; other++)
        if (other->axis == own->axis && other->quantity == own->quantity && other->sign != own->sign &&
            other->other_axis == NO_AXIS && own->other_axis == NO_AXIS &&
            !(constraint_holds(own, other->limit, own->limit) && constraint_holds(other, own->limit, other->limit)))
            return reject(error, "\"%s\" contradicts \"%s\"", own->text, other->text);
    return true;
}

static bool add_constraint(struct space *space, const char *text, struct error *error)
{
    const char *sign = text + strcspn(text, "<>");
    if (!*sign || sign == text)
        return reject(error, "\"%s\" is not understood; write as in power.area_mm2 <= 20, with <, <=, > or >=", text);
    bool strict = sign[1] != '=';
    char *left = trimmed(text, (size_t)(sign - text)), *right = trimmed(sign + 2 - strict, strlen(sign + 2 - strict));
    struct constraint constraint = {
        .text = copy_text(text), .axis = find_axis(space, left), .sign = *sign == '<' ? 1 : -1, .strict = strict};
    bool on_parameter = constraint.axis != NO_AXIS;
    constraint.other_axis = on_parameter ? find_axis(space, right) : NO_AXIS;
    constraint.quantity = on_parameter ? 0 : add_quantity(space, left);
    constraint.limit = number_in(right, on_parameter);
    double bytes;
    if (!on_parameter && ends_with(left, "_bits") && ends_with(right, "B") &&
        parse_real(right, UNIT_BYTES, &bytes, error))
        constraint.limit = CHAR_BIT * bytes;
    APPEND(space->constraints, space->constraint_count, constraint);
    bool sound = (constraint.other_axis != NO_AXIS || constraint.limit >= 0 ||
                  (on_parameter ? reject(error, "\"%s\" is neither a number nor one of the parameters", right)
                                : reject(error,
                                         "%s is none of the parameters, so it is taken for a metric, whose limit is a "
                                         "number without a unit, and not \"%s\"",
                                         left, right))) &&
                 check_numbers(space, constraint.axis, error) && check_numbers(space, constraint.other_axis, error) &&
                 check_contradiction(space, &space->constraints[space->constraint_count - 1], error);
    free(right);
    free(left);
    return sound;
}

static bool read_list(struct space *space, const struct node *list,
                      bool (*add)(struct space *space, const char *text, struct error *error), struct error *error)
{
    for (size_t i = 0; i < item_count(list); i++) {
        const struct node *item = item_of(list, i);
        if (item->type != NODE_SCALAR)
            return reject_at(error, item->location, "%s is a list of texts, as in [%s]", list->key,
                             add == add_objective ? "cpi, min power.edp" : "power.area_mm2 <= 20");
        if (!add(space, item->text, error))
            return located(item, list->key, error);
    }
    return true;
}

unsigned choice_number(const char *choices, const char *word)
{
    struct words words = {0};
    unsigned number = 0;
    words_split(&words, choices, '|');
    for (size_t i = 0; word && i < words.count; i++)
        number = strcasecmp(words.items[i], word) == 0 ? (unsigned)i + 1 : number;
    words_free(&words);
    return number;
}

static bool read_choice(const struct node *node, const char *choices, unsigned *number, struct error *error)
{
    return !is_given(node) ||
           (node_expect(node, NODE_SCALAR, node->key, error) &&
            ((*number = choice_number(choices, node->text)) ||
             reject_at(error, node->location, "%s is one of %s, and not \"%s\"", node->key, choices, node->text)));
}

static bool read_count(const struct node *node, uint64_t *count, struct error *error)
{
    return !is_given(node) ||
           (node_expect(node, NODE_SCALAR, node->key, error) &&
            ((parse_whole(node->text, UNIT_COUNT, count, error) &&
              ((*count && *count <= MOST_DESIGNS) || reject(error, "it must be from 1 to %d", MOST_DESIGNS))) ||
             located(node, node->key, error)));
}

bool space_read(struct space *space, const char *path, const char *objective, struct error *error)
{
    struct node *root = document_read(path, error);
    const struct node *parameters = node_child(root, "parameters");
    struct words known = {0};
    unsigned search = SEARCH_UNSAID, screen = SCREEN_UNSAID;
    *space = (struct space){.path = copy_text(path), .finalists = DEFAULT_FINALISTS};
    words_split(&known, "parameters objectives constraints search screen budget finalists", ' ');
    bool sound = root && node_check_keys(root, &known, "a space", "key", error) &&
                 (!is_given(parameters) || (node_expect(parameters, NODE_MAPPING, "parameters", error) &&
                                            read_parameters(space, parameters, "", error))) &&
                 (space->grid.axis_count ||
                  reject(error, "%s: the space is empty; give it parameters: {core.rob: [64, 128]}", path)) &&
                 read_list(space, node_child(root, "objectives"), add_objective, error) &&
                 ((space->states_objectives = space->objective_count) || add_objective(space, objective, error)) &&
                 read_list(space, node_child(root, "constraints"), add_constraint, error) &&
                 read_choice(node_child(root, "search"), SEARCHES, &search, error) &&
                 read_choice(node_child(root, "screen"), SCREENS, &screen, error) &&
                 read_count(node_child(root, "budget"), &space->budget, error) &&
                 read_count(node_child(root, "finalists"), &space->finalists, error) &&
                 node_check_filled(root, " constraints ", error);
    space->search = search;
    space->screen = screen;
    words_free(&known);
    node_free(root);
    return sound;
}

void space_free(struct space *space)
{
    for (size_t i = 0; i < space->constraint_count; i++)
        free(space->constraints[i].text);
    free(space->constraints);
    words_free(&space->quantities);
    grid_free(&space->grid);
    free(space->path);
}

double space_size(const struct space *space)
{
    double size = 1;
    for (size_t i = 0; i < space->grid.axis_count; i++)
        size *= (double)space->grid.axes[i].values.count;
    return size;
}

bool constraint_holds(const struct constraint *constraint, double value, double limit)
{
    return constraint->sign * (value - limit) < 0 || (!constraint->strict && value == limit);
}

static double number_at(const struct space *space, size_t axis, const uint16_t *coordinates)
{
    return number_in(space->grid.axes[axis].values.items[coordinates[axis]], true);
}

bool constraint_admits(const struct space *space, const struct constraint *constraint, const uint16_t *coordinates)
{
    return constraint_holds(constraint, number_at(space, constraint->axis, coordinates),
                            constraint->other_axis == NO_AXIS ? constraint->limit
                                                              : number_at(space, constraint->other_axis, coordinates));
}
