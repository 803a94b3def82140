/* The time series of full --interval, as text, JSON or CSV, and as a chart. It borrows its report and its machine. */
#pragma once

#include "cli/reports/chart.h"
#include "cli/reports/report.h"

struct time_series {
    struct report *report;
    const struct description *machine;
    struct metrics metrics;
    size_t *columns, column_count; /* among those */
    uint64_t position, cycle;      /* at which the next row starts */
    struct chart chart;
};

/* Close it whether or not it opened. A zeroed one may be closed too. */
bool series_open(struct time_series *series, struct report *report, const struct description *machine,
                 struct error *error);
void series_close(struct time_series *series);

/* For the report's subject, from its start. */
void series_begin(struct time_series *series);
/* Takes the counters of the next interval; the argument is a time series. */
void series_add(void *argument, const double *counters);
