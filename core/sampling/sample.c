#include "core/sampling/sample.h"

#include "base/child.h"
#include "base/host.h"
#include "core/checkpoint/checkpoint_source.h"
#include "core/checkpoint/code_image.h"
#include "core/machine/metrics/metrics.h"
#include "core/machine/modules/guard.h"
#include "core/sampling/measurement.h"
#include "core/sampling/passes/pass_plan.h"
#include "core/sampling/passes/pass_result.h"
#include "core/sampling/passes/verdicts.h"
#include "core/sampling/schedule.h"

#include <math.h>
#include <unistd.h>

static bool choose_amount(const struct sample *sample, struct measurement *measurement, struct error *error)
{
    struct checkpoint_source preview;
    bool sound = checkpoint_source_open(&preview, sample->workload, sample->checkpoint, false, error) &&
                 sample->warming.policy->choose_amount(preview.source, measurement->lead + measurement->window,
                                                       &measurement->warming.amount, error);
    checkpoint_source_close(&preview);
    return sound;
}

static bool warm(const struct sample *sample, struct measurement *measurement, struct error *error)
{
    const struct checkpoint *checkpoint = &sample->workload->checkpoints[sample->checkpoint];
    struct view lines = {0}, sharers = {0};
    bool sound = !sample->warming.policy->choose_amount || choose_amount(sample, measurement, error);
    if (sample->warming.policy->uses_livecache && !sample->warmed)
        sound = view_open(&lines, sample->workload->store, checkpoint->livecache, error) &&
                (reader_left(&lines.content) || fail(error, "the checkpoint is damaged: it has no LiveCache")) &&
                (!measurement->source->timed || !sample->machine->directory ||
                 view_open(&sharers, sample->workload->store, checkpoint->sharers, error));
    measurement->lines = lines.content;
    measurement->sharers = sharers.content;
    if (sample->effort.has_short_lead && !sample->warmed)
        measurement->unprefetched = measurement->lead - smaller(measurement->lead, SHORT_LEAD_INSTRUCTIONS);
    measurement->spares_window = checkpoint->lead_instructions < sample->workload->lead_instructions;
    sound = sound && sample->warming.policy->warm(measurement, error);
    view_close(&sharers);
    view_close(&lines);
    return sound;
}

static bool reach_short_lead(const struct sample *sample, struct measurement *measurement, struct error *error)
{
    uint64_t before = measurement->lead - smaller(measurement->lead, SHORT_LEAD_INSTRUCTIONS);
    measurement->lead -= before;
    return schedule_run(measurement->machine, measurement->source,
                        description_needs_timing(sample->machine) ? SPEED_DETAIL : SPEED_WARM, before, error) &&
           sample->link->on_short_lead(sample->link, error);
}

/* `threads` is the measurement's source, if that is timed. */
static bool run_measurement(const struct sample *sample, struct measurement *measurement,
                            struct checkpoint_source *checkpoint_source, struct interleaving *threads,
                            struct pc_costs *pc_costs, struct error *error)
{
    const struct checkpoint *checkpoint = &sample->workload->checkpoints[sample->checkpoint];
    uint64_t own = checkpoint->place.instructions,
             wanted = sample->window_instructions ? sample->window_instructions : own;
    /* A window of nothing but spinning must still count something. */
    const double least_share = 0.001;
    if (threads)
        threads->useful_share = fmax((double)checkpoint_source->window.useful_instructions / (double)own, least_share);
    measurement->window = smaller(wanted, own + checkpoint->lead_instructions);
    measurement->lead = checkpoint->lead_instructions - (larger(measurement->window, own) - own);
    if (!sample_is_chained(sample))
        machine_offset_memory_clock(measurement->machine,
                                    checkpoint->place.start -
                                        smaller(checkpoint->place.start, checkpoint->lead_instructions));
    uint64_t played = sample->warmed
                          ? fork_position(sample, sample->checkpoint) - lead_start(sample->workload, sample->checkpoint)
                          : 0;
    measurement->lead -= played;
    if ((played && !schedule_run(measurement->machine, measurement->source, SPEED_SKIP, played, error)) ||
        (sample->link && !reach_short_lead(sample, measurement, error)) || !warm(sample, measurement, error))
        return false;

    machine_profile(measurement->machine, pc_costs);
    machine_watch(measurement->machine, sample->watcher);
    if (threads) {
        threads->to_the_end = checkpoint_source->window.ends && wanted >= own;
        threads->window_cycles = checkpoint_source->window.ends ? 0 : sample->window_cycles;
    }
    if (!schedule_measure(measurement->machine, measurement->source, measurement->window, measurement->counters,
                          counter_count(sample->machine), error))
        return false;
    if (!threads && measurement->counters[COUNTER_INSTRUCTIONS] != (double)measurement->window)
        return fail(error, "the checkpoint is damaged: it ends before its window does");
    measurement->counters[COUNTER_WARMUP] = (double)measurement->warmed * measurement->counters[COUNTER_INSTRUCTIONS];
    return threads ||
           (schedule_run(measurement->machine, measurement->source, SPEED_SKIP, own - smaller(own, wanted), error) &&
            checkpoint_source_finish(checkpoint_source, error));
}

