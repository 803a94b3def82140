/* A program on its way through its region, and the machine that simulates parts of that. It first goes at full speed,
 * then begins to simulate, and from there leads in and measures in turn. It borrows its request and its description. */
#pragma once

#include "core/checkpoint/livecache.h"
#include "core/checkpoint/recording.h"
#include "core/sampling/warming.h"
#include "studies/whole_run/slice.h"

struct execution {
    const struct run_request *run;
    const struct description *description;
    /* In instructions from the start of the region. With `by_work`, those within it count only if they are useful,
     * since how long timed threads spin depends on how they are run. */
    int64_t position;
    bool by_work;

    struct guest *guest;
    struct livecache livecache;
    struct buffer lines, sharers; /* of LiveCache, until a lead-in takes them */
    struct machine *machine;
    struct interleaving *threads; /* the source, if that is timed */
    struct source *source;
    double *counters; /* of the latest measurement */
    uint64_t warmed, chosen_amount;
    bool watches_stops;
};

/* For an execution that has only its request, its description and `by_work`. Close it whether or not it opened. */
bool execution_open(struct execution *execution, enum engine engine, bool with_livecache, struct error *error);
void execution_close(struct execution *execution);

/* Replaces its machine, if it has one. That must come before a translator is made, whose faults are not a plugin's. */
bool execution_build_machine(struct execution *execution, struct error *error);

/* Goes on at full speed by so many instructions. Within the region, `by_work` leaves the position to the caller. */
bool execution_advance(struct execution *execution, uint64_t instructions, struct error *error);
/* Lets the advances that make up the next so many instructions cost LiveCache no more than one would. */
void execution_join_advances(struct execution *execution, uint64_t instructions);
/* Copies LiveCache to where a fork can have it too. */
void execution_remember(struct execution *execution);
/* Connects the program to the machine. */
void execution_begin(struct execution *execution);

/* In a fork that has begun: goes on at full speed, and then gives the caches the lines that were used on the way. */
bool execution_refresh(struct execution *execution, uint64_t instructions, struct error *error);

/* Warms up to a position. A policy may go on into the first `window` instructions from there. */
bool execution_lead_in(struct execution *execution, struct warming warming, uint64_t position, uint64_t window,
                       struct error *error);
/* Simulates in detail up to a position, or to the end. */
bool execution_measure(struct execution *execution, uint64_t position, struct error *error);
/* The same, but no further than a slice, or the next multiple of `stretch` unless that is 0. Appends the slice and then
 * its counters. */
bool execution_measure_slice(struct execution *execution, uint64_t position, uint64_t stretch, struct slice *slice,
                             struct buffer *out, struct error *error);

bool execution_ended(const struct execution *execution);
