/* What the three forms of output (text, JSON and CSV) know of the command, and what each offers to report.c. */
#pragma once

#include "cli/options.h"
#include "core/checkpoint/workload.h"
#include "core/sampling/events.h"

#include <jansson.h>

struct report {
    struct listener listener;
    const struct options *options;
    const char *subject; /* the name of what is being worked on */
    bool has_header, has_series;
    bool has_open_row;           /* the latest row of a series in CSV still lacks its note */
    bool muted;                  /* the answers that come are out of date */
    bool leaves_text_to_command; /* the command prints a table of its own, and this shows only the live line */
    struct activity last_activity;
    char estimate[160];  /* the latest that is not final, to show beside the history's progress */
    double told_seconds; /* when an activity last was, in JSON */
    json_t *events;      /* for --report: all of them so far; otherwise NULL */
};

static inline bool report_is_text(const struct report *report)
{
    return !report->options->json && !report->options->csv;
}

/* "hp with core.rob=128". The caller frees it. */
char *machine_title(const struct description *machine);
/* A copy of a user's text that is UTF-8, and has ? for each control character that is not among `kept`. */
char *plain_text(const char *text, const char *kept);
/* "0.5130 ± 0.0101" */
struct short_text interval_text(struct interval interval);

/* Prints a cell, and the character that ends it. */
void csv_text(const char *text, char end);
/* Ends a row with its note, as warnings_note() makes it. */
void csv_note(const char *subject, const char *own);
/* The same for the open row of a series, if there is one. */
void csv_end_open_row(struct report *report, const char *note);

extern const char *const stage_names[];

void text_activity(struct report *report, const struct activity *activity);
void text_live_line(struct report *report, const struct answer *answer);
void text_answer(struct report *report, const struct answer *answer);
/* Prints the note that warnings_note() makes, if there is any. */
void text_note(const char *label, const char *subject, const char *own);
void text_workload(struct report *report, const char *name, const struct workload *workload, uint64_t bytes);
void json_activity(struct report *report, const struct activity *activity);
void json_answer(const struct report *report, const struct answer *answer);
/* Takes an event, to print or to keep for the page. */
void json_tell(const struct report *report, json_t *event);
void json_workload(const char *name, const struct workload *workload, uint64_t bytes);
void csv_answer(struct report *report, const struct answer *answer);
void csv_workload(struct report *report, const char *name, const struct workload *workload, uint64_t bytes);
