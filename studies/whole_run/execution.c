#include "studies/whole_run/execution.h"

#include "base/child.h"
#include "base/host.h"
#include "core/machine/metrics/metrics.h"
#include "core/sampling/measurement.h"
#include "core/sampling/schedule.h"

#include <string.h>

enum { SLICE_INSTRUCTIONS = 2000000 };

static void show_code(const struct execution *execution)
{
    if (execution->machine && execution->guest)
        machine_show_code(execution->machine, guest_code(execution->guest));
}

bool execution_open(struct execution *execution, enum engine engine, bool with_livecache, struct error *error)
{
    const struct run_request *run = execution->run;
    execution->position = -(int64_t)run->bounds.skip;
    execution->counters = allocate(counter_count(execution->description), sizeof *execution->counters);
    if (with_livecache && !livecache_open(&execution->livecache, run->livecache_bytes, error))
        return false;
    if (with_livecache && execution->description->directory && !run->program->is_trace)
        livecache_follow_threads(&execution->livecache);
    execution->guest =
        guest_create(run->program, &run->world, engine, with_livecache ? &execution->livecache.stamps : NULL, error);
    show_code(execution);
    return execution->guest;
}

void execution_close(struct execution *execution)
{
    free(execution->threads);
    guest_destroy(execution->guest);
    livecache_close(&execution->livecache);
    machine_destroy(execution->machine);
    buffer_free(&execution->lines);
    buffer_free(&execution->sharers);
    free(execution->counters);
}

bool execution_build_machine(struct execution *execution, struct error *error)
{
    machine_destroy(execution->machine);
    execution->machine = machine_create(execution->description, error);
    show_code(execution);
    return execution->machine;
}

static uint64_t end_of(const struct execution *execution)
{
    return bounds_end(&execution->run->bounds, execution->run->bounds.skip);
}

bool execution_ended(const struct execution *execution)
{
    return guest_ended(execution->guest) || guest_retired(execution->guest) >= end_of(execution);
}

static void watch_stops(struct execution *execution)
{
    if (execution->position < 0 || execution->watches_stops)
        return;
    region_watch_stops(execution->run, execution->guest);
    execution->watches_stops = true;
}

bool execution_advance(struct execution *execution, uint64_t instructions, struct error *error)
{
    struct guest *guest = execution->guest;
    uint64_t before = guest_retired(guest), until = smaller(before + instructions, end_of(execution));
    bool counts = !execution->by_work || execution->position < 0;
    watch_stops(execution);
    bool sound =
        guest->stamps ? livecache_run(&execution->livecache, guest, until, error) : guest_run(guest, until, error);
    execution->position += counts ? (int64_t)(guest_retired(guest) - before) : 0;
    return sound;
}

void execution_join_advances(struct execution *execution, uint64_t instructions)
{
    struct livecache *livecache = &execution->livecache;
    if (!execution->guest->stamps)
        return;
    if (livecache->stamps.horizon)
        livecache_fold(livecache);
    livecache->start = guest_retired(execution->guest);
    livecache->stamps.horizon = livecache->start + smaller(instructions + 1, (1 << STAMP_BITS) - 1);
}

void execution_remember(struct execution *execution)
{
    execution->lines.size = execution->sharers.size = 0;
    if (!execution->guest->stamps)
        return;
    livecache_fold(&execution->livecache);
    struct reader lines = livecache_encode(&execution->livecache);
    buffer_put_bytes(&execution->lines, lines.at, reader_left(&lines));
    sharers_encode(&execution->livecache.sharers, &execution->sharers);
}

void execution_begin(struct execution *execution)
{
    execution->source = &execution->guest->source;
    if (!execution->machine || !execution->description->timed || execution->run->program->is_trace)
        return;
    execution->threads = interleaving_create(execution->guest, execution->machine);
    execution->threads->end = end_of(execution);
    execution->threads->useful_share = execution->threads->counts_warming = execution->by_work;
    execution->source = &execution->threads->source;
}

bool execution_refresh(struct execution *execution, uint64_t instructions, struct error *error)
{
    struct livecache *livecache = &execution->livecache;
    struct arena arena = {0};
    struct recent_lines recent = {0};
    if (!execution->guest->stamps && (!livecache_open(livecache, execution->run->livecache_bytes, error) ||
                                      !guest_resume_in_fork(execution->guest, &livecache->stamps, error)))
        return false;
    if (!execution_advance(execution, instructions, error))
        return false;
    livecache_fold(livecache);
    livecache_decode(livecache_encode(livecache), SIZE_MAX, &arena, &recent);
    livecache->count = 0;
    machine_refresh(execution->machine, recent);
    arena_free(&arena);
    return true;
}

/* A count that rises as the position does. */
static int64_t odometer(const struct execution *execution)
{
    if (!execution->by_work || !execution->threads)
        return (int64_t)guest_retired(execution->guest);
    int64_t work = 0;
    for (size_t slot = 0; slot < STAMP_SLOTS; slot++)
        work += execution->threads->progress[slot].useful;
    return work;
}

