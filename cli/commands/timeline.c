/* The CPI of every checkpoint over the run, with its cluster, as calibration found it. */
#include "cli/commands/commands.h"
#include "cli/reports/chart.h"
#include "cli/reports/json.h"
#include "cli/reports/terminal.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

enum { COLUMNS = 68, ROWS = 16 };

static double cpi_of(const struct workload *workload, size_t checkpoint)
{
    return calibration_row(workload, checkpoint)[COUNTER_CYCLES] /
           calibration_row(workload, checkpoint)[COUNTER_INSTRUCTIONS];
}

static uint64_t position_of(const struct workload *workload, size_t checkpoint)
{
    return workload->skipped_instructions + workload->checkpoints[checkpoint].place.start;
}

static double share_of(const struct workload *workload, size_t checkpoint)
{
    return workload->checkpoints[checkpoint].place.weight / (double)workload->instructions;
}

static void print_clusters(const struct workload *workload)
{
    printf("\n  %-7s  %11s  %12s  %8s  %8s\n", "cluster", "checkpoints", "instructions", "cycles", "cpi");
    double all_cycles = 0;
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        all_cycles += share_of(workload, i) * cpi_of(workload, i);
    for (size_t cluster = 0; cluster < workload->cluster_count; cluster++) {
        double share = 0, cycles = 0;
        size_t members = 0;
        for (size_t i = 0; i < workload->checkpoint_count; i++)
            if (workload->checkpoints[i].cluster == cluster) {
                members++;
                share += share_of(workload, i);
                cycles += share_of(workload, i) * cpi_of(workload, i);
            }
        printf("  %-7c  %11zu  %11.1f%%  %7.1f%%  %8.3f\n", 'a' + (int)cluster, members, 100 * share,
               100 * cycles / all_cycles, cycles / share);
    }
}

/* Each checkpoint is its cluster's letter. CPI is on a logarithmic scale, since slow phases can be a hundred times so.
 */
static void print_text(const struct workload *workload, const char *name)
{
    double low = INFINITY, high = 0;
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        low = fmin(low, cpi_of(workload, i) / 1.01);
        high = fmax(high, cpi_of(workload, i) * 1.01);
    }
    char grid[ROWS][COLUMNS];
    memset(grid, ' ', sizeof grid);
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        size_t row = (size_t)lround((ROWS - 1) *
                                    scale_position((struct scale){log(low), log(high), 1}, log(cpi_of(workload, i))));
        size_t column =
            (size_t)(COLUMNS * ((double)workload->checkpoints[i].place.start / (double)workload->instructions));
        grid[row][column] = (char)('a' + workload->checkpoints[i].cluster);
    }
    printf("%s on %s: CPI of %zu checkpoints, by cluster\n", name, workload->calibration.machine,
           workload->checkpoint_count);
    for (int row = ROWS - 1; row >= 0; row--)
        if (row % 3 == 0)
            printf("%8.3g ┤%.*s\n", low * pow(high / low, row / (ROWS - 1.0)), COLUMNS, grid[row]);
        else
            printf("%8s │%.*s\n", "", COLUMNS, grid[row]);
    printf("%10s%-*s%*s instructions\n", "", COLUMNS / 2,
           format_rounded((double)workload->skipped_instructions, "").text, COLUMNS / 2 - 13,
           format_rounded((double)region_end(workload), "").text);
    print_clusters(workload);
    text_note("  Note", name, NULL);
}

static void print_json(const struct workload *workload, const char *name)
{
    json_t *points = json_array();
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        json_array_append_new(points,
                              json_pack("{sI sI so so}", "position", (json_int_t)position_of(workload, i), "cluster",
                                        (json_int_t)workload->checkpoints[i].cluster, "weight",
                                        json_number(share_of(workload, i)), "cpi", json_number(cpi_of(workload, i))));
    json_print("result", name, NULL,
               json_pack("{so sI sI so}", "machine", json_text(workload->calibration.machine), "instructions",
                         (json_int_t)workload->instructions, "clusters", (json_int_t)workload->cluster_count,
                         "timeline", points));
}

static void print_csv(const struct workload *workload, const char *name)
{
    puts("position,cluster,weight,cpi,note");
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        printf("%lu,%zu,%.15g,%.15g,", position_of(workload, i), workload->checkpoints[i].cluster,
               share_of(workload, i), cpi_of(workload, i));
        csv_note(name, NULL);
    }
}

static bool plot(const struct workload *workload, const char *name, const char *path, struct error *error)
{
    struct chart chart = {.style = CHART_POINTS, .title = name, .x_label = "instructions", .y_label = "cpi"};
    for (size_t cluster = 0; cluster < workload->cluster_count; cluster++) {
        char series[] = "cluster a";
        series[strlen(series) - 1] += (char)cluster;
        for (size_t i = 0; i < workload->checkpoint_count; i++)
            if (workload->checkpoints[i].cluster == cluster)
                chart_add(&chart, series, (double)position_of(workload, i), interval_around(cpi_of(workload, i), NAN));
    }
    bool written = chart_write_svg(&chart, path, error);
    chart_free(&chart);
    return written;
}

static bool show_timeline(struct context *context, struct target *target, const struct description *machine,
                          struct error *error)
{
    const struct options *options = context->options;
    const struct workload *workload = &target->workload;
    if (target->live && (options->machines.count || options->settings.count))
        return reject(error,
                      "a timeline is from calibration, and \"%s\" was calibrated on %s; give the machine to setup",
                      target->name, workload->calibration.machine);
    if ((options->plot && !chart_check_path("--plot", options->plot, error)) ||
        !context_set_up(context, target, machine, error))
        return false;
    if (workload->whole)
        return reject(
            error,
            "\"%s\" is too short to have checkpoints; for a timeline, choose a shorter --window and give --checkpoints",
            target->name);
    terminal_clear_status();
    if (options->json)
        print_json(workload, target->name);
    else if (options->csv)
        print_csv(workload, target->name);
    else
        print_text(workload, target->name);
    return !options->plot || plot(workload, target->name, options->plot, error);
}

bool command_timeline(struct context *context, struct error *error)
{
    return context_for_one_target(context, show_timeline, error);
}
