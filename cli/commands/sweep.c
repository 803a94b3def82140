#include "studies/compare/sweep.h"
#include "base/allocate.h"
#include "cli/commands/commands.h"
#include "cli/reports/terminal.h"
#include "cli/study.h"
#include "studies/compare/compare.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { PLOT_CELLS = 24 };

static const char *const power_names[] = {"power.watts", "power.epi_pj", "power.edp", "power.area_mm2"};

struct row {
    struct interval value, speedup, power[COUNT_OF(power_names)];
    bool has_power;
    char note[sizeof((struct answer *)0)->note];
};

struct sweep {
    struct study study;
    struct grid grid;
    char *workload;   /* whose rows are being gathered */
    struct row *rows; /* by point */
    size_t row_count;
};

static void on_answer(struct study *study, size_t point, const struct answer *answer)
{
    struct sweep *sweep = (struct sweep *)study;
    if (!answer->final)
        return;
    struct row row = {.value = answer->values[answer->deciding_metric],
                      .speedup = answer_speedup(answer),
                      .has_power = answer->machine->power.module};
    for (size_t i = 0; i < COUNT_OF(power_names) && row.has_power; i++)
        row.power[i] = answer->values[metrics_index(answer->metrics, power_names[i])];
    memcpy(row.note, answer->note, sizeof row.note);
    APPEND(sweep->rows, sweep->row_count, row);
    free(sweep->workload);
    sweep->workload = copy_text(answer->workload);

    /* The first key runs along the chart, and each setting of the others is a line of its own. */
    struct words parts = {0};
    words_add(&parts, answer->workload);
    grid_settings(&sweep->grid, point, 1, &parts);
    char *series = words_join(&parts, " ");
    chart_add(&study->chart, series, (double)grid_coordinate(&sweep->grid, point, 0), row.value);
    free(series);
    words_free(&parts);
}

static int key_width(const struct axis *axis)
{
    size_t width = strlen(axis->key);
    for (size_t i = 0; i < axis->values.count; i++)
        width = larger(width, strlen(axis->values.items[i]));
    return (int)width;
}

static void print_interval(struct scale scale, struct interval interval)
{
    long middle = lround(scale_position(scale, interval.value) * (PLOT_CELLS - 1));
    long low = isnan(interval.low) ? middle : lround(scale_position(scale, interval.low) * (PLOT_CELLS - 1));
    long high = isnan(interval.high) ? middle : lround(scale_position(scale, interval.high) * (PLOT_CELLS - 1));
    for (long cell = 0; cell <= high; cell++)
        fputs(cell == middle ? "●" : cell == low ? "├" : cell == high ? "┤" : cell > low ? "─" : "·", stdout);
    putchar('\n');
}

/* Pads by characters, where printf would count the bytes of a "±". */
static void print_cell(const char *text, int width)
{
    printf("  %-*s", width + (strstr(text, "±") != NULL), text);
}

/* The keys themselves for SIZE_MAX. */
static void print_keys(const struct grid *grid, size_t point)
{
    for (size_t axis = 0; axis < grid->axis_count; axis++) {
        const struct axis *own = &grid->axes[axis];
        print_cell(point == SIZE_MAX ? own->key : own->values.items[grid_coordinate(grid, point, axis)],
                   key_width(own));
    }
}

/* The titles if there is no row. */
static void print_power_row(const struct sweep *sweep, const struct row *row)
{
    print_keys(&sweep->grid, row ? (size_t)(row - sweep->rows) : SIZE_MAX);
    for (size_t i = 0; i < COUNT_OF(power_names); i++)
        print_cell(row ? interval_text(row->power[i]).text : power_names[i], i + 1 < COUNT_OF(power_names) ? 19 : 0);
    putchar('\n');
}

static void print_power(const struct sweep *sweep)
{
    for (size_t point = 0, printed = 0; point < sweep->row_count; point++) {
        if (!sweep->rows[point].has_power)
            continue;
        if (!printed++)
            print_power_row(sweep, NULL);
        print_power_row(sweep, &sweep->rows[point]);
    }
}

