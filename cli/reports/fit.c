#include "cli/reports/fit.h"

#include "base/warnings.h"
#include "cli/reports/chart.h"
#include "cli/reports/json.h"
#include "cli/reports/table.h"
#include "cli/reports/terminal.h"

#include <gsl/gsl_statistics_double.h>
#include <math.h>
#include <stdio.h>

struct fitting {
    const struct exploration *exploration;
    const struct fit *fit;
    const struct measured_rows *measured;
};

/* Of the errors of some rows, without their signs. */
struct summary {
    size_t rows;
    double mean, median, worst;
};

static bool is_left_out(struct fitting fitting, size_t row)
{
    return !fitting.exploration->request->workloads[row].weight;
}

static double error_in(struct fitting fitting, size_t row, bool after)
{
    const struct fitted_row *own = &fitting.fit->rows[row];
    return (after ? own->after : own->before).value / fitting.measured->items[row].cycles - 1;
}

static struct summary summary_of(struct fitting fitting, bool left_out, bool after)
{
    double *errors = allocate(fitting.measured->count, sizeof *errors);
    struct summary summary = {0, NAN, NAN, NAN};
    for (size_t i = 0; i < fitting.measured->count; i++)
        if (is_left_out(fitting, i) == left_out)
            errors[summary.rows++] = fabs(error_in(fitting, i, after));
    if (summary.rows) {
        summary.mean = gsl_stats_mean(errors, 1, summary.rows);
        summary.worst = gsl_stats_max(errors, 1, summary.rows);
        summary.median = gsl_stats_median(errors, 1, summary.rows);
    }
    free(errors);
    return summary;
}

static void print_rows(struct fitting fitting, bool searched)
{
    struct table table = {0};
    static const char *const headings[] = {"program", "row", "measured", "simulated", "error", "before"};
    for (size_t i = 0; i < COUNT_OF(headings) - !searched; i++)
        table_add(&table, "%s", headings[i]);
    table_end_row(&table);
    for (size_t i = 0; i < fitting.measured->count; i++) {
        struct interval cycles = fitting.fit->rows[i].after;
        table_add(&table, "%s", fitting.measured->items[i].program);
        table_add(&table, is_left_out(fitting, i) ? "left out" : "fitted");
        table_add(&table, "%.0f", fitting.measured->items[i].cycles);
        table_add(&table, cycles.high > cycles.low ? "%.0f ± %.1f%%" : "%.0f", cycles.value,
                  50 * (cycles.high - cycles.low) / cycles.value);
        for (int after = 1; after >= !searched; after--)
            table_add(&table, "%+.1f%%", 100 * error_in(fitting, i, after));
        table_end_row(&table);
    }
    table_print(&table);
}

static void print_text(struct fitting fitting)
{
    const struct fit *fit = fitting.fit;
    print_rows(fitting, fit->designs);
    putchar('\n');
    for (int left_out = 0; left_out < 2; left_out++) {
        struct summary summary = summary_of(fitting, left_out, true);
        if (!summary.rows)
            continue;
        printf("Error on the %zu %s: mean %.1f%%, median %.1f%%, worst %.1f%%", summary.rows,
               left_out ? "left out" : "fitted", 100 * summary.mean, 100 * summary.median, 100 * summary.worst);
        printf(fit->designs ? "; the mean was %.1f%%.\n" : ".\n", 100 * summary_of(fitting, left_out, false).mean);
    }
    if (fit->designs)
        printf("\nThe best of %zu designs%s:\n", fit->designs,
               fit->is_exhausted ? ", after which --budget ended the search" : "");
    for (size_t axis = 0; axis < fit->best->settings.count; axis++)
        printf("  --set %s%s\n", fit->best->settings.items[axis],
               fit->is_idle[axis] ? "    (no fitted row depends on it)" : "");
}

static json_t *json_summary(struct summary summary)
{
    return json_pack("{sI so so so}", "rows", (json_int_t)summary.rows, "mean", json_number(summary.mean), "median",
                     json_number(summary.median), "worst", json_number(summary.worst));
}

