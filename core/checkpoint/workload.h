/* A workload: the checkpoints of one run of a program, and what calibration learned about them. This struct is the
 * catalogue; the bulk stays in a store, which it owns along with its arrays. */
#pragma once

#include "base/hash.h"
#include "core/checkpoint/history/history.h"
#include "core/checkpoint/placement.h"

enum { MOST_CLUSTERS = 16 };

/* What a checkpoint's live state is. */
enum state_kind {
    STATE_SCRIPTED, /* as live_state.h says */
    STATE_PACKED,   /* blocks of a trace, as tape.h says */
    STATE_FLEXIBLE, /* as flex.h says */
    STATE_KINDS,
};

struct checkpoint {
    struct place place;
    uint64_t lead_instructions;   /* from the checkpoint to its window, for warming */
    uint64_t unused_instructions; /* that its live state has before the lead */
    struct span livecache, live_state;
    struct span sharers, constants; /* of a flex point */
    struct hash hash;               /* of all that a sample of it depends on */

    size_t cluster;
    double exposure; /* how many cycles another machine might add or save here, where the run's mean is 1 */
};

/* Every checkpoint's sample on one machine. */
struct calibration {
    char *machine, *description; /* its name, and all of it as YAML */
    struct hash hash;            /* of that machine, and of how it was sampled */
    struct words counter_names;
    double *counters; /* a row for each checkpoint */
};

struct workload {
    struct store store;
    enum state_kind kind;
    char *version; /* of the LiveSim that made it */
    uint64_t seed;
    char *command;
    struct hash origin;
    uint64_t processors;                         /* that the program found */
    uint64_t skipped_instructions, instructions; /* before the region, and in it */
    uint64_t window_instructions, lead_instructions, livecache_bytes;
    bool whole;                     /* too short to sample: its one checkpoint covers all of the region */
    bool is_adaptive;               /* the user left the number of its checkpoints open */
    struct span recording, symbols; /* before format 4, a library has the first only for flex points */
    struct span code;               /* as code_image.h says */
    uint64_t catalogue_checksum;    /* of a library, and so of all its parts */
    size_t checkpoint_count;
    struct checkpoint *checkpoints;
    struct history history;

    struct calibration calibration;
    size_t cluster_count;
    struct words warnings; /* of its set-up */
    int lifeline;          /* a pipe that closes when its keeper ends, or 0 if it has none */
};

static inline double *calibration_row(const struct workload *workload, size_t checkpoint)
{
    return workload->calibration.counters + checkpoint * workload->calibration.counter_names.count;
}

/* These count instructions from the start of the program. */
static inline uint64_t window_start(const struct workload *workload, size_t checkpoint)
{
    return workload->skipped_instructions + workload->checkpoints[checkpoint].place.start;
}

static inline uint64_t window_end(const struct workload *workload, size_t checkpoint)
{
    return window_start(workload, checkpoint) + workload->checkpoints[checkpoint].place.instructions;
}

static inline uint64_t region_end(const struct workload *workload)
{
    return workload->skipped_instructions + workload->instructions;
}

static inline uint64_t lead_start(const struct workload *workload, size_t checkpoint)
{
    return window_start(workload, checkpoint) - workload->checkpoints[checkpoint].lead_instructions;
}

#define NO_WORKLOAD ((struct workload){.store.file = -1})

/* Puts the catalogue at the end of the store, and seals that. */
bool workload_seal(struct workload *workload, struct error *error);
/* Takes a file as store_open() does, and reads its catalogue. Free the workload whether or not it opened. */
bool workload_open(struct workload *workload, int file, bool trusted, struct error *error);
void workload_free(struct workload *workload);

/* Of all that its estimates depend on, wherever it is kept. */
struct hash workload_hash(const struct workload *workload);

void catalogue_encode(const struct workload *workload, struct buffer *out);
/* False unless all of it makes sense, so that no later arithmetic need doubt it. The store gives the format. */
bool catalogue_decode(struct workload *workload, struct reader *in);
void checkpoint_encode(const struct checkpoint *checkpoint, struct buffer *out);
struct checkpoint checkpoint_decode(struct reader *in);
