/* Making a workload's checkpoints, in two passes that run in a child process.
 *
 * The first pass is the program's one real run: it writes the journal and takes the profile. The second replays the
 * journal and forks at each chosen place. The fork runs its window ahead, stores the live state and exits, so a
 * checkpoint ends as a few megabytes of data and not as a process that pins a copy of the guest. Beside the second
 * pass, further replays record the history. */
#pragma once

#include "base/atomic_file.h"
#include "base/child.h"
#include "core/checkpoint/recording.h"
#include "core/checkpoint/workload.h"

enum {
    DEFAULT_CHECKPOINTS = 1000,
    FEWEST_CHECKPOINTS = 30,
    DEFAULT_WINDOW_INSTRUCTIONS = 200000,
    DEFAULT_LEAD_INSTRUCTIONS = 1000000,
    DEFAULT_LIVECACHE_BYTES = 32 << 20,
};

#define DEFAULT_HISTORY_BYTES (4UL << 30)

struct build_request {
    struct run_request run;
    size_t checkpoints;      /* 0 leaves it to the length of the program */
    size_t most_checkpoints; /* unless it is 0, it takes the place of DEFAULT_CHECKPOINTS */
    /* Optional: whether a run that has been emulated is to be simulated whole, and so needs only its recording. */
    bool (*is_too_short)(const struct workload *workload, const struct build_request *request);
    size_t machine_count; /* for that */
    uint64_t window_instructions, seed;
    uint64_t history_bytes; /* about the most that it may take; 0 for no history */
    unsigned jobs;
    const struct atomic_file *library; /* to write the checkpoints to, or NULL to keep them in memory */
};

struct builder {
    struct child child;
    struct workload *workload;
    uint64_t emulated_instructions; /* by the first pass, so far */
    uint64_t recorded_instructions; /* of the region's history, so far */
    size_t ready; /* checkpoints in the workload so far; all have their places before the first is made */
};

/* The workload gets a store, and fills up as the builder is received from. */
bool builder_start(struct builder *builder, const struct build_request *request, struct workload *workload,
                   struct error *error);
/* Waits for its next piece of news. It has finished when its child is no longer running. */
bool builder_receive(struct builder *builder, struct error *error);

/* Of all that decides which instructions a request covers, but the content of its input files. */
struct hash run_origin(const struct run_request *run);
