#include "cli/commands/run/statistical.h"

#include "base/atomic_file.h"
#include "base/host.h"
#include "base/warnings.h"
#include "studies/statistical/synthesis.h"

/* Leaves the profile empty if it is of other caches or predictors. */
static bool read_profile(struct flow_profile *profile, const char *path, const struct target *target,
                         const struct description *machine, struct answer *answer, struct error *error)
{
    if (!flow_profile_read(profile, path, error))
        return false;
    if (!hash_equal(profile->origin, target_origin(target)))
        return reject(error, "%s is a profile of another program or region than %s", path, target->name);
    bool fits = hash_equal(profile->system, system_hash(machine));
    answer_add_note(answer,
                    fits ? "the profile is that in %s"
                         : "%s is of a machine that differs in more than its core, so it was retaken",
                    path);
    if (fits)
        warnings_repeat(&profile->warnings);
    else
        flow_profile_free(profile);
    return true;
}

static bool take_profile(struct flow_profile *profile, struct context *context, struct target *target,
                         const struct description *machine, struct listener *listener, struct error *error)
{
    const struct options *options = context->options;
    if (!context_check_window_unset(context, target, error) || !context_set_up(context, target, machine, error))
        return false;
    context_check_livecache(target, machine, HISTORY_WARMING);
    struct profile_request request = {
        &target->workload, machine, options->seed, (unsigned)options->jobs, target->live && !options->fresh, listener};
    return flow_profile_take(profile, &request, error);
}

static bool synthesise(void *synthesis, struct buffer *counters, struct error *error)
{
    return synthesis_run(synthesis, counters, error);
}

bool run_statistical(struct context *context, struct target *target, const struct description *machine,
                     struct listener *listener, struct error *error)
{
    const struct options *options = context->options;
    struct flow_profile profile = {0};
    struct atomic_file output = {0};
    struct buffer counters = {0};
    struct synthesis synthesis = {
        &profile, machine, options->synthetic ? options->synthetic : DEFAULT_SYNTHETIC_INSTRUCTIONS, options->seed};
    struct answer answer = {
        .workload = target->name, .machine = machine, .method = "statistical", .seed = options->seed};
    double start_seconds = monotonic_seconds();
    answer_add_note(&answer, "this is a model, from a synthetic stream, and has no confidence interval");
    if (machine->frontend)
        answer_add_note(
            &answer,
            "that stream has no real code, so the front end has no wrong paths, and its small tables say little");
    context_prepare_program(context, target);
    bool done = context_check_metric(machine, options->metric, error) &&
                (!options->save_profile || atomic_file_open(&output, options->save_profile, error)) &&
                (!options->profile || read_profile(&profile, options->profile, target, machine, &answer, error)) &&
                (profile.cluster_count || take_profile(&profile, context, target, machine, listener, error)) &&
                (!options->save_profile || atomic_file_fill(&output, &profile.bytes, error)) &&
                child_call(synthesise, &synthesis, description_role(machine, "the statistical simulation").text,
                           &counters, error);
    if (done) {
        answer.instructions = profile.instructions;
        answer.origin = profile.origin;
        answer.checkpoints = profile.checkpoints;
        answer.samples = profile.windows;
        answer.simulated = profile.is_new ? profile.windows : 0;
        answer.seconds = monotonic_seconds() - start_seconds;
        answer_tell_counters(&answer, (const double *)counters.data, listener);
    }
    buffer_free(&counters);
    atomic_file_close(&output);
    flow_profile_free(&profile);
    return done;
}
