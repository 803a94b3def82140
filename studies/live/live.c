#include "studies/live/live.h"

#include "base/allocate.h"
#include "base/host.h"
#include "studies/live/internals.h"
#include "studies/live/whole.h"

#include <math.h>

/* The first checkpoints of the plan, with the efforts as they are now. */
static bool begin_round(struct live *live, bool is_first, struct listener *listener, struct error *error)
{
    struct sampler *samplers[COUNT_OF(live->samplers)] = {0};
    struct preparation preparation = {samplers,
                                      live->sampler_count,
                                      live->plan.order,
                                      live->efforts->windows,
                                      .for_intervals = true,
                                      .jobs = live->request->jobs};
    for (size_t i = 0; i < live->sampler_count; i++) {
        struct probes probes;
        samplers[i] = sampler_variant(live->roots[i], live->roots[i]->sample.warming, live->efforts[i]);
        probes_open(&probes, &live->plan, samplers[i]);
        preparation.audit_count = larger(preparation.audit_count, probes.count);
    }
    if (is_first && !live_draw_provisionally(live, preparation, listener, error))
        return false;
    preparation.listener = listener;
    if (!preparation_run(&preparation, error))
        return false;
    live_draw_from(live, samplers, false);
    live->prepared = preparation.checkpoint_count;
    return true;
}

/* The plan's next checkpoints. Thinned passes are made anew for as many as before, so that all are warmed alike. Whole
 * ones cost the same for any number. */
static bool prepare_batch(struct live *live, struct listener *listener, struct error *error)
{
    enum { GROWTH = 2 };
    bool is_thinned = false;
    for (size_t i = 0; i < live->sampler_count; i++)
        is_thinned |= sample_chooses_windows(&live->samplers[i]->sample);
    size_t first = live->prepared, left = live->workload->checkpoint_count - first,
           count = smaller(is_thinned ? live->efforts->windows : GROWTH * first, left);
    for (size_t i = 0; i < live->sampler_count; i++) {
        struct effort effort = live->efforts[i];
        effort.order = effort.order ? effort.order + first : NULL;
        effort.windows = count;
        effort.unaudited = effort.unaudited ? count : 0;
        live->batches[i] = sampler_variant(live->roots[i], live->roots[i]->sample.warming, effort);
    }
    live->prepared += count;
    return preparation_run(&(struct preparation){live->batches, live->sampler_count, live->plan.order + first, count,
                                                 .jobs = live->request->jobs, .listener = listener},
                           error);
}

static bool simulate_whole(const struct live *live, struct listener *listener, struct error *error)
{
    const struct live_request *request = live->request;
    struct preview preview = {request->goal.metric, live->answer, .start_seconds = live->start_seconds};
    bool sound = true;
    for (size_t i = 0; sound && i < live->sampler_count; i++)
        sound = whole_simulate(live->roots[i], request->jobs,
                               request->baseline || request->has_estimate ? NULL : &preview, listener, error);
    preview_close(&preview, !sound && error->kind == ERROR_INTERRUPTED, listener);
    return sound;
}

/* A round that finds its warming too poor is followed by another. */
static bool draw_all(struct live *live, struct listener *listener, struct error *error)
{
    const struct workload *workload = live->workload;
    bool from_recording = workload->whole && workload->recording.bytes &&
                          !(sample_pool_remote_pool() && workload->checkpoints->live_state.bytes),
         sound = !from_recording || simulate_whole(live, listener, error);
    live_choose_efforts(live);
    for (bool is_first = true;
         sound && live->standing == STANDING_GO_ON && (live->wants_more || live->prepared < workload->checkpoint_count);
         is_first = false) {
        if (!workload->whole && (live->why_whole = live_why_sampling_is_dearer(live)))
            return true;
        sound = (is_first || live->wants_more ? begin_round(live, is_first, listener, error)
                                              : prepare_batch(live, listener, error)) &&
                live_draw(live, INFINITY, listener, error);
    }
    if (sound && !workload->whole && live->standing != STANDING_CONVERGED)
        live_choose_remedy(live);
    return sound;
}

static struct sampler *open_whole(struct sampler *sampler, const struct sampler *root, const struct whole_view *view)
{
    sampler_open(sampler,
                 &(struct sample){&view->workload, .machine = root->sample.machine, .warming = LIVECACHE_WARMING},
                 root->remembers);
    return sampler;
}

static bool run_whole(const struct live *live, struct listener *listener, struct error *error)
{
    struct live_request request = *live->request;
    struct whole_view view;
    struct sampler samplers[2] = {0};
    whole_view_open(&view, live->workload);
    request.sampler = open_whole(&samplers[0], request.sampler, &view);
    request.baseline = request.baseline ? open_whole(&samplers[1], request.baseline, &view) : NULL;
    request.why_whole = live->why_whole;
    request.has_estimate = live->answer.samples;
    request.setup_seconds = monotonic_seconds() - live->start_seconds;
    bool done = live_run(&request, listener, error);
    for (size_t i = 0; i < live->sampler_count; i++)
        sampler_close(&samplers[i]);
    return done;
}

static size_t known_samples(const struct live_request *request)
{
    return sampler_simulated(request->sampler) + sampler_simulated(request->baseline);
}

bool live_run(const struct live_request *request, struct listener *listener, struct error *error)
{
    const struct workload *workload = request->sampler->sample.workload;
    struct live live = {.request = request,
                        .workload = workload,
                        .roots = {request->sampler, request->baseline},
                        .sampler_count = request->baseline ? 2 : 1,
                        .start_seconds = monotonic_seconds() - request->setup_seconds};
    live.answer = (struct answer){
        .workload = request->workload_name,
        .machine = request->sampler->sample.machine,
        .baseline = request->baseline ? request->baseline->sample.machine : NULL,
        .method = workload->whole ? "full" : "live",
        .seed = request->seed,
        .origin = workload->origin,
        .checkpoints = workload_hash(workload),
        .instructions = workload->instructions,
        .confidence = request->goal.confidence,
        .metrics = &live.metrics,
    };
    bool drawn = live_list_metrics(&live, error);
    live.answer.values = live.values = allocate(live.metrics.count, sizeof *live.values);
    live.estimates = allocate(live.metrics.count, sizeof *live.estimates);
    plan_create(&live.plan, workload, request->estimator, request->seed);
    evidence_open(&live.evidence, &live.plan, false);

    size_t known_before = known_samples(request);
    drawn = drawn && draw_all(&live, listener, error);
    live.answer.simulated = known_samples(request) - known_before;
    if (drawn && live.why_whole)
        drawn = run_whole(&live, listener, error);
    bool is_answered = drawn && (live.why_whole || (request->more_checkpoints && *request->more_checkpoints));
    if (!is_answered && live.answer.samples && (drawn || error->kind == ERROR_INTERRUPTED))
        live_conclude(&live, !drawn, listener);

    evidence_close(&live.evidence);
    plan_free(&live.plan);
    free(live.estimates);
    free(live.values);
    metrics_free(&live.baseline_metrics);
    metrics_free(&live.metrics);
    return drawn;
}
