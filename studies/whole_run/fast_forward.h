/* Goes ahead through a recorded run, to the places from which workers are forked. It keeps LiveCache on its way, or
 * else warms a machine, from every instruction or from the history that it records as it goes. Timed threads each go at
 * the speed that a speed profile gives, so that they stand about where timing would have put them. It borrows its
 * recorded run and its speed profile. */
#pragma once

#include "core/checkpoint/history/reader.h"
#include "studies/whole_run/execution.h"
#include "studies/whole_run/recorded_run.h"
#include "studies/whole_run/speed_profile.h"

struct fast_forward {
    struct follower observer;
    const struct recorded_run *recorded;
    struct warming warming;
    const struct speed_profile *speeds; /* NULL for the fixed pace */
    bool thins; /* of a long stretch of history it plays only the end, and caches catch up from LiveCache */
    struct execution execution;
    struct recorder *recorder; /* once the history has begun */
    struct history_reader reader;

    /* It takes time to tell the work of threads from spinning. The strides that they have made are kept, to make them
     * again at full speed. */
    struct stride {
        uint64_t instructions;
        int64_t position;                           /* after it */
        float instruction_nanoseconds[STAMP_SLOTS]; /* zeros for the fixed pace */
    } * strides, current;
    size_t stride_count, strides_made;
    struct spinning spinning[STAMP_SLOTS];
    bool counts_spinning;
    uint64_t spun; /* in this stride */
};

/* Goes to the start of the program, for the first time or again. Close the fast-forwarder whether or not this succeeds.
 */
bool fast_forward_rewind(struct fast_forward *self, struct error *error);
void fast_forward_close(struct fast_forward *self);

/* Goes on to where the lead before a position begins, or to the end. */
bool fast_forward_approach(struct fast_forward *self, uint64_t position, struct error *error);
