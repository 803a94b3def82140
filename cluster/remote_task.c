#include "cluster/remote_task.h"

#include "cluster/remote_pass.h"
#include "core/sampling/sample_pool.h"
#include "studies/chunking/chunking.h"
#include "studies/warming/policies.h"
#include "studies/whole_run/dispatcher.h"

static bool do_sample(const struct assignment *assignment, struct buffer *result, struct error *error)
{
    struct remote_task remote_task = assignment->remote_task;
    struct workload workload = {.store = assignment->store,
                                .command = remote_task.command,
                                .kind = remote_task.state_kind,
                                .skipped_instructions = remote_task.skipped_instructions,
                                .lead_instructions = remote_task.lead_instructions,
                                .recording = assignment->spans[NEED_RECORDING],
                                .checkpoint_count = 1,
                                .checkpoints = &remote_task.checkpoint};
    remote_task.checkpoint.live_state = assignment->spans[NEED_STATE];
    remote_task.checkpoint.livecache = assignment->spans[NEED_LINES];
    remote_task.checkpoint.sharers = assignment->spans[NEED_SHARERS];
    remote_task.checkpoint.constants = assignment->spans[NEED_CONSTANTS];
    remote_task.sample.workload = &workload;
    remote_task.sample.checkpoint = 0;
    remote_task.sample.warming.policy = warming_policy_of(remote_task.warming_policy);
    remote_task.sample.machine = assignment->machine;
    allocate_keep_spares();
    struct view predictions;
    bool simulated = view_open(&predictions, assignment->store, assignment->spans[NEED_PREDICTIONS], error);
    remote_task.sample.predictions = reader_left(&predictions.content) ? predictions.content : (struct reader){0};
    simulated = simulated && sample_pool_simulate(&remote_task.sample, result, error);
    view_close(&predictions);
    return simulated;
}

static bool do_chunk(const struct assignment *assignment, struct buffer *result, struct error *error)
{
    /* These last as long as the process. */
    static struct view plan, recording;
    static struct recorded_run recorded;
    static struct rerun rerun;
    static struct dispatch *dispatch;
    if (!dispatch) {
        if (!view_open(&plan, assignment->store, assignment->spans[NEED_STATE], error) ||
            !view_open(&recording, assignment->store, assignment->spans[NEED_RECORDING], error))
            return false;
        recorded.machine = assignment->machine;
        struct dispatcher *dispatcher = chunking_decode(&recorded, plan.content);
        if (!rerun_open(&rerun, recording.content, &recorded.run, error))
            return false;
        recorded.run = rerun.run;
        dispatch = dispatch_create(dispatcher);
    }
    return dispatch_segment(dispatch, assignment->remote_task.chunk, result, error);
}

bool assignment_do(const struct assignment *assignment, struct buffer *result, struct error *error)
{
    switch (assignment->remote_task.kind) {
    case REMOTE_SAMPLE: return do_sample(assignment, result, error);
    case REMOTE_PASS: return remote_pass_do(assignment, result, error);
    default: return do_chunk(assignment, result, error);
    }
}
