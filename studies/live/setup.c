#include "studies/live/setup.h"

#include "base/allocate.h"
#include "base/warnings.h"
#include "core/sampling/estimators/clusters.h"
#include "core/sampling/passes/preparation.h"
#include "core/sampling/passes/trainer.h"

#include <string.h>

struct setup {
    const struct description *baseline;
    unsigned jobs;
    struct listener *listener;
    struct workload *workload;
};

static bool build(struct setup *setup, struct build_request request, struct preview *preview, struct error *error)
{
    struct workload *workload = setup->workload;
    struct builder builder;
    request.jobs = setup->jobs;
    bool sound = builder_start(&builder, &request, workload, error);
    while (sound && builder.child.pid) {
        struct pollfd watch = child_watch(&builder.child);
        sound = child_poll(&watch, 1, error) && builder_receive(&builder, error);
        struct activity activity = {STAGE_EMULATING, builder.emulated_instructions, 0};
        if (builder.recorded_instructions && builder.ready == workload->checkpoint_count)
            activity = (struct activity){STAGE_RECORDING, builder.recorded_instructions, workload->instructions};
        else if (workload->checkpoint_count)
            activity = (struct activity){STAGE_CHECKPOINTING, builder.ready, workload->checkpoint_count};
        tell_activity(setup->listener, activity.stage, activity.done, activity.total);
        if (sound && preview && !workload->whole)
            sound = preview_advance(preview, workload, builder.ready, setup->listener, error);
    }
    child_kill(&builder.child);
    return sound;
}

static bool simulate_all(struct setup *setup, struct sampler *sampler, struct error *error)
{
    size_t count = setup->workload->checkpoint_count, *all = allocate(count, sizeof *all);
    for (size_t i = 0; i < count; i++)
        all[i] = i;
    bool sound = preparation_complete(
        &(struct preparation){&sampler, 1, all, count, true, setup->jobs, .listener = setup->listener}, error);
    free(all);
    return sound;
}

static bool calibrate(struct setup *setup, struct error *error)
{
    struct workload *workload = setup->workload;
    const struct description *baseline = setup->baseline;
    struct sampler sampler;
    sampler_open(&sampler, &(struct sample){.workload = workload, .machine = baseline, .warming = HISTORY_WARMING},
                 false);
    bool sound = simulate_all(setup, &sampler, error);
    for (const struct sampler_pass *pass = sampler.passes; sound && pass < sampler.passes + PASS_KINDS; pass++)
        sound = !pass->result || pass_result_keep(pass->result, pass->key, workload, error);
    if (sound && pass_trains_predictors_too(&sampler.sample) && sampler.shares[LEARNER_PREDICTORS] == 1)
        APPEND(workload->history.passes, workload->history.pass_count,
               (struct kept_pass){.key = predictors_key(&sampler.sample)});
    sound = sound && (!workload->history.block_count || trainer_keep(workload, baseline, error));
    calibration_open(workload, baseline);
    for (size_t i = 0; sound && i < workload->checkpoint_count; i++)
        memcpy(calibration_row(workload, i), sampler.outcomes[i].counters, counter_count(baseline) * sizeof(double));
    workload->calibration.hash = sampler.hash;
    sampler_close(&sampler);
    return sound;
}

bool setup_workload(const struct build_request *request, const struct description *baseline, unsigned jobs,
                    struct preview *preview, struct listener *listener, struct workload *workload, struct error *error)
{
    struct setup setup = {baseline, jobs, listener, workload};
    if (!build(&setup, *request, preview, error) || !(workload->whole || calibrate(&setup, error)))
        return false;
    workload->cluster_count = 1;
    /* A program that is simulated whole needs no clusters. */
    if (workload->whole)
        calibration_open(workload, baseline);
    else
        cluster_checkpoints(workload, baseline, request->seed);
    warnings_collect(&workload->warnings);
    return workload_seal(workload, error);
}
