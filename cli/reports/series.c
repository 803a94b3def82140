#include "cli/reports/series.h"

#include "base/allocate.h"
#include "cli/reports/json.h"
#include "cli/reports/terminal.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { NUMBER_WIDTH = 10, COUNT_WIDTH = 14 };

bool series_open(struct time_series *series, struct report *report, const struct description *machine,
                 struct error *error)
{
    const struct options *options = report->options;
    struct words names = {0};
    *series = (struct time_series){.report = report,
                                   .machine = machine,
                                   .chart = {.style = CHART_LINES, .title = "Over the run", .x_label = "instructions"}};
    metrics_list(machine, &series->metrics);
    for (size_t i = 0; i < options->series.count; i++)
        words_split(&names, options->series.items[i], ',');

    bool found = true, all = options->all || !report_is_text(report);
    for (size_t i = 0, index; found && i < names.count; i++)
        if ((found = metrics_find(&series->metrics, names.items[i] + strspn(names.items[i], " "), &index, error)))
            APPEND(series->columns, series->column_count, index);
    for (size_t i = 0; !names.count && i < series->metrics.count; i++)
        if (all || (series->metrics.items[i].headline && !series->metrics.items[i].total &&
                    !metric_is_constant(&series->metrics.items[i])))
            APPEND(series->columns, series->column_count, i);
    words_free(&names);
    if (!found) {
        error_prefix(error, "--metric: %s", machine->name);
        return false;
    }
    series->chart.y_label = series->metrics.items[series->columns[0]].name;
    return !options->plot || chart_check_path("--plot", options->plot, error);
}

void series_close(struct time_series *series)
{
    if (series->report)
        csv_end_open_row(series->report, "the run did not come to its end");
    chart_free(&series->chart);
    metrics_free(&series->metrics);
    free(series->columns);
}

void series_begin(struct time_series *series)
{
    series->position = series->cycle = 0;
}

static const struct metric *column(const struct time_series *series, size_t index)
{
    return &series->metrics.items[series->columns[index]];
}

static void print_text(const struct time_series *series, const double *counters)
{
    for (int heading = !series->position; heading >= 0; heading--) {
        if (heading)
            printf("%*s", COUNT_WIDTH, "start");
        else
            printf("%*lu", COUNT_WIDTH, series->position);
        for (size_t i = 0; i < series->column_count; i++) {
            const struct metric *metric = column(series, i);
            int width = (int)larger(strlen(metric->name), NUMBER_WIDTH);
            printf(" %*s", width,
                   heading ? metric->name
                           : interval_text((struct interval){metric_value(metric, counters), NAN, NAN}).text);
        }
        putchar('\n');
    }
}

static void print_csv(const struct time_series *series, const double *counters)
{
    if (!series->report->has_header) {
        printf("workload,start,start_cycle,instructions,");
        for (size_t i = 0; i < series->column_count; i++)
            csv_text(column(series, i)->name, ',');
        puts("note");
    }
    /* Only the last row of a run has its note, which is not known until then. */
    if (series->report->has_open_row)
        putchar('\n');
    series->report->has_header = series->report->has_open_row = true;
    csv_text(series->report->subject, ',');
    printf("%lu,%lu,%.0f", series->position, series->cycle, counters[COUNTER_INSTRUCTIONS]);
    for (size_t i = 0; i < series->column_count; i++)
        printf(",%.15g", metric_value(column(series, i), counters));
    putchar(',');
}

static void print_json(const struct time_series *series, const double *counters)
{
    json_t *values = json_object();
    for (size_t i = 0; i < series->column_count; i++)
        json_object_set_new(values, column(series, i)->name, json_number(metric_value(column(series, i), counters)));
    json_print("interval", series->report->subject, series->machine,
               json_pack("{sI sI sI so}", "start", (json_int_t)series->position, "start_cycle",
                         (json_int_t)series->cycle, "instructions", (json_int_t)counters[COUNTER_INSTRUCTIONS],
                         "values", values));
}

void series_add(void *argument, const double *counters)
{
    struct time_series *series = argument;
    const struct options *options = series->report->options;
    terminal_clear_status();
    (options->json ? print_json : options->csv ? print_csv : print_text)(series, counters);
    terminal_flush_results();
    if (options->plot)
        chart_add(&series->chart, series->report->subject, (double)series->position,
                  (struct interval){metric_value(column(series, 0), counters), NAN, NAN});
    series->position += (uint64_t)counters[COUNTER_INSTRUCTIONS];
    series->cycle += (uint64_t)counters[COUNTER_CYCLES];
}
