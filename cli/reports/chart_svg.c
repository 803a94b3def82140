/* A chart as a self-contained SVG file. */
#include "base/allocate.h"
#include "base/host.h"
#include "cli/reports/chart.h"
#include "cli/reports/svg.h"

#include <errno.h>
#include <libgen.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

enum { LEFT = 80, RIGHT = 680, TOP = 48, BOTTOM = 400, HEIGHT = 460, LEGEND = RIGHT + 24, LEGEND_ROW = 20 };

struct drawing {
    const struct chart *chart;
    struct scale x, y;
    struct buffer out;
    struct box {
        double left, right, y;
    } * labels;
    size_t label_count;
};

static double x_of(const struct drawing *drawing, double x)
{
    return LEFT + (RIGHT - LEFT) * scale_position(drawing->x, x);
}

static double y_of(const struct drawing *drawing, double y)
{
    return BOTTOM - (BOTTOM - TOP) * scale_position(drawing->y, y);
}

static struct short_text tick(struct scale scale, long step)
{
    double value = scale.low + (double)step * scale.step;
    return scale.step >= 1e4 && scale.high < 1000 * scale.step ? format_rounded(value, "")
                                                               : format_exact(round(value * 1e9) / 1e9, UNIT_PLAIN);
}

static void draw_axes(struct drawing *drawing)
{
    const struct chart *chart = drawing->chart;
    const char *centred = "text-anchor=\"middle\"";
    for (long step = 0; step <= lround((drawing->y.high - drawing->y.low) / drawing->y.step); step++) {
        double y = y_of(drawing, drawing->y.low + (double)step * drawing->y.step);
        svg_line(&drawing->out, LEFT, y, RIGHT, y, step ? "#e4e4e4" : "#444444");
        svg_label(&drawing->out, LEFT - 8, y + 4, "text-anchor=\"end\"", tick(drawing->y, step).text);
    }
    for (size_t i = 0; i < chart->x_names.count; i += 1 + chart->x_names.count / 14)
        svg_label(&drawing->out, x_of(drawing, (double)i), BOTTOM + 20, centred, chart->x_names.items[i]);
    for (long step = 0; !chart->x_names.count && step <= lround((drawing->x.high - drawing->x.low) / drawing->x.step);
         step++)
        svg_label(&drawing->out, x_of(drawing, drawing->x.low + (double)step * drawing->x.step), BOTTOM + 20, centred,
                  tick(drawing->x, step).text);
    if (chart->reference > 0)
        svg_line(&drawing->out, LEFT, y_of(drawing, chart->reference), RIGHT, y_of(drawing, chart->reference),
                 "#444444");
    svg_label(&drawing->out, LEFT, 26, "font-size=\"15\" font-weight=\"bold\"", chart->title);
    svg_label(&drawing->out, (LEFT + RIGHT) / 2.0, BOTTOM + 44, centred, chart->x_label);
    svg_label(&drawing->out, -(TOP + BOTTOM) / 2.0, 20, "text-anchor=\"middle\" transform=\"rotate(-90)\"",
              chart->y_label);
}

static void draw_band(struct drawing *drawing, const struct series *series, const char *colour)
{
    buffer_print(&drawing->out, "<polygon fill=\"%s\" fill-opacity=\"0.18\" points=\"", colour);
    for (size_t i = 0; i < 2 * series->count; i++) {
        const struct chart_point *point = &series->points[i < series->count ? i : 2 * series->count - 1 - i];
        if (!isnan(point->y.low))
            buffer_print(&drawing->out, "%.1f,%.1f ", x_of(drawing, point->x),
                         y_of(drawing, i < series->count ? point->y.high : point->y.low));
    }
    buffer_print(&drawing->out, "\"/>\n");
}

