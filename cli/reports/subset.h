/* What subset has found: as text, JSON or CSV, and as plots. */
#pragma once

#include "cli/reports/report.h"
#include "studies/subset/character.h"
#include "studies/subset/tree.h"

/* Its arrays go by workload, and it borrows them. */
struct subset {
    struct words names;
    struct character *characters;
    size_t *references; /* the longest run of the same program */
    struct components components;
    struct tree tree;
};

bool report_subset(const struct report *report, const struct subset *subset, struct error *error);
