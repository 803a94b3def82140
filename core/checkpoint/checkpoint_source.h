/* A checkpoint's instructions, from the start of its lead to the end of its window, whichever way they are kept. */
#pragma once

#include "core/checkpoint/flex.h"
#include "core/checkpoint/live_state.h"
#include "core/checkpoint/recording.h"
#include "core/checkpoint/workload.h"

struct checkpoint_source {
    struct source *source;
    struct view state;
    struct replay *replay;
    struct tape tape;
    uint64_t end; /* the tape's position */
    /* For a flex point. The guest is its own, or else one that has run the recording up to there. */
    struct guest *guest;
    struct flex_window window;
    struct flex flex;
    struct view shared;
    struct rerun rerun;
};

/* Close it whether or not it opened. It must not be moved. With `completely`, a flex point has all its memory and all
 * its journal, which takes as long as emulating the program up to there. */
bool checkpoint_source_open(struct checkpoint_source *checkpoint_source, const struct workload *workload,
                            size_t checkpoint, bool completely, struct error *error);
/* Checks, once all its instructions have been taken, that they were those of the original run. */
bool checkpoint_source_finish(struct checkpoint_source *checkpoint_source, struct error *error);
void checkpoint_source_close(struct checkpoint_source *checkpoint_source);