/* Beside its point, toward the middle, and moved until it is clear of the others. */
static void place_label(struct drawing *drawing, double x, double y, const char *text)
{
    enum { ROW = 12, LETTER_WIDTH = 6, ASIDE = 7 };
    double width = LETTER_WIDTH * (double)strlen(text),
           left = x + ASIDE + width < RIGHT ? x + ASIDE : x - ASIDE - width;
    struct box box = {left, left + width, y};
    for (size_t i = 0; i < drawing->label_count;) {
        const struct box *other = &drawing->labels[i++];
        if (other->left < box.right && box.left < other->right && fabs(other->y - box.y) < ROW) {
            box.y += y < (TOP + BOTTOM) / 2.0 ? ROW / 2.0 : -ROW / 2.0;
            i = 0;
        }
    }
    if (box.y != y)
        svg_line(&drawing->out, x, y, left > x ? box.left : box.right, box.y, "#cccccc");
    svg_label(&drawing->out, left > x ? box.left : box.right, box.y + 4,
              left > x ? "font-size=\"11\"" : "font-size=\"11\" text-anchor=\"end\"", text);
    APPEND(drawing->labels, drawing->label_count, box);
}

static void draw_series(struct drawing *drawing, size_t index)
{
    const struct chart *chart = drawing->chart;
    const struct series *series = &chart->series[index];
    const char *colour = svg_colour(index);
    /* Points of several series at one name stand side by side. */
    double aside = chart->style == CHART_POINTS && chart->x_names.count
                       ? 0.6 * (((double)index + 0.5) / (double)chart->series_count - 0.5)
                       : 0;
    if (chart->style == CHART_BANDS)
        draw_band(drawing, series, colour);
    for (const struct chart_point *point = series->points; point < series->points + series->count; point++) {
        double x = x_of(drawing, point->x + aside), y = y_of(drawing, point->y.value);
        if ((chart->style < CHART_POINTS || series->joined) && point > series->points)
            svg_line(&drawing->out, x_of(drawing, point[-1].x), y_of(drawing, point[-1].y.value), x, y, colour);
        if (chart->style != CHART_BANDS && !isnan(point->y.low))
            buffer_print(&drawing->out, "<path d=\"M%.1f %.1fh8m-4 0V%.1fm-4 0h8\" stroke=\"%s\"/>\n", x - 4,
                         y_of(drawing, point->y.low), y_of(drawing, point->y.high), colour);
        if (chart->style != CHART_BANDS || series->count == 1)
            buffer_print(&drawing->out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%d\" fill=\"%s\"/>\n", x, y,
                         chart->x_names.count || point->label || series->joined ? 3 : 2, colour);
        if (point->label)
            place_label(drawing, x, y, point->label);
    }
    double row = TOP + (double)index * LEGEND_ROW;
    buffer_print(&drawing->out, "<circle cx=\"%d\" cy=\"%.1f\" r=\"4\" fill=\"%s\"/>\n", LEGEND, row, colour);
    svg_label(&drawing->out, LEGEND + 10, row + 4, "", series->name);
}

bool chart_check_path(const char *option, const char *path, struct error *error)
{
    char *folder = copy_text(path);
    bool writable = access(file_exists(path) ? path : dirname(folder), W_OK) == 0;
    free(folder);
    if (!ends_with(path, ".svg") && !ends_with(path, ".SVG"))
        return reject(error, "%s %s: plots are SVG, so end the name in .svg", option, path);
    return writable || reject(error, "%s %s: %s", option, path, strerror(errno));
}

bool chart_write_svg(const struct chart *chart, const char *path, struct error *error)
{
    struct drawing drawing = {
        .chart = chart, .x = {-0.5, (double)chart->x_names.count - 0.5, 1}, .y = chart_y_scale(chart, 7)};
    double first_x = chart->style == CHART_SCATTER ? INFINITY : 0, last_x = -first_x;
    size_t longest_name = 0;
    for (const struct series *series = chart->series; series < chart->series + chart->series_count; series++) {
        for (const struct chart_point *point = series->points; point < series->points + series->count; point++) {
            first_x = fmin(first_x, point->x);
            last_x = fmax(last_x, point->x);
        }
        longest_name = larger(longest_name, strlen(series->name));
    }
    if (!chart->x_names.count)
        drawing.x = scale_covering(first_x, last_x, 10);
    svg_begin(&drawing.out, LEGEND + 24 + longest_name * SVG_LETTER_WIDTH,
              larger(HEIGHT, TOP + chart->series_count * LEGEND_ROW));
    draw_axes(&drawing);
    for (size_t i = 0; i < chart->series_count; i++)
        draw_series(&drawing, i);
    free(drawing.labels);
    return svg_write(&drawing.out, path, error);
}
