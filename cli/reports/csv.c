/* Results as CSV, with a row for each metric, so that the columns are the same for every machine. */
#include "cli/reports/view.h"

#include "base/warnings.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void csv_text(const char *text, char end)
{
    char *cell = plain_text(text, "\t\r\n");
    /* A spreadsheet would take a cell that starts like this for a formula. */
    bool formula = *cell && strchr("=+-@\t\r", *cell), quoted = strpbrk(cell, ",\"\r\n");
    fputs(quoted ? "\"" : "", stdout);
    fputs(formula ? "'" : "", stdout);
    for (const char *at = cell; *at; at++)
        printf(*at == '"' ? "%c\"" : "%c", *at);
    printf(quoted ? "\"%c" : "%c", end);
    free(cell);
}

void csv_note(const char *subject, const char *own)
{
    char *note = warnings_note(subject, own);
    csv_text(note, '\n');
    free(note);
}

void csv_end_open_row(struct report *report, const char *note)
{
    if (report->has_open_row)
        csv_note(report->subject, note);
    report->has_open_row = false;
}

static void print_real(double real, char end)
{
    if (isfinite(real))
        printf("%.15g", real);
    putchar(end);
}

static void print_header(struct report *report, const char *header)
{
    if (!report->has_header)
        puts(header);
    report->has_header = true;
}

void csv_answer(struct report *report, const struct answer *answer)
{
    /* A time series has columns of its own, and takes the place of the results. */
    if (answer->final)
        csv_end_open_row(report, answer->note);
    if (!answer->final || report->has_series)
        return;
    print_header(report,
                 "workload,machine,set,method,seed,instructions,samples,converged,seconds,metric,value,low,high,"
                 "version,machine_hash,workload_hash,command,note");
    struct short_text machine = hash_text(description_hash(answer->machine));
    struct buffer command = {0};
    buffer_print(&command, "%s", report->options->command);
    for (char **word = report->options->arguments; *word; word++)
        buffer_print(&command, " %s", *word);
    char *settings = words_join(&answer->machine->settings, " ");
    for (size_t i = 0; i < answer->metrics->count; i++) {
        csv_text(answer->workload, ',');
        csv_text(answer->machine->name, ',');
        csv_text(settings, ',');
        printf("%s,%lu,%lu,%zu,%s,%.4f,", answer->method, answer->seed, answer->instructions, answer->samples,
               answer->converged ? "true" : "false", answer->seconds);
        csv_text(answer->metrics->items[i].name, ',');
        print_real(answer->values[i].value, ',');
        print_real(answer->values[i].low, ',');
        print_real(answer->values[i].high, ',');
        printf("%s,%s,%s,", PACKAGE_VERSION, machine.text, hash_text(answer->origin).text);
        csv_text((char *)command.data, ',');
        csv_note(answer->workload, answer->note);
    }
    free(settings);
    buffer_free(&command);
}

void csv_workload(struct report *report, const char *name, const struct workload *workload, uint64_t bytes)
{
    print_header(report, "workload,instructions,checkpoints,clusters,bytes,command,note");
    csv_text(name, ',');
    printf("%lu,%zu,%zu,%lu,", workload->instructions, workload->checkpoint_count, workload->cluster_count, bytes);
    csv_text(workload->command, ',');
    char *warnings = words_join(&workload->warnings, "; ");
    csv_note(name, warnings);
    free(warnings);
}
