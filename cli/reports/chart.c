#include "cli/reports/chart.h"

#include "base/allocate.h"

#include <math.h>
#include <string.h>

struct chart_point *chart_add(struct chart *chart, const char *series, double x, struct interval y)
{
    size_t index = 0;
    while (index < chart->series_count && strcmp(chart->series[index].name, series) != 0)
        index++;
    if (index == chart->series_count)
        APPEND(chart->series, chart->series_count, (struct series){.name = copy_text(series)});
    APPEND(chart->series[index].points, chart->series[index].count, (struct chart_point){.x = x, .y = y});
    return &chart->series[index].points[chart->series[index].count - 1];
}

void chart_free(struct chart *chart)
{
    for (size_t i = 0; i < chart->series_count; i++) {
        free(chart->series[i].name);
        free(chart->series[i].points);
    }
    free(chart->series);
    words_free(&chart->x_names);
}

struct scale scale_covering(double low, double high, unsigned most_steps)
{
    if (!(high > low)) {
        double middle = isfinite(low) ? low : 0, reach = middle > 0 ? middle / 100 : 1;
        low = fmax(middle - reach, 0);
        high = middle + reach;
    }
    double least = (high - low) / most_steps, power = pow(10, floor(log10(least)));
    double step = power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
    return (struct scale){step * floor(low / step + 1e-9), step * ceil(high / step - 1e-9), step};
}

struct scale chart_y_scale(const struct chart *chart, unsigned most_steps)
{
    double low = chart->reference > 0 ? chart->reference : INFINITY, high = chart->reference;
    for (const struct series *series = chart->series; series < chart->series + chart->series_count; series++)
        for (const struct chart_point *point = series->points; point < series->points + series->count; point++) {
            low = fmin(low, fmin(point->y.value, point->y.low));
            high = fmax(high, fmax(point->y.value, point->y.high));
        }
    return scale_covering(low, high, most_steps);
}

double scale_position(struct scale scale, double value)
{
    return fmin(fmax((value - scale.low) / (scale.high - scale.low), 0), 1);
}
