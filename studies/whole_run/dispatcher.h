/* Simulates segments of a recorded run in parallel. A fast-forwarder runs the program once, and forks a worker before
 * each segment, so none emulates what came before. Results are taken in the order of the run. The work of a process
 * that is killed is done again. A method embeds a dispatcher, which owns its segments and its pieces. */
#pragma once

#include "studies/whole_run/execution.h"
#include "studies/whole_run/recorded_run.h"
#include "studies/whole_run/speed_profile.h"

#define TO_THE_END INT64_MAX

/* In positions of an execution. */
struct segment {
    uint64_t start, end;
};

struct dispatcher {
    const struct recorded_run *recorded;
    struct warming warming;             /* before each segment */
    uint64_t window;                    /* of a segment, that its warming may take from */
    bool thins_history;                 /* as fast_forward.h says */
    bool emulates_only;                 /* workers need no machine */
    const struct speed_profile *speeds; /* optional */
    struct activity activity;

    struct segment *segments; /* in order */
    size_t segment_count;
    uint64_t further_length; /* unless it is 0, segments so long follow those until the program ends */

    /* In a worker, whose execution is at the start of the segment. */
    bool (*work)(struct dispatcher *dispatcher, struct execution *execution, size_t segment, struct buffer *result,
                 struct error *error);
    /* In the caller's process. */
    void (*take)(struct dispatcher *dispatcher, size_t segment, struct reader result);
    /* Optional, and before that: may change the segment's end, the speed profile and `further_length`, and then says
     * so. All later segments are then dropped. It runs in the fast-forwarder's process too. */
    bool (*revise)(struct dispatcher *dispatcher, size_t segment, struct reader result);

    struct piece *pieces; /* one for each segment that has been taken */
    size_t piece_count;
    bool is_abandoned;
};

bool dispatcher_run(struct dispatcher *dispatcher, struct listener *listener, struct error *error);
/* For `take`: ends the run, without an error, after the segment in hand. */
void dispatcher_abandon(struct dispatcher *dispatcher);
/* Leaves it without segments, for another run. */
void dispatcher_free(struct dispatcher *dispatcher);

/* For segments that are run on other hosts. There, a dispatch does them one at a time, best in order, and lasts as long
 * as its process. Here, their results are taken in order. No segment may be revised. */
struct dispatch *dispatch_create(struct dispatcher *dispatcher);
bool dispatch_segment(struct dispatch *dispatch, size_t segment, struct buffer *result, struct error *error);
void dispatcher_take_note(struct dispatcher *dispatcher, struct reader note, struct listener *listener);

enum { LEAST_SEGMENT_RESULT_BYTES = 3 + 2 * sizeof(double) };

/* In a worker: it has done so much more of the activity. */
void dispatcher_note_progress(uint64_t instructions);
