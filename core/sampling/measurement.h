/* Brings a machine to the start of a window by one of the policies of warming.h, whatever the instructions come from.
 * It borrows all that it names. */
#pragma once

#include "core/sampling/interleaving.h"
#include "core/sampling/warming.h"

struct measurement {
    struct machine *machine;
    struct source *source;
    struct warming warming;       /* for `reuse`, the caller has put the length in its amount */
    struct reader lines, sharers; /* LiveCache, encoded; the first is empty for a machine that is to keep what it has */
    uint64_t lead, window;        /* the instructions still to come before the measurement, and in it */
    bool spares_window;           /* `trend` may not take from it */
    uint64_t warmed;              /* how many of those before it trained the whole machine */
    double *counters;             /* room for the machine's */
};

/* Only the first step: fills the caches from LiveCache. */
bool measurement_preload(const struct measurement *measurement, struct error *error);
/* Takes the lead, and with `prime` or `trend` may take some of the window, which is then so much shorter. */
bool measurement_warm(struct measurement *measurement, struct error *error);
