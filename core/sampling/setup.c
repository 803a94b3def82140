#include "core/sampling/setup.h"

#include "core/base/allocate.h"
#include "core/sampling/clusters.h"
#include "core/sampling/preparation.h"

#include <string.h>

static bool build(const struct build_request *request, struct listener *listener, struct workload *workload,
                  struct error *error)
{
    struct builder builder;
    bool sound = builder_start(&builder, request, workload, error);
    while (sound && builder.child.pid) {
        struct pollfd watch = child_watch(&builder.child);
        sound = child_poll(&watch, 1, error) && builder_receive(&builder, error);
        struct activity activity = {STAGE_EMULATING, builder.emulated_instructions, 0};
        if (builder.recorded_instructions)
            activity = (struct activity){STAGE_RECORDING, builder.recorded_instructions, workload->instructions};
        else if (workload->checkpoint_count)
            activity = (struct activity){STAGE_CHECKPOINTING, builder.ready, workload->checkpoint_count};
        listener->on_activity(listener, &activity);
    }
    child_kill(&builder.child);
    return sound;
}

/* On this host, since workers can be given only a finished workload. */
static bool sample_all(struct sampler *sampler, unsigned jobs, struct listener *listener, struct error *error)
{
    size_t count = sampler->sample.workload->checkpoint_count, *all = allocate(count, sizeof *all);
    for (size_t i = 0; i < count; i++)
        all[i] = i;
    struct pool pool;
    bool sound = preparation_run(&(struct preparation){&sampler, 1, all, count, true, jobs, listener}, error);
    pool_open(&pool, jobs);
    pool.outpost = NULL;
    for (size_t started = 0; sound && (started < count || pool.running);) {
        sound = started < count && pool_has_room(&pool) ? sampler_start(sampler, started++, &pool, error)
                                                        : pool_wait(&pool, error);
        listener->on_activity(listener, &(struct activity){STAGE_CALIBRATING, started - pool.running, count});
    }
    pool_close(&pool);
    free(all);
    return sound;
}

static bool calibrate(struct workload *workload, const struct description *baseline, unsigned jobs,
                      struct listener *listener, struct error *error)
{
    struct sampler sampler;
    sampler_open(&sampler, &(struct sample){.workload = workload, .machine = baseline, .warming = HISTORY_WARMING},
                 false);
    bool sound = sample_all(&sampler, jobs, listener, error);
    for (const struct sampler_pass *pass = sampler.passes; sound && pass < sampler.passes + PASS_KINDS; pass++)
        sound = !pass->result || pass_result_keep(pass->result, pass->key, workload, error);
    calibration_open(workload, baseline);
    for (size_t i = 0; sound && i < workload->checkpoint_count; i++)
        memcpy(calibration_row(workload, i), sampler.outcomes[i].counters, counter_count(baseline) * sizeof(double));
    workload->calibration.hash = sampler.hash;
    sampler_close(&sampler);
    return sound;
}

bool setup_workload(const struct build_request *request, const struct description *baseline, unsigned jobs,
                    struct listener *listener, struct workload *workload, struct error *error)
{
    if (!build(request, listener, workload, error))
        return false;
    workload->cluster_count = 1;
    /* A program that is simulated whole needs no clusters. */
    if (workload->whole)
        calibration_open(workload, baseline);
    else if (calibrate(workload, baseline, jobs, listener, error))
        cluster_checkpoints(workload, baseline, request->seed);
    else
        return false;
    return workload_seal(workload, error);
}
