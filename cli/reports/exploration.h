/* What an exploration has found: as text, JSON or CSV, and as a plot. */
#pragma once

#include "cli/reports/report.h"
#include "studies/explore/effects.h"
#include "studies/explore/race.h"

struct findings {
    struct effect effects[MOST_PARAMETERS];
    size_t effect_count;
    struct podium podium;
    double seconds;
};

/* Having shown what there is, it fails if a search found no design that meets the constraints. */
bool report_exploration(struct report *report, struct exploration *exploration, const struct findings *findings,
                        struct error *error);
