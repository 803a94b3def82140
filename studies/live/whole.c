#include "studies/live/whole.h"

#include "studies/whole_run/full.h"

void whole_view_open(struct whole_view *view, const struct workload *workload)
{
    view->checkpoint =
        (struct checkpoint){.place = {.instructions = workload->instructions, .weight = (double)workload->instructions},
                            .hash = workload_hash(workload)};
    view->workload = *workload;
    view->workload.whole = true;
    view->workload.checkpoints = &view->checkpoint;
    view->workload.checkpoint_count = view->workload.cluster_count = 1;
    view->workload.history = (struct history){0};
    view->workload.calibration =
        (struct calibration){workload->calibration.machine, .counters = workload->calibration.counters};
}

struct taker {
    struct listener listener, *next;
    const struct sampler *sampler;
    struct preview *preview;
    double *counters;
};

static void pass_on(struct listener *listener, const struct activity *activity)
{
    tell_activity(((struct taker *)listener)->next, activity->stage, activity->done, activity->total);
}

static void take_stretch(void *context, const double *counters)
{
    struct taker *taker = context;
    const struct workload *workload = taker->sampler->sample.workload;
    for (size_t i = 0; i < taker->sampler->counter_names.count; i++)
        taker->counters[i] += counters[i];
    if (taker->preview && taker->preview->answer.samples + 1 < PREVIEW_SAMPLES)
        preview_add(taker->preview, workload, counters, taker->next);
}

bool whole_simulate(struct sampler *sampler, unsigned jobs, struct preview *preview, struct listener *listener,
                    struct error *error)
{
    enum { SHORTEST_PREVIEWED = 16000000 };
    const struct workload *workload = sampler->sample.workload;
    if (sampler->outcomes->counters)
        return true;
    struct view recording = {0};
    struct rerun rerun;
    size_t count = sampler->counter_names.count;
    struct taker taker = {{.on_activity = pass_on},
                          listener,
                          sampler,
                          workload->instructions >= SHORTEST_PREVIEWED && !sampler->sample.machine->timed ? preview
                                                                                                          : NULL,
                          allocate(count, sizeof(double))};
    bool sound = workload_rerun(workload, &recording, &rerun, error) &&
                 full_run(&(struct full_request){.run = rerun.run,
                                                 .machine = sampler->sample.machine,
                                                 .has_two_processors = jobs > 1,
                                                 .expected_instructions = workload->instructions,
                                                 .stretch_instructions =
                                                     taker.preview ? workload->instructions / PREVIEW_SAMPLES : 0,
                                                 .on_stretch = take_stretch,
                                                 .context = &taker},
                          &taker.listener, error);
    if (sound)
        sampler_learn(sampler, 0, reader_of(taker.counters, count * sizeof(double)));
    else
        sample_pool_advise(&sampler->sample, error);
    free(taker.counters);
    program_free(&rerun.program);
    view_close(&recording);
    return sound;
}

/* Warming an instruction takes about half as long as simulating it, and passing over one a fifth. */
double cost_of_sample(const struct sample *sample)
{
    double lead = (double)sample->workload->lead_instructions, window = (double)sample->workload->window_instructions;
    return window + (sample->effort.has_short_lead               ? SHORT_LEAD_INSTRUCTIONS + lead / 5
                     : description_needs_timing(sample->machine) ? lead
                                                                 : lead / 2);
}

/* The history takes about half as long as simulating, to record and to play. A flex point has more to store. */
double cost_of_setup(const struct workload *workload, double checkpoints)
{
    enum { FOR_FORK_AND_LIVECACHE = 400000 };
    return (double)workload->instructions / 2 +
           checkpoints * (workload->kind == STATE_FLEXIBLE ? 2 : 1) *
               (double)(FOR_FORK_AND_LIVECACHE + workload->lead_instructions + workload->window_instructions);
}
