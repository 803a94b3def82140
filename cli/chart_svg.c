/* A chart as a self-contained SVG file. */
#include "cli/chart.h"
#include "core/base/allocate.h"
#include "core/base/host.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

enum {
    LEFT = 80,
    RIGHT = 680,
    TOP = 48,
    BOTTOM = 400,
    HEIGHT = 460,
    LEGEND = RIGHT + 24,
    LEGEND_ROW = 20,
    LETTER_WIDTH = 8
};

/* Okabe and Ito's palette, which holds up for colour-blind readers, and four more. */
static const char *const colours[] = {"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9",
                                      "#000000", "#999933", "#882255", "#332288", "#888888", "#44aa99"};

struct drawing {
    const struct chart *chart;
    struct scale x, y;
    struct buffer out;
};

static double x_of(const struct drawing *drawing, double x)
{
    return LEFT + (RIGHT - LEFT) * scale_position(drawing->x, x);
}

static double y_of(const struct drawing *drawing, double y)
{
    return BOTTOM - (BOTTOM - TOP) * scale_position(drawing->y, y);
}

static void label(struct drawing *drawing, double x, double y, const char *attributes, const char *text)
{
    buffer_print(&drawing->out, "<text x=\"%.1f\" y=\"%.1f\" %s>", x, y, attributes);
    for (; *text; text++)
        if (strchr("<>&", *text))
            buffer_print(&drawing->out, "&#%d;", *text);
        else
            buffer_print(&drawing->out, "%c", (unsigned char)*text < ' ' ? '?' : *text);
    buffer_print(&drawing->out, "</text>\n");
}

static void line(struct drawing *drawing, double x1, double y1, double x2, double y2, const char *colour)
{
    buffer_print(&drawing->out, "<line x1=\"%.1f\" y1=\"%.1f\" x2=\"%.1f\" y2=\"%.1f\" stroke=\"%s\"/>\n", x1, y1, x2,
                 y2, colour);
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
        line(drawing, LEFT, y, RIGHT, y, step ? "#e4e4e4" : "#444444");
        label(drawing, LEFT - 8, y + 4, "text-anchor=\"end\"", tick(drawing->y, step).text);
    }
    for (size_t i = 0; i < chart->x_names.count; i += 1 + chart->x_names.count / 14)
        label(drawing, x_of(drawing, (double)i), BOTTOM + 20, centred, chart->x_names.items[i]);
    for (long step = 0; !chart->x_names.count && step <= lround((drawing->x.high - drawing->x.low) / drawing->x.step);
         step++)
        label(drawing, x_of(drawing, drawing->x.low + (double)step * drawing->x.step), BOTTOM + 20, centred,
              tick(drawing->x, step).text);
    if (chart->reference > 0)
        line(drawing, LEFT, y_of(drawing, chart->reference), RIGHT, y_of(drawing, chart->reference), "#444444");
    label(drawing, LEFT, 26, "font-size=\"15\" font-weight=\"bold\"", chart->title);
    label(drawing, (LEFT + RIGHT) / 2.0, BOTTOM + 44, centred, chart->x_label);
    label(drawing, -(TOP + BOTTOM) / 2.0, 20, "text-anchor=\"middle\" transform=\"rotate(-90)\"", chart->y_label);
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

static void draw_series(struct drawing *drawing, size_t index)
{
    const struct chart *chart = drawing->chart;
    const struct series *series = &chart->series[index];
    const char *colour = colours[index % COUNT_OF(colours)];
    /* Points of several series at one name stand side by side. */
    double aside = chart->style == CHART_POINTS && chart->x_names.count
                       ? 0.6 * (((double)index + 0.5) / (double)chart->series_count - 0.5)
                       : 0;
    if (chart->style == CHART_BANDS)
        draw_band(drawing, series, colour);
    for (const struct chart_point *point = series->points; point < series->points + series->count; point++) {
        double x = x_of(drawing, point->x + aside), y = y_of(drawing, point->y.value);
        if (chart->style != CHART_POINTS && point > series->points)
            line(drawing, x_of(drawing, point[-1].x), y_of(drawing, point[-1].y.value), x, y, colour);
        if (chart->style != CHART_BANDS && !isnan(point->y.low))
            buffer_print(&drawing->out, "<path d=\"M%.1f %.1fh8m-4 0V%.1fm-4 0h8\" stroke=\"%s\"/>\n", x - 4,
                         y_of(drawing, point->y.low), y_of(drawing, point->y.high), colour);
        if (chart->style != CHART_BANDS || series->count == 1)
            buffer_print(&drawing->out, "<circle cx=\"%.1f\" cy=\"%.1f\" r=\"%d\" fill=\"%s\"/>\n", x, y,
                         chart->x_names.count ? 3 : 2, colour);
    }
    double row = TOP + (double)index * LEGEND_ROW;
    buffer_print(&drawing->out, "<circle cx=\"%d\" cy=\"%.1f\" r=\"4\" fill=\"%s\"/>\n", LEGEND, row, colour);
    label(drawing, LEGEND + 10, row + 4, "", series->name);
}

bool chart_check_path(const char *path, struct error *error)
{
    char *folder = copy_text(path);
    bool writable = access(file_exists(path) ? path : dirname(folder), W_OK) == 0;
    free(folder);
    if (!ends_with(path, ".svg") && !ends_with(path, ".SVG"))
        return reject(error, "--plot %s: plots are SVG, so end the name in .svg", path);
    return writable || reject(error, "--plot %s: %s", path, strerror(errno));
}

bool chart_write_svg(const struct chart *chart, const char *path, struct error *error)
{
    struct drawing drawing = {
        .chart = chart, .x = {-0.5, (double)chart->x_names.count - 0.5, 1}, .y = chart_y_scale(chart, 7)};
    double last_x = 0;
    size_t longest_name = 0;
    for (const struct series *series = chart->series; series < chart->series + chart->series_count; series++) {
        last_x = fmax(last_x, series->points[series->count - 1].x);
        longest_name = larger(longest_name, strlen(series->name));
    }
    if (!chart->x_names.count)
        drawing.x = scale_covering(0, last_x, 10);
    size_t width = LEGEND + 24 + longest_name * LETTER_WIDTH,
           height = larger(HEIGHT, TOP + chart->series_count * LEGEND_ROW);
    buffer_print(&drawing.out,
                 "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%zu\" height=\"%zu\" viewBox=\"0 0 %zu %zu\" "
                 "font-family=\"sans-serif\" "
                 "font-size=\"13\" stroke-width=\"1.4\">\n<rect width=\"100%%\" height=\"100%%\" fill=\"white\"/>\n",
                 width, height, width, height);
    draw_axes(&drawing);
    for (size_t i = 0; i < chart->series_count; i++)
        draw_series(&drawing, i);
    buffer_print(&drawing.out, "</svg>\n");

    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    bool written = (file >= 0 && write_all(file, drawing.out.data, drawing.out.size)) ||
                   fail(error, "--plot %s: %s", path, strerror(errno));
    if (file >= 0)
        close(file);
    buffer_free(&drawing.out);
    return written;
}
