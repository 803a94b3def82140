#include "studies/compare/compare.h"

#include "base/host.h"
#include "studies/live/setup.h"
#include "studies/live/whole.h"
#include "studies/whole_run/full.h"

#include <math.h>
#include <string.h>

static void open_sampler(struct sampler *sampler, const struct comparison *comparison,
                         const struct description *machine)
{
    struct sample pattern = comparison->pattern;
    pattern.machine = machine;
    sampler_open(sampler, &pattern, comparison->remembers);
}

/* From its recording, so the program meets the host only once. */
static bool set_up_again(const struct comparison *comparison, size_t checkpoints, struct listener *listener,
                         struct workload *larger_workload, struct error *error)
{
    const struct workload *workload = comparison->pattern.workload;
    struct view recording = {0};
    struct rerun rerun;
    bool sound = workload_rerun(workload, &recording, &rerun, error);
    rerun.program.origin = workload->origin;
    sound =
        sound && setup_workload(&(struct build_request){rerun.run, .most_checkpoints = checkpoints,
                                                        .window_instructions = workload->window_instructions,
                                                        .seed = workload->seed, .history_bytes = DEFAULT_HISTORY_BYTES},
                                comparison->calibrator, comparison->live.jobs, NULL, listener, larger_workload, error);
    program_free(&rerun.program);
    view_close(&recording);
    return sound;
}

bool compare_run(const struct comparison *comparison, struct listener *const *listeners, struct error *error)
{
    struct sampler baseline = {0}, other;
    struct comparison rest = *comparison;
    size_t checkpoints = 0;
    rest.live.more_checkpoints = comparison->calibrator ? &checkpoints : NULL;
    if (comparison->baseline)
        open_sampler(rest.live.baseline = &baseline, comparison, comparison->baseline);
    bool done = true;
    double start_seconds = 0;
    while (done && rest.machine_count && !checkpoints) {
        start_seconds = monotonic_seconds() - rest.live.setup_seconds;
        open_sampler(rest.live.sampler = &other, comparison, rest.machines);
        done = live_run(&rest.live, *listeners, error);
        sampler_close(&other);
        rest.live.setup_seconds = 0;
        rest.machines += !checkpoints;
        rest.machine_count -= !checkpoints;
        listeners += !checkpoints;
    }
    sampler_close(&baseline);
    if (!done || !checkpoints)
        return done;
    struct workload larger_workload = NO_WORKLOAD;
    done = set_up_again(comparison, checkpoints, *listeners, &larger_workload, error);
    rest.pattern.workload = &larger_workload;
    rest.live.setup_seconds = monotonic_seconds() - start_seconds;
    /* A run has only so many windows. */
    rest.calibrator = larger_workload.checkpoint_count < checkpoints ? NULL : rest.calibrator;
    done = done && compare_run(&rest, listeners, error);
    workload_free(&larger_workload);
    return done;
}

/* Sampling may still end in simulating the whole, so it must promise a fair gain. */
static bool is_too_short(const struct workload *workload, const struct build_request *request)
{
    const double most_share = 0.8;
    double checkpoints = request->most_checkpoints ? (double)request->most_checkpoints : DEFAULT_CHECKPOINTS;
    return most_share * (double)(workload->instructions * request->machine_count) <
           cost_of_setup(workload, checkpoints);
}

/* With verdicts and LiveCache, a lead has little left to do. */
static bool short_lead_suits(const struct description *machine, const struct run_request *run)
{
    return livecache_suffices(machine, run->livecache_bytes) && !description_predicts_in_samples(machine) &&
           !description_needs_timing(machine);
}

/* The lead before a region that starts late is part of what is measured. */
static bool needs_long_lead(const struct comparison *comparison, const struct run_request *run)
{
    bool needs = run->bounds.skip || run->bounds.starts.count ||
                 (comparison->baseline && !short_lead_suits(comparison->baseline, run));
    for (size_t i = 0; i < comparison->machine_count; i++)
        needs |= !short_lead_suits(&comparison->machines[i], run);
    return needs;
}

/* A second set-up would cost more than the first has saved, so cheap checkpoints are made in larger number. */
void comparison_trim_setup(const struct comparison *comparison, struct build_request *request, bool keeps_lead)
{
    enum { WITH_LONG_LEADS = 200, WITH_SHORT_LEADS = 500 };
    if (request->checkpoints || comparison->machines->timed || comparison->live.estimator != ESTIMATOR_CALIBRATED)
        return;
    bool shortens = !keeps_lead && !needs_long_lead(comparison, &request->run);
    request->run.lead_instructions = shortens ? SHORT_LEAD_INSTRUCTIONS : request->run.lead_instructions;
    if (comparison->live.goal.precision >= DEFAULT_PRECISION && !comparison->baseline)
        request->most_checkpoints = shortens ? WITH_SHORT_LEADS : WITH_LONG_LEADS;
    request->is_too_short = is_too_short;
    request->machine_count = comparison->machine_count + !!comparison->baseline;
}

struct interval answer_speedup(const struct answer *answer)
{
    size_t index = answer->metrics->count - 1;
    while (index > 0 && strcmp(answer->metrics->items[index].name, "speedup") != 0)
        index--;
    return answer->values[index];
}

const char *answer_verdict(const struct answer *answer)
{
    struct interval speedup = answer_speedup(answer);
    if (strcmp(answer->method, "full") == 0)
        speedup.low = speedup.high = speedup.value;
    return isnan(speedup.low) ? NULL : speedup.low > 1 ? "faster" : speedup.high < 1 ? "slower" : "not distinguishable";
}

void machines_time_alike(struct description *machines, size_t count, uint64_t most_cores)
{
    for (size_t i = 0; i < count; i++)
        machines[i].timed |= most_cores > 1;
}

const struct description *machines_largest(const struct description *machines, size_t count)
{
    const struct description *largest = machines;
    for (const struct description *each = machines; each < machines + count; each++) {
        uint64_t bytes = description_cache_bytes(each), most = description_cache_bytes(largest);
        largest = bytes > most || (bytes == most && each->core_count > largest->core_count) ? each : largest;
    }
    return largest;
}

bool comparison_check(const struct comparison *comparison, const char *name, const struct workload *workload,
                      struct error *error)
{
    const struct sample *pattern = &comparison->pattern;
    if (workload->whole)
        return true;
    if (pattern->window_instructions > workload->window_instructions)
        return reject(
            error, "--window: the checkpoints of \"%s\" hold windows of %lu instructions; set it up with --window %lu",
            name, workload->window_instructions, pattern->window_instructions);
    if (warming_length(pattern->warming) > workload->lead_instructions)
        return reject(
            error,
            "--warm: the checkpoints of \"%s\" hold %lu instructions before each window; set it up with --lead %lu",
            name, workload->lead_instructions, pattern->warming.amount);
    return true;
}