static bool run_judged_measurement(const struct sample *sample, struct measurement *measurement,
                                   struct checkpoint_source *checkpoint_source, struct pc_costs *pc_costs,
                                   struct error *error)
{
    struct words names = {0};
    struct judged_source judged;
    struct reader row = sample->predictions;
    counter_names(sample->machine, &names);
    double *predicted = allocate(names.count, sizeof *predicted);
    pass_row_add(&row, &names, predicted);
    judged_source_open(&judged, measurement->source, row);
    machine_take_verdicts(measurement->machine);
    measurement->source = &judged.source;
    bool simulated = run_measurement(sample, measurement, checkpoint_source, NULL, pc_costs, error) &&
                     judged_source_finish(&judged, error);
    measurement->source = judged.inner;
    for (size_t i = 0; i < names.count; i++)
        measurement->counters[i] += predicted[i];
    free(predicted);
    words_free(&names);
    return simulated;
}

enum ending { SIMULATED, FAILED, DEPARTED };

static enum ending try_sample(const struct sample *sample, bool completely, double *counters, struct pc_costs *pc_costs,
                              struct error *error)
{
    struct measurement measurement = {.warming = sample->warming, .counters = counters};
    struct checkpoint_source checkpoint_source;
    struct code_image code = {0};
    bool simulated =
        checkpoint_source_open(&checkpoint_source, sample->workload, sample->checkpoint, completely, error) &&
        ((!description_predicts_in_samples(sample->machine) && !sample->watcher) ||
         code_image_open(&code, sample->workload, error)) &&
        (measurement.machine = sample->warmed ? sample->warmed : machine_create(sample->machine, error));
    if (simulated)
        machine_show_code(measurement.machine, code_image_memory(&code));
    struct interleaving *threads = simulated && checkpoint_source.guest && sample->machine->timed
                                       ? interleaving_create(checkpoint_source.guest, measurement.machine)
                                       : NULL;
    measurement.source = threads ? &threads->source : checkpoint_source.source;
    simulated =
        simulated &&
        (sample->predictions.at ? run_judged_measurement(sample, &measurement, &checkpoint_source, pc_costs, error)
                                : run_measurement(sample, &measurement, &checkpoint_source, threads, pc_costs, error));
    enum ending ending = threads && flex_has_departed(&checkpoint_source.flex) ? DEPARTED
                         : simulated                                           ? SIMULATED
                                                                               : FAILED;
    if (!sample->warmed)
        machine_destroy(measurement.machine);
    checkpoint_source_close(&checkpoint_source);
    code_image_close(&code);
    free(threads);
    return ending;
}

static bool try_in_child(void *argument, struct buffer *answer, struct error *error)
{
    const struct sample *sample = argument;
    struct pc_costs pc_costs = {0};
    size_t bytes = counter_count(sample->machine) * sizeof(double);
    guard_open();
    enum ending ending =
        try_sample(sample, false, (double *)buffer_reserve(answer, bytes), sample->profiled ? &pc_costs : NULL, error);
    if (ending == SIMULATED) {
        answer->size = bytes;
        pc_costs_encode(&pc_costs, answer);
    }
    pc_costs_free(&pc_costs);
    return ending != FAILED;
}

/* Leaves a machine that history has warmed as it is, for a second try. */
static enum ending try_apart(const struct sample *sample, double *counters, struct pc_costs *pc_costs,
                             struct error *error)
{
    struct buffer answer = {0};
    size_t bytes = counter_count(sample->machine) * sizeof(double);
    enum ending ending =
        !child_call(try_in_child, (void *)sample, description_role(sample->machine, "its process").text, &answer, error)
            ? FAILED
        : answer.size ? SIMULATED
                      : DEPARTED;
    if (ending == SIMULATED)
        memcpy(counters, answer.data, bytes);
    if (ending == SIMULATED && pc_costs)
        pc_costs_add(pc_costs, reader_of(answer.data + bytes, answer.size - bytes), 1);
    buffer_free(&answer);
    return ending;
}

bool sample_simulate(const struct sample *sample, double *counters, struct pc_costs *pc_costs, struct error *error)
{
    if (sample->warmed && !sample->link && !machine_refit(sample->warmed, sample->machine, error))
        return false;
    enum ending ending = sample->warmed && sample_has_timed_threads(sample) && child_is_this_process()
                             ? try_apart(sample, counters, pc_costs, error)
                             : try_sample(sample, false, counters, pc_costs, error);
    if (ending != DEPARTED)
        return ending == SIMULATED;
    /* Dropping it or cutting it short would favour the windows in which threads keep their order. */
    if (pc_costs) {
        pc_costs_free(pc_costs);
        *pc_costs = (struct pc_costs){0};
    }
    if (try_sample(sample, true, counters, pc_costs, error) != SIMULATED)
        return false;
    counters[first_timed_counter(sample->machine) + TIMED_REPLAYED] = counters[COUNTER_INSTRUCTIONS];
    return true;
}

struct hash program_hash(void)
{
    static struct hash hash;
    char *path = "/proc/self/exe";
    /* One that cannot be read is like no other. */
    if (!hash.low)
        hash = access(path, R_OK) == 0 ? hash_files(&(struct words){.items = &path, .count = 1})
                                       : hash_bytes(&(double){monotonic_seconds()}, sizeof(double));
    return hash;
}
