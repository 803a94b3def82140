#include "studies/survey.h"

#include "core/sampling/estimators/estimator.h"
#include "core/sampling/measurement.h"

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

bool survey_visit(const struct workload *workload, size_t checkpoint, struct machine *const *machines,
                  size_t machine_count, survey_visitor *visitor, void *context, struct error *error)
{
    const struct checkpoint *own = &workload->checkpoints[checkpoint];
    struct checkpoint_source checkpoint_source;
    struct view lines = {0};
    bool sound = checkpoint_source_open(&checkpoint_source, workload, checkpoint, false, error) &&
                 view_open(&lines, workload->store, own->livecache, error);
    for (size_t i = 0; sound && i < machine_count; i++)
        sound = measurement_preload(
            &(struct measurement){.machine = machines[i], .source = checkpoint_source.source, .lines = lines.content},
            error);
    for (int in_window = 0; in_window < 2; in_window++) {
        struct trace trace;
        for (uint64_t left = in_window ? own->place.instructions : own->lead_instructions; sound && left;) {
            sound = checkpoint_source.source->next(checkpoint_source.source, left, &trace, error) &&
                    (trace.count || fail(error, "the checkpoint is damaged: it ends before its window does"));
            if (sound) {
                left -= trace.count;
                visitor(context, &trace, in_window);
            }
        }
    }
    sound = sound && checkpoint_source_finish(&checkpoint_source, error);
    if (!sound)
        error_prefix(error, "checkpoint %zu", checkpoint);
    view_close(&lines);
    checkpoint_source_close(&checkpoint_source);
    return sound;
}
