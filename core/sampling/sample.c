#include "core/sampling/sample.h"

#include "core/base/child.h"
#include "core/base/host.h"
#include "core/checkpoint/excerpt.h"
#include "core/machine/guard.h"
#include "core/machine/metrics.h"
#include "core/sampling/pass_result.h"
#include "core/sampling/schedule.h"
#include "core/sampling/trial.h"
#include "core/sampling/verdicts.h"

#include <math.h>
#include <unistd.h>

static bool find_reuse(const struct sample *sample, struct trial *trial, struct error *error)
{
    struct excerpt preview;
    bool sound = excerpt_open(&preview, sample->workload, sample->checkpoint, false, error) &&
                 reuse_length(preview.source, trial->lead + trial->window, &trial->warming.amount, error);
    excerpt_close(&preview);
    return sound;
}

static bool warm(const struct sample *sample, struct trial *trial, struct error *error)
{
    const struct checkpoint *checkpoint = &sample->workload->checkpoints[sample->checkpoint];
    struct view lines = {0}, sharers = {0};
    bool sound = sample->warming.policy != WARMING_REUSE || find_reuse(sample, trial, error);
    if (warming_uses_livecache(sample->warming) && !sample->warmed)
        sound = view_open(&lines, sample->workload->store, checkpoint->livecache, error) &&
                (reader_left(&lines.content) || fail(error, "the checkpoint is damaged: it has no LiveCache")) &&
                (!trial->source->timed || !sample->machine->directory ||
                 view_open(&sharers, sample->workload->store, checkpoint->sharers, error));
    trial->lines = lines.content;
    trial->sharers = sharers.content;
    trial->spares_window = checkpoint->lead_instructions < sample->workload->lead_instructions;
    sound = sound && trial_warm(trial, error);
    view_close(&sharers);
    view_close(&lines);
    return sound;
}

/* `threads` is the trial's source, if that is timed. */
static bool run_trial(const struct sample *sample, struct trial *trial, struct excerpt *excerpt,
                      struct interleaving *threads, struct ledger *ledger, struct error *error)
{
    const struct checkpoint *checkpoint = &sample->workload->checkpoints[sample->checkpoint];
    uint64_t own = checkpoint->place.instructions,
             wanted = sample->window_instructions ? sample->window_instructions : own;
    /* A window of nothing but spinning must still count something. */
    const double least_share = 0.001;
    if (threads)
        threads->useful_share = fmax((double)excerpt->window.useful_instructions / (double)own, least_share);
    trial->window = smaller(wanted, own + checkpoint->lead_instructions);
    trial->lead = checkpoint->lead_instructions - (larger(trial->window, own) - own);
    if (!warm(sample, trial, error))
        return false;

    machine_profile(trial->machine, ledger);
    if (threads) {
        threads->to_the_end = excerpt->window.ends && wanted >= own;
        threads->window_cycles = excerpt->window.ends ? 0 : sample->window_cycles;
    }
    if (!schedule_measure(trial->machine, trial->source, trial->window, trial->counters, counter_count(sample->machine),
                          error))
        return false;
    if (!threads && trial->counters[COUNTER_INSTRUCTIONS] != (double)trial->window)
        return fail(error, "the checkpoint is damaged: it ends before its window does");
    trial->counters[COUNTER_WARMUP] = (double)trial->warmed * trial->counters[COUNTER_INSTRUCTIONS];
    return threads || (schedule_run(trial->machine, trial->source, SPEED_SKIP, own - smaller(own, wanted), error) &&
                       excerpt_finish(excerpt, error));
}

static bool run_judged_trial(const struct sample *sample, struct trial *trial, struct excerpt *excerpt,
                             struct ledger *ledger, struct error *error)
{
    struct words names = {0};
    struct judged_source judged;
    struct reader row = sample->predictions;
    counter_names(sample->machine, &names);
    double *predicted = allocate(names.count, sizeof *predicted);
    pass_row_add(&row, &names, predicted);
    judged_source_open(&judged, trial->source, row);
    machine_take_verdicts(trial->machine);
    trial->source = &judged.source;
    bool simulated = run_trial(sample, trial, excerpt, NULL, ledger, error) && judged_source_finish(&judged, error);
    trial->source = judged.inner;
    for (size_t i = 0; i < names.count; i++)
        trial->counters[i] += predicted[i];
    free(predicted);
    words_free(&names);
    return simulated;
}