static void print_table(const struct sweep *sweep)
{
    const struct grid *grid = &sweep->grid;
    const struct options *options = sweep->study.context->options;
    double low = INFINITY, high = 0;
    int width = (int)strlen(sweep->study.chart.y_label);
    for (const struct row *row = sweep->rows; row < sweep->rows + sweep->row_count; row++) {
        low = fmin(low, fmin(row->value.value, row->value.low));
        high = fmax(high, fmax(row->value.value, row->value.high));
        width = (int)larger((uint64_t)width, strlen(interval_text(row->value).text));
    }
    struct scale scale = scale_covering(low, high, 10);
    char *baseline = machine_title(&sweep->study.machines[0]), *workload = plain_text(sweep->workload, "");
    printf("%s, against %s, at %g%% confidence\n", workload, baseline, 100 * options->confidence);
    free(workload);
    free(baseline);
    print_keys(grid, SIZE_MAX);
    print_cell(sweep->study.chart.y_label, width);
    print_cell("speedup", 16);
    printf("  %-*.4g%*.4g\n", PLOT_CELLS / 2, scale.low, PLOT_CELLS / 2, scale.high);
    for (size_t point = 0; point < sweep->row_count; point++) {
        print_keys(grid, point);
        print_cell(interval_text(sweep->rows[point].value).text, width);
        print_cell(interval_text(sweep->rows[point].speedup).text, 16);
        fputs("  ", stdout);
        print_interval(scale, sweep->rows[point].value);
    }
    print_power(sweep);
    for (size_t point = 0; point < sweep->row_count; point++)
        if (*sweep->rows[point].note && (!point || strcmp(sweep->rows[point].note, sweep->rows[point - 1].note) != 0))
            printf("  Note, from row %zu: %s.\n", point + 1, sweep->rows[point].note);
    text_note("  Note", sweep->workload, NULL);
}

static void on_workload_end(struct study *study)
{
    struct sweep *sweep = (struct sweep *)study;
    terminal_clear_status();
    if (sweep->row_count && report_is_text(&study->context->report))
        print_table(sweep);
    sweep->row_count = 0;
}

static bool add_machines(struct sweep *sweep, struct error *error)
{
    const struct words *common = &sweep->study.context->options->settings;
    const char *name;
    bool sound = context_machine_name(sweep->study.context, &name, error) &&
                 study_add_machine(&sweep->study, name, common, error);
    for (size_t point = 0; sound && point < grid_points(&sweep->grid); point++) {
        struct words settings = {0};
        words_add_all(&settings, common);
        grid_settings(&sweep->grid, point, 0, &settings);
        sound = study_add_machine(&sweep->study, name, &settings, error);
        words_free(&settings);
    }
    return sound;
}

bool command_sweep(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    double precision = options->precision > 0 ? options->precision : DEFAULT_PRECISION;
    struct sweep sweep = {.study = {
                              .context = context,
                              /* The shape of the curve is in the differences, so they are held to half the width. */
                              .goal = {.precision = precision, .ratio_precision = precision / 2},
                              .paired = true,
                              .on_answer = on_answer,
                              .on_workload_end = on_workload_end,
                              .chart = {.style = CHART_LINES, .title = "A sweep, with confidence intervals"},
                          }};
    context->report.leaves_text_to_command = true;
    size_t axes = 0;
    bool done = true;
    for (; done && axes < options->operands.count && strchr(options->operands.items[axes], '='); axes++)
        done = grid_add_axis(&sweep.grid, options->operands.items[axes], error);
    if (!sweep.grid.axis_count)
        return reject(error, "sweep starts with what to vary, as in core.rob=64,128,256 or core.rob=32..512*2");
    sweep.study.chart.x_label = sweep.grid.axes[0].key;
    words_add_all(&sweep.study.chart.x_names, &sweep.grid.axes[0].values);
    done = done && add_machines(&sweep, error) && study_run(&sweep.study, axes, error);
    study_free(&sweep.study);
    grid_free(&sweep.grid);
    free(sweep.workload);
    free(sweep.rows);
    return done;
}