struct look_ahead {
    struct execution *execution;
    const struct warming_policy *policy;
};

static bool look_ahead(void *argument, struct buffer *answer, struct error *error)
{
    const struct look_ahead *look = argument;
    struct execution *execution = look->execution;
    uint64_t amount,
        ahead = smaller(execution->run->lead_instructions, end_of(execution) - guest_retired(execution->guest));
    if (!look->policy->choose_amount(&execution->guest->source, ahead, &amount, error))
        return false;
    buffer_put_number(answer, amount);
    return true;
}

/* The policy chooses once for an execution, on a copy of the program. */
static bool choose_amount(struct execution *execution, const struct warming_policy *policy, struct error *error)
{
    if (execution->chosen_amount)
        return true;
    struct buffer answer = {0};
    bool chosen = child_call(look_ahead, &(struct look_ahead){execution, policy}, "looking ahead", &answer, error);
    struct reader in = reader_of(answer.data, chosen ? answer.size : 0);
    execution->chosen_amount = larger(reader_number(&in), 1);
    buffer_free(&answer);
    return chosen;
}

static uint64_t distance_to(const struct execution *execution, uint64_t position)
{
    return (int64_t)position > execution->position ? position - (uint64_t)execution->position : 0;
}

bool execution_lead_in(struct execution *execution, struct warming warming, uint64_t position, uint64_t window,
                       struct error *error)
{
    if (warming.policy->choose_amount) {
        if (!choose_amount(execution, warming.policy, error))
            return false;
        warming.amount = execution->chosen_amount;
    }
    struct measurement measurement = {
        .machine = execution->machine,
        .source = execution->source,
        .warming = warming,
        .lines = execution->lines.size ? reader_of(execution->lines.data, execution->lines.size) : (struct reader){0},
        .sharers = reader_of(execution->sharers.data, execution->sharers.size),
        .lead = distance_to(execution, position),
        .window = window,
        .spares_window = !window,
        .counters = execution->counters};
    execution->lines.size = 0;
    watch_stops(execution);

    /* Threads are not timed before the region, or it would start at another place on every machine. */
    if (execution->threads && execution->position <= 0 && !position) {
        execution->position = 0;
        return measurement_preload(&measurement, error) &&
               schedule_run(execution->machine, execution->source, SPEED_WARM, measurement.lead, error);
    }
    int64_t before = odometer(execution);
    bool sound = warming.policy->warm(&measurement, error);
    execution->position += odometer(execution) - before;
    execution->warmed = measurement.warmed;
    /* Threads that spun while they warmed have some way still to go. */
    return sound && (!execution->by_work || execution_measure(execution, position, error));
}

bool execution_measure(struct execution *execution, uint64_t position, struct error *error)
{
    const struct description *description = execution->description;
    uint64_t left = end_of(execution) - smaller(end_of(execution), guest_retired(execution->guest));
    int64_t before = odometer(execution);
    watch_stops(execution);
    bool sound =
        schedule_measure(execution->machine, execution->source, smaller(distance_to(execution, position), left),
                         execution->counters, counter_count(description), error);
    execution->position += odometer(execution) - before;
    if (execution->by_work)
        execution->counters[COUNTER_INSTRUCTIONS] =
            execution->counters[first_timed_counter(description) + TIMED_EXECUTED];
    return sound;
}

bool execution_measure_slice(struct execution *execution, uint64_t position, uint64_t stretch, struct slice *slice,
                             struct buffer *out, struct error *error)
{
    uint64_t start = (uint64_t)execution->position,
             stretch_end = stretch ? (start / stretch + 1) * stretch : UINT64_MAX;
    double start_seconds = processor_seconds();
    *slice = (struct slice){0};
    if (execution->threads)
        memcpy(slice->threads, execution->threads->progress, sizeof slice->threads);
    if (!execution_measure(execution, smaller(smaller(position, stretch_end), start + SLICE_INSTRUCTIONS), error))
        return false;

    slice->instructions = (uint64_t)execution->counters[COUNTER_INSTRUCTIONS];
    slice->microseconds = (uint64_t)(1e6 * (processor_seconds() - start_seconds));
    slice->ends_stretch = (uint64_t)execution->position == stretch_end;
    for (size_t slot = 0; execution->threads && slot < STAMP_SLOTS; slot++) {
        struct progress then = slice->threads[slot], now = execution->threads->progress[slot];
        slice->threads[slot] = (struct progress){now.instructions - then.instructions, now.useful - then.useful,
                                                 now.nanoseconds - then.nanoseconds};
    }
    slice_encode(slice, out);
    buffer_put_bytes(out, execution->counters, counter_count(execution->description) * sizeof(double));
    return true;
}
