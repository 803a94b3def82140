#include "cluster/errand.h"

#include "core/sampling/pool.h"
#include "studies/chunking.h"
#include "studies/relay.h"

static bool do_sample(const struct assignment *assignment, struct buffer *result, struct error *error)
{
    struct errand errand = assignment->errand;
    struct workload workload = {.store = assignment->store,
                                .command = errand.command,
                                .kind = errand.state_kind,
                                .skipped_instructions = errand.skipped_instructions,
                                .lead_instructions = errand.lead_instructions,
                                .recording = assignment->spans[NEED_RECORDING],
                                .checkpoint_count = 1,
                                .checkpoints = &errand.checkpoint};
    errand.checkpoint.live_state = assignment->spans[NEED_STATE];
    errand.checkpoint.livecache = assignment->spans[NEED_LINES];
    errand.checkpoint.sharers = assignment->spans[NEED_SHARERS];
    errand.checkpoint.constants = assignment->spans[NEED_CONSTANTS];
    errand.sample.workload = &workload;
    errand.sample.checkpoint = 0;
    errand.sample.machine = assignment->machine;
    allocate_keep_spares();
    struct view predictions;
    bool simulated = view_open(&predictions, assignment->store, assignment->spans[NEED_PREDICTIONS], error);
    errand.sample.predictions = reader_left(&predictions.content) ? predictions.content : (struct reader){0};
    simulated = simulated && pool_simulate(&errand.sample, result, error);
    view_close(&predictions);
    return simulated;
}

static bool do_chunk(const struct assignment *assignment, struct buffer *result, struct error *error)
{
    /* These last as long as the process. */
    static struct view plan, recording;
    static struct subject subject;
    static struct rerun rerun;
    static struct dispatch *dispatch;
    if (!dispatch) {
        if (!view_open(&plan, assignment->store, assignment->spans[NEED_STATE], error) ||
            !view_open(&recording, assignment->store, assignment->spans[NEED_RECORDING], error))
            return false;
        subject.machine = assignment->machine;
        struct relay *relay = chunking_decode(&subject, plan.content);
        if (!rerun_open(&rerun, recording.content, &subject.run, error))
            return false;
        subject.run = rerun.run;
        dispatch = dispatch_create(relay);
    }
    return dispatch_leg(dispatch, assignment->errand.chunk, result, error);
}

bool assignment_do(const struct assignment *assignment, struct buffer *result, struct error *error)
{
    return (assignment->errand.is_chunk ? do_chunk : do_sample)(assignment, result, error);
}
