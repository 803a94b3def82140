/* A chart of values with intervals, and the scale that its drawings share. A chart owns its series and their names. */
#pragma once

#include "base/words.h"
#include "core/sampling/events.h"

enum chart_style {
    CHART_BANDS, /* a line within its interval, for an estimate over time */
    CHART_LINES, /* points with error bars, joined */
    CHART_POINTS,
    CHART_SCATTER, /* the same, where x need not start at 0 or rise */
};

struct chart_point {
    double x;
    struct interval y;
    const char *label; /* borrowed, or NULL */
};

struct series {
    char *name;
    struct chart_point *points;
    size_t count;
    bool joined; /* by a line, though the style has none */
};

struct chart {
    enum chart_style style;
    const char *title, *x_label, *y_label;
    struct words x_names; /* if there are any, x is an index among them */
    double reference;     /* a level to mark, or 0 */
    struct series *series;
    size_t series_count;
};

/* Adds to the series of that name, which is made if need be. */
struct chart_point *chart_add(struct chart *chart, const char *series, double x, struct interval y);
void chart_free(struct chart *chart);

/* Round ends and a round step that cover a range. */
struct scale {
    double low, high, step;
};

struct scale scale_covering(double low, double high, unsigned most_steps);
struct scale chart_y_scale(const struct chart *chart, unsigned most_steps);
/* From 0 at the low end to 1 at the high, and no further. */
double scale_position(struct scale scale, double value);

/* Fails at once if the file could not be written later. */
bool chart_check_path(const char *option, const char *path, struct error *error);
bool chart_write_svg(const struct chart *chart, const char *path, struct error *error);
