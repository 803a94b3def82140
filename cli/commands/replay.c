/* Simulation in the foreground, where a debugger can see a plugin's fault. */
#include "cli/commands/commands.h"
#include "core/machine/machine.h"
#include "core/machine/modules/guard.h"
#include "core/sampling/passes/pass.h"
#include "studies/whole_run/full.h"

#include <stdio.h>

/* The fault may be in any pass, so each is made whether or not its result is known. */
static bool replay_with_history(struct sampler *sampler, double *counters, struct error *error)
{
    for (enum pass_kind kind = 0; kind < PASS_KINDS; kind++) {
        struct buffer result = {0};
        if (!sampler->passes[kind].needed)
            continue;
        struct sample pattern = sampler_sample(sampler, 0);
        if (!pass_run(&(struct pass){&pattern, .kind = kind}, &result, error))
            return false;
        sampler->passes[kind].result =
            pass_result_add(sampler->sample.workload, sampler->passes[kind].key, result, false);
    }
    if (chain_gives_samples(&sampler->sample)) {
        struct reader row = sampler->passes[PASS_ACCESSES].result->rows[sampler->sample.checkpoint];
        pass_row_add(&row, &sampler->counter_names, counters);
        return true;
    }
    struct sample sample = sampler_sample(sampler, sampler->sample.checkpoint);
    return (sampler->forks ? sample_simulate_after_pass : sample_simulate)(&sample, counters, NULL, error);
}

static bool replay_sample(struct context *context, struct target *target, const struct description *machine,
                          struct error *error)
{
    const struct options *options = context->options;
    const struct workload *workload = &target->workload;
    struct description plain;
    /* The checkpoints do not depend on the machine that they are calibrated on. */
    bool done = context_machine(context, "hp", &(struct words){0}, &plain, error) &&
                context_set_up(context, target, &plain, error);
    description_free(&plain);
    if (!done)
        return false;
    if (options->checkpoint >= workload->checkpoint_count)
        return reject(error, "--checkpoint: those of \"%s\" go from 0 to %zu", target->name,
                      workload->checkpoint_count - 1);
    /* A sampler settles the warming and the window, as it did for the run that failed. */
    struct sampler sampler = {0};
    struct plan plan = {0};
    struct sample pattern = {workload,         options->checkpoint, machine,
                             options->warming, options->window,     .window_cycles = options->window_cycles};
    double *counters = allocate(counter_count(machine), sizeof *counters);
    if ((done = context_read_effort(context, workload, &plan, &pattern.effort, error))) {
        sampler_open(&sampler, &pattern, false);
        done = replay_with_history(&sampler, counters, error);
    }
    if (done)
        printf("The sample ran to its end: %.0f instructions in %.0f cycles.\n", counters[COUNTER_INSTRUCTIONS],
               counters[COUNTER_CYCLES]);
    free(counters);
    sampler_close(&sampler);
    plan_free(&plan);
    return done;
}

static bool replay_run(struct context *context, struct target *target, const struct description *machine,
                       struct error *error)
{
    struct full_request request = {.machine = machine};
    bool done = context_rerun(context, target, &request.run, error) && full_simulate_here(&request, error);
    if (done)
        puts("The program ran to its end.");
    return done;
}

static bool replay_building(const struct description *description, struct error *error)
{
    struct machine *machine = machine_create(description, error);
    if (!machine)
        return false;
    machine_destroy(machine);
    puts("The machine was built and taken down.");
    return true;
}

/* A debugger would show nothing of a plugin that just leaves. */
static void stop_at_exit(void)
{
    if (guard_steps & 1)
        abort();
}

bool command_replay(struct context *context, struct error *error)
{
    const struct options *options = context->options;
    struct targets targets = {0};
    struct description machine = {0};
    const char *name;
    bool one_sample = words_contain(&options->given, "--checkpoint"),
         has_target = one_sample || options->operands.count || options->target.program.count;
    bool done = context_machine_name(context, &name, error) &&
                context_read_machine(context, name, &options->settings, &machine, error) &&
                context_check_sample_warming(context, error) &&
                (!has_target || targets_open(&targets, options, 0, true, error)) &&
                (targets.count <= 1 || reject(error, "replay takes one target, and has %zu", targets.count));
    atexit(stop_at_exit);
    if (done)
        done = has_target ? (one_sample ? replay_sample : replay_run)(context, targets.items, &machine, error)
                          : replay_building(&machine, error);
    description_free(&machine);
    targets_free(&targets);
    return done;
}
