/* An exploration, and the designs that it has met. It owns those, and borrows its request. */
#pragma once

#include "base/map.h"
#include "studies/explore/space.h"
#include "studies/live/live.h"
#include "studies/statistical/profile.h"

/* How well a design is known. Each round of samples has twice as many as the last. */
enum level { LEVEL_MODEL, LEVEL_FIRST_ROUND, LEVEL_LAST_ROUND = LEVEL_FIRST_ROUND + 2, LEVEL_CONFIRMED, LEVELS };

struct candidate {
    uint16_t coordinates[MOST_PARAMETERS];
    struct words settings;
    struct description machine;
    bool is_built;
    char *fault;                     /* why it is invalid, or NULL */
    const struct constraint *breach; /* one that it is known to break without simulation, or NULL */

    /* These go by the quantities of the space. A speed-up's metric is the time. */
    struct metric *metrics;
    double *logarithms[LEVELS]; /* of the geometric mean over the workloads; NULL until it is known */
    struct interval *intervals; /* once it is confirmed, with the speed-up after them */
    struct sampler *samplers;   /* by workload */
};

/* A list, which borrows them. */
struct candidates {
    struct candidate **items;
    size_t count;
};

struct explored {
    const char *name;
    const struct workload *workload;
    double weight;
    /* For a fit, what the objective should be; otherwise 0. A design then has its distance from this in place of the
     * value, and a workload without weight is not screened. */
    double measured;
};

struct exploration_request {
    const struct space *space;
    /* Reads and checks the base machine with these settings. Free the description whether or not it succeeds. */
    bool (*build)(void *context, const struct words *settings, struct description *machine, struct error *error);
    void *context;
    struct explored *workloads;
    size_t workload_count;
    double precision, confidence;
    uint64_t seed, synthetic_instructions;
    unsigned jobs;
    bool remembers;
    struct listener *listener;
};

struct exploration {
    const struct exploration_request *request;
    const struct space *space;
    enum level screen;
    size_t speedup; /* its place among the quantities, or SIZE_MAX */
    struct candidate base;
    struct candidates met;
    struct map by_coordinates;

    struct venue {
        struct plan plan;
        size_t first_round, confirmation; /* the samples of each */
        struct flow_profile *profiles;
        size_t profile_count;
    } * venues; /* by workload, once they are set up */
    size_t profiled_windows;
};

/* Builds the base machine. Close the exploration whether or not it opened; a zeroed one may be closed too. */
bool exploration_open(struct exploration *exploration, const struct exploration_request *request, struct error *error);
void exploration_close(struct exploration *exploration);

/* The same one each time. It has been held against the constraints on parameters, and no more. */
struct candidate *exploration_meet(struct exploration *exploration, const uint16_t *coordinates);
/* A design that is invalid is no error, and gets its fault. */
bool exploration_build(struct exploration *exploration, struct candidate *candidate, struct error *error);

static inline bool candidate_is_open(const struct candidate *candidate)
{
    return !candidate->fault && !candidate->breach;
}

void candidates_add(struct candidates *list, struct candidate *candidate);

/* The windows that were not known before, and so were simulated or profiled. */
size_t exploration_samples(const struct exploration *exploration);
void exploration_tell(const struct exploration *exploration, enum stage stage, size_t done, size_t total);