static void print_json(struct fitting fitting)
{
    const struct fit *fit = fitting.fit;
    json_t *rows = json_array(), *idle = json_array();
    for (size_t i = 0; i < fitting.measured->count; i++)
        json_array_append_new(
            rows, json_pack("{so sb sf so sI so so}", "program", json_text(fitting.measured->items[i].program),
                            "left_out", is_left_out(fitting, i), "measured", fitting.measured->items[i].cycles,
                            "cycles", json_interval(fit->rows[i].after), "instructions",
                            (json_int_t)fit->rows[i].instructions, "error", json_number(error_in(fitting, i, true)),
                            "error_before", json_number(error_in(fitting, i, false))));
    for (size_t axis = 0; axis < fit->best->settings.count; axis++)
        if (fit->is_idle[axis])
            json_array_append_new(idle, json_text(fitting.exploration->space->grid.axes[axis].key));
    json_print("fit", NULL, &fitting.exploration->base.machine,
               json_pack("{so so sI sb so so so}", "best", json_settings(&fit->best->settings), "idle", idle, "designs",
                         (json_int_t)fit->designs, "converged", !fit->is_exhausted, "fitted",
                         json_summary(summary_of(fitting, false, true)), "left_out",
                         json_summary(summary_of(fitting, true, true)), "programs", rows));
}

static void print_csv(struct fitting fitting)
{
    char *settings = words_join(&fitting.fit->best->machine.settings, " ");
    puts("program,left_out,instructions,measured,simulated,error,error_before,set,note");
    for (size_t i = 0; i < fitting.measured->count; i++) {
        csv_text(fitting.measured->items[i].program, ',');
        printf("%s,%lu,%.0f,%.0f,%.6f,%.6f,", is_left_out(fitting, i) ? "true" : "false",
               fitting.fit->rows[i].instructions, fitting.measured->items[i].cycles, fitting.fit->rows[i].after.value,
               error_in(fitting, i, true), error_in(fitting, i, false));
        csv_text(settings, ',');
        csv_note(fitting.measured->items[i].program, NULL);
    }
    free(settings);
}

/* Cycles are divided by the instructions, so that long programs and short ones fit in one picture. */
static bool plot(struct fitting fitting, const char *path, struct error *error)
{
    struct chart chart = {.style = CHART_SCATTER,
                          .title = fitting.exploration->base.machine.name,
                          .x_label = "measured cycles an instruction",
                          .y_label = "simulated cycles an instruction"};
    double most = 0;
    for (size_t i = 0; i < fitting.measured->count; i++) {
        struct interval cycles = fitting.fit->rows[i].after;
        double count = (double)fitting.fit->rows[i].instructions, measured = fitting.measured->items[i].cycles / count;
        chart_add(&chart, is_left_out(fitting, i) ? "left out" : "fitted", measured,
                  (struct interval){cycles.value / count, cycles.low / count, cycles.high / count})
            ->label = fabs(error_in(fitting, i, true)) >= 0.15 ? fitting.measured->items[i].program : "";
        most = fmax(most, measured);
    }
    chart_add(&chart, "no error", 0, (struct interval){0, NAN, NAN});
    chart_add(&chart, "no error", most, (struct interval){most, NAN, NAN});
    chart.series[chart.series_count - 1].joined = true;
    bool written = chart_write_svg(&chart, path, error);
    chart_free(&chart);
    return written;
}

bool report_fit(const struct report *report, const struct exploration *exploration, const struct fit *fit,
                const struct measured_rows *measured, struct error *error)
{
    const double tolerance = 0.05;
    struct fitting fitting = {exploration, fit, measured};
    terminal_clear_status();
    for (size_t i = 0; i < measured->count; i++) {
        const struct measured_row *row = &measured->items[i];
        warnings_set_subject(row->program);
        if (row->instructions && fabs((double)fit->rows[i].instructions / row->instructions - 1) > tolerance)
            warning("%s: %s runs %lu instructions here, and %.0f were measured, so it is not quite the same program",
                    row->location, row->program, fit->rows[i].instructions, row->instructions);
    }
    (report->options->json ? print_json : report->options->csv ? print_csv : print_text)(fitting);
    if (report_is_text(report))
        text_note("Note", NULL, NULL);
    return !report->options->plot || plot(fitting, report->options->plot, error);
}
