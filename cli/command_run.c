/* run and full: one machine, on each target in turn. */
#include "cli/commands.h"
#include "core/sampling/full.h"
#include "studies/mean.h"

typedef bool target_work(struct context *context, struct target *target, const struct description *machine,
                         struct listener *listener, struct error *error);

static bool has_metric(const struct description *machine, const char *name, struct error *error)
{
    struct metrics metrics;
    size_t index;
    metrics_list(machine, &metrics);
    bool found = metrics_find(&metrics, name, &index, error);
    if (!found)
        error_prefix(error, "--metric");
    metrics_free(&metrics);
    return found;
}

static bool for_each_target(struct context *context, target_work *work, struct error *error)
{
    struct targets targets;
    struct description machine = {0};
    struct mean mean;
    mean_open(&mean, &context->report.listener);
    bool done = targets_open(&targets, context->options, 0, true, error) &&
                context_only_machine(context, &machine, error) && has_metric(&machine, context->options->metric, error);
    for (size_t i = 0; done && i < targets.count; i++) {
        context->report.subject = targets.items[i].name;
        done = work(context, &targets.items[i], &machine, &mean.listener, error);
        workload_free(&targets.items[i].workload);
    }
    if (done)
        mean_tell(&mean);
    mean_close(&mean);
    description_free(&machine);
    targets_free(&targets);
    return done;
}

static bool estimate(struct context *context, struct target *target, const struct description *machine,
                     struct listener *listener, struct error *error)
{
    if (!context_set_up(context, target, machine, error))
        return false;
    struct live_request request = context_live_request(context, target, machine);
    return live_run(&request, listener, error);
}

static bool simulate_all(struct context *context, struct target *target, const struct description *machine,
                         struct listener *listener, struct error *error)
{
    struct full_request request = {
        .workload_name = target->name, .machine = machine, .expected_instructions = target->workload.instructions};
    struct view recording = {0};
    bool done =
        context_run_request(context, &target->program, &request.run, error) &&
        (!target->live || workload_rerun(&target->workload, &recording, &target->program, &request.run, error)) &&
        full_run(&request, listener, error);
    view_close(&recording);
    return done;
}

bool command_run(struct context *context, struct error *error)
{
    return for_each_target(context, estimate, error);
}

bool command_full(struct context *context, struct error *error)
{
    if (words_contain(&context->options->given, "--jobs") && context->options->jobs > 1)
        return reject(error, "--jobs: full simulates the run in one piece, so it takes only --jobs 1");
    return for_each_target(context, simulate_all, error);
}
