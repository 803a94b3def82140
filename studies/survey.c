#include "studies/survey.h"

#include "core/sampling/estimators/estimator.h"
#include "core/sampling/measurement.h"
#include "core/sampling/passes/effort.h"
#include "core/sampling/passes/preparation.h"
#include "core/sampling/passes/verdicts.h"

struct survey survey_plan(const struct workload *workload, uint64_t seed)
{
    struct survey survey = {.workload = workload, .count = larger(workload->cluster_count, 1)};
    struct plan plan;
    plan_create(&plan, workload, ESTIMATOR_CALIBRATED, seed);
    for (size_t i = 0; i < workload->checkpoint_count; i++) {
        const struct checkpoint *checkpoint = &workload->checkpoints[plan.order[i]];
        struct surveyed *cluster = &survey.clusters[checkpoint->cluster];
        double share = checkpoint->place.weight / (double)workload->instructions;
        cluster->share += share;
        cluster->exposure += share * checkpoint->exposure;
        if (i < 3UL * MOST_CLUSTERS && cluster->count < MOST_SURVEYED) {
            cluster->checkpoints[cluster->count++] = plan.order[i];
            survey.windows++;
        }
    }
    plan_free(&plan);
    return survey;
}

bool survey_take(struct sampler *sampler, struct sample pattern, const size_t *checkpoints, size_t count, unsigned jobs,
                 struct listener *listener, struct error *error)
{
    pattern.effort = only_effort(&pattern, checkpoints, count);
    sampler_open(sampler, &pattern, false);
    return preparation_complete(
        &(struct preparation){&sampler, 1, checkpoints, count, .jobs = jobs, .listener = listener}, error);
}

bool survey_take_all(struct sampler *sampler, struct sample pattern, const struct survey *survey, unsigned jobs,
                     struct listener *listener, struct error *error)
{
    size_t checkpoints[MOST_CLUSTERS * MOST_SURVEYED], count = 0;
    for (const struct surveyed *cluster = survey->clusters; cluster < survey->clusters + survey->count; cluster++)
        for (size_t i = 0; i < cluster->count; i++)
            checkpoints[count++] = cluster->checkpoints[i];
    return survey_take(sampler, pattern, checkpoints, count, jobs, listener, error);
}

static bool visit_stretch(struct source *source, uint64_t length, bool in_window, survey_visitor *visitor,
                          void *context, struct error *error)
{
    for (struct trace trace; length; length -= trace.count) {
        if (!source->next(source, length, &trace, error))
            return false;
        if (!trace.count)
            return fail(error, "the checkpoint is damaged: it ends before its window does");
        visitor(context, &trace, in_window);
    }
    return true;
}

bool survey_visit(const struct sample *sample, struct machine *machine, survey_visitor *visitor, void *context,
                  struct error *error)
{
    const struct workload *workload = sample->workload;
    const struct checkpoint *own = &workload->checkpoints[sample->checkpoint];
    struct checkpoint_source checkpoint_source;
    struct judged_source judged;
    struct view lines = {0};
    bool sound = checkpoint_source_open(&checkpoint_source, workload, sample->checkpoint, false, error);
    struct source *source = checkpoint_source.source;
    if (sound && machine && !sample->warmed)
        sound = view_open(&lines, workload->store, own->livecache, error) &&
                measurement_preload(&(struct measurement){.machine = machine, .source = source, .lines = lines.content},
                                    error);
    if (sound && sample->predictions.at) {
        struct reader row = sample->predictions;
        pass_row_add(&row, &(struct words){0}, NULL);
        judged_source_open(&judged, source, row);
        source = &judged.source;
    }
    sound = sound && visit_stretch(source, own->lead_instructions, false, visitor, context, error) &&
            visit_stretch(source, own->place.instructions, true, visitor, context, error) &&
            checkpoint_source_finish(&checkpoint_source, error);
    view_close(&lines);
    checkpoint_source_close(&checkpoint_source);
    return sound;
}
