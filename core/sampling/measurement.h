/* Brings a machine to the start of a window by a policy of warming, whatever the instructions come from.
 * It borrows all that it names. */
#pragma once

#include "core/sampling/interleaving.h"
#include "core/sampling/schedule.h"
#include "core/sampling/warming.h"

struct measurement {
    struct machine *machine;
    struct source *source;
    struct warming warming;       /* if its policy chooses the amount, the caller has let it */
    struct reader lines, sharers; /* LiveCache, encoded; the first is empty for a machine that is to keep what it has */
    uint64_t lead, window;        /* the instructions still to come before the measurement, and in it */
    uint64_t unprefetched;        /* the first so many of the lead pass its prefetchers by */
    bool spares_window;           /* the policy may not take from it */
    uint64_t warmed;              /* how many of those before it trained the whole machine */
    double *counters;             /* room for the machine's */
};

/* The steps that policies are made of. The first fills the caches from LiveCache. The second takes the lead, as
 * schedule_lead_in() does. */
bool measurement_preload(const struct measurement *measurement, struct error *error);
bool measurement_lead_in(struct measurement *measurement, enum speed before, uint64_t warmed, struct error *error);
