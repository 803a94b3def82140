/* What predictors do depends on no timing, so one pass over the history decides it for every window. A sample then
 * takes their verdicts, and does not run them.
 *
 *   verdicts = for each mispredicted branch: twice the instructions since the one before, or since the start of the
 *              lead, plus one if it is put right at execution */
#pragma once

#include "base/bytes.h"
#include "core/emulation/source.h"

/* In order. It owns its array. */
struct mistakes {
    struct mistake {
        uint64_t position : 62; /* the instructions before it */
        uint64_t redirect : 2;
    } * items;
    size_t count;
};

/* None may lie before the lead. */
void verdicts_encode(const struct mistakes *mistakes, uint64_t lead_start, struct buffer *out);
void mistakes_drop_before(struct mistakes *mistakes, uint64_t position);

/* A source that gives another's instructions with their verdicts. It borrows both. */
struct judged_source {
    struct source source, *inner;
    struct reader verdicts;
    uint64_t distance; /* to the next mistake */
    enum livesim_redirect redirect;
};

void judged_source_open(struct judged_source *judged, struct source *inner, struct reader verdicts);
/* Checks that every verdict has found its branch. */
bool judged_source_finish(const struct judged_source *judged, struct error *error);