enum ending { SIMULATED, FAILED, DEPARTED };

static enum ending try_sample(const struct sample *sample, bool completely, double *counters, struct ledger *ledger,
                              struct error *error)
{
    struct trial trial = {.warming = sample->warming, .counters = counters};
    struct excerpt excerpt;
    bool simulated = excerpt_open(&excerpt, sample->workload, sample->checkpoint, completely, error) &&
                     (trial.machine = sample->warmed ? sample->warmed : machine_create(sample->machine, error));
    struct interleaving *threads =
        simulated && excerpt.guest && sample->machine->timed ? interleaving_create(excerpt.guest, trial.machine) : NULL;
    trial.source = threads ? &threads->source : excerpt.source;
    simulated = simulated && (sample->predictions.at ? run_judged_trial(sample, &trial, &excerpt, ledger, error)
                                                     : run_trial(sample, &trial, &excerpt, threads, ledger, error));
    enum ending ending = threads && flex_has_departed(&excerpt.flex) ? DEPARTED : simulated ? SIMULATED : FAILED;
    if (!sample->warmed)
        machine_destroy(trial.machine);
    excerpt_close(&excerpt);
    free(threads);
    return ending;
}

static bool try_in_child(void *argument, struct buffer *answer, struct error *error)
{
    const struct sample *sample = argument;
    struct ledger ledger = {0};
    size_t bytes = counter_count(sample->machine) * sizeof(double);
    guard_open();
    enum ending ending =
        try_sample(sample, false, (double *)buffer_reserve(answer, bytes), sample->profiled ? &ledger : NULL, error);
    if (ending == SIMULATED) {
        answer->size = bytes;
        ledger_encode(&ledger, answer);
    }
    ledger_free(&ledger);
    return ending != FAILED;
}

/* Leaves a machine that history has warmed as it is, for a second try. */
static enum ending try_apart(const struct sample *sample, double *counters, struct ledger *ledger, struct error *error)
{
    struct buffer answer = {0};
    size_t bytes = counter_count(sample->machine) * sizeof(double);
    char *role = description_role(sample->machine, "its process");
    enum ending ending = !child_call(try_in_child, (void *)sample, role, &answer, error) ? FAILED
                         : answer.size                                                   ? SIMULATED
                                                                                         : DEPARTED;
    if (ending == SIMULATED)
        memcpy(counters, answer.data, bytes);
    if (ending == SIMULATED && ledger)
        ledger_add(ledger, reader_of(answer.data + bytes, answer.size - bytes), 1);
    free(role);
    buffer_free(&answer);
    return ending;
}

bool sample_simulate(const struct sample *sample, double *counters, struct ledger *ledger, struct error *error)
{
    enum ending ending = sample->warmed && sample_has_timed_threads(sample) && child_is_this_process()
                             ? try_apart(sample, counters, ledger, error)
                             : try_sample(sample, false, counters, ledger, error);
    if (ending != DEPARTED)
        return ending == SIMULATED;
    /* Dropping it or cutting it short would favour the windows in which threads keep their order. */
    if (ledger) {
        ledger_free(ledger);
        *ledger = (struct ledger){0};
    }
    if (try_sample(sample, true, counters, ledger, error) != SIMULATED)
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

struct hash sample_hash(const struct sample *sample)
{
    struct buffer key = {0};
    hash_encode(program_hash(), &key);
    hash_encode(description_hash(sample->machine), &key);
    buffer_put_number(&key, sample->warming.policy);
    buffer_put_number(&key, sample->warming.amount);
    buffer_put_number(&key, sample->window_instructions);
    buffer_put_number(&key, sample->window_cycles);
    buffer_put_number(&key, sample->profiled);
    return hash_finish(&key);
}
