#include "cli/reports/report.h"

#include "base/json_text.h"
#include "cli/reports/terminal.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static void on_activity(struct listener *listener, const struct activity *activity)
{
    struct report *report = (struct report *)listener;
    if (report->options->json && report->options->progress)
        json_activity(report, activity);
    text_activity(report, activity);
}

static void on_answer(struct listener *listener, const struct answer *answer)
{
    struct report *report = (struct report *)listener;
    const struct options *options = report->options;
    if (report->muted)
        return;
    bool streams_to_terminal = options->json && isatty(STDOUT_FILENO);
    *report->estimate = '\0';
    if (answer->final || streams_to_terminal)
        terminal_clear_status();
    else
        text_live_line(report, answer);

    if (options->json || report->events)
        json_answer(report, answer);
    if (options->csv)
        csv_answer(report, answer);
    else if (!options->json && !report->leaves_text_to_command)
        text_answer(report, answer);
    terminal_flush_results();
    if (answer->final && *answer->note && !report_is_text(report)) {
        char *message = format_text("%s: %s", answer->workload, answer->note);
        terminal_message("", message);
        free(message);
    }
}

char *plain_text(const char *text, const char *kept)
{
    json_t *valid = json_text(text);
    char *plain = copy_text(json_string_value(valid));
    json_decref(valid);
    for (char *at = plain; *at; at++) {
        if (((unsigned char)*at < ' ' || *at == 0x7f) && !strchr(kept, *at))
            *at = '?';
        /* XML has no place for these two either. */
        if (starts_with(at, "\xef\xbf\xbe") || starts_with(at, "\xef\xbf\xbf"))
            memset(at, '?', 3);
    }
    return plain;
}

void report_open(struct report *report, const struct options *options)
{
    *report = (struct report){
        .listener = {.on_activity = on_activity, .on_answer = on_answer}, .options = options, .subject = ""};
}

void report_workload(struct report *report, const char *name, const struct workload *workload, uint64_t bytes)
{
    terminal_clear_status();
    if (report->options->json)
        json_workload(name, workload, bytes);
    else if (report->options->csv)
        csv_workload(report, name, workload, bytes);
    else
        text_workload(report, name, workload, bytes);
}
