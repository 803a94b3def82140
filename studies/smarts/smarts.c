#include "studies/smarts/smarts.h"

#include "base/host.h"
#include "core/sampling/schedule.h"
#include "studies/warming/policies.h"
#include "studies/whole_run/dispatcher.h"

#include <gsl/gsl_cdf.h>
#include <math.h>
#include <string.h>

/* The paper starts with 10,000. A second pass costs more than all their detail, so a long run starts with more. */
enum { FEWEST_FIRST_UNITS = 10000, MOST_FIRST_UNITS = 50000 };
enum { MOST_CHUNKS = 16, LEADS_PER_CHUNK = 32, UNIT_LEAD_INSTRUCTIONS = 15000 };
/* A metric is made of up to three counters, and its variance of their products. */
enum { TERMS = 3, PRODUCTS = TERMS * TERMS };

struct smarts {
    struct dispatcher dispatcher;
    struct metrics metrics;
    size_t counter_count, sum_count;
    uint64_t units, unit_instructions;
    double offset; /* of a unit in its period, as a share of the room there */
    /* Over the units: each counter, and then each metric's products. Last come all the accesses of memory, between the
     * units too, if warming is continuous. */
    double *sums;
};

static uint64_t unit_start(const struct smarts *smarts, uint64_t unit)
{
    uint64_t instructions = smarts->dispatcher.recorded->instructions,
             room = instructions / smarts->units - smarts->unit_instructions;
    return (uint64_t)((unsigned __int128)instructions * unit / smarts->units) +
           (uint64_t)(smarts->offset * (double)room);
}

static uint64_t first_unit(const struct smarts *smarts, size_t segment, size_t segment_count)
{
    return smarts->units * segment / segment_count;
}

static void add_unit(const struct smarts *smarts, const double *counters, double *sums)
{
    for (size_t i = 0; i < smarts->counter_count; i++)
        *sums++ += counters[i];
    for (const struct metric *metric = smarts->metrics.items; metric < smarts->metrics.items + smarts->metrics.count;
         metric++) {
        const double terms[TERMS] = {counters[metric->numerator], counters[metric->denominator],
                                     counters[metric->cofactor]};
        for (size_t i = 0; i < PRODUCTS; i++)
            *sums++ += terms[i / TERMS] * terms[i % TERMS];
    }
}

static bool starts_afresh(struct warming warming)
{
    return warming.policy == &warming_cold || warming.policy == &warming_prime;
}

/* With LiveCache, most of the gap passes at the emulator's speed, and its lines are touched once each. */
static bool cross_gap(struct execution *execution, struct warming warming, uint64_t start, uint64_t unit_instructions,
                      struct error *error)
{
    uint64_t gap = start - (uint64_t)execution->position,
             lead = larger(warming_length(warming) ? warming.amount : UNIT_LEAD_INSTRUCTIONS,
                           PIPELINE_WARMING_INSTRUCTIONS);
    if (warming.policy == &warming_livecache && gap > lead && !execution_refresh(execution, gap - lead, error))
        return false;
    return (!starts_afresh(warming) || execution_build_machine(execution, error)) &&
           execution_lead_in(execution, warming, start, unit_instructions, error);
}

static bool sees_every_access(const struct smarts *smarts)
{
    return smarts->dispatcher.recorded->warming.policy == &warming_continuous;
}

static double memory_accesses(struct execution *execution)
{
    machine_read_counters(execution->machine, execution->counters);
    return counters_of(execution->description, execution->counters, PART_MEMORY)[PART_ACCESSES];
}

static bool simulate_units(struct dispatcher *dispatcher, struct execution *execution, size_t segment,
                           struct buffer *result, struct error *error)
{
    enum { NEWS_INSTRUCTIONS = 1 << 23 };
    const struct smarts *smarts = (struct smarts *)dispatcher;
    struct warming warming = dispatcher->recorded->warming;
    double *sums = allocate(smarts->sum_count, sizeof *sums);
    uint64_t first = first_unit(smarts, segment, dispatcher->segment_count),
             end = first_unit(smarts, segment + 1, dispatcher->segment_count);
    int64_t told = execution->position;
    bool sound = true;
    allocate_keep_spares();
    if (warming.policy == &warming_structures)
        machine_warm_only(execution->machine, warming.structures);

    double earlier_accesses = memory_accesses(execution);
    for (uint64_t unit = first; sound && unit < end; unit++) {
        uint64_t start = unit_start(smarts, unit);
        sound = ((int64_t)start <= execution->position ||
                 cross_gap(execution, warming, start, smarts->unit_instructions, error)) &&
                execution_measure(execution, start + smarts->unit_instructions, error);
        execution->counters[COUNTER_WARMUP] = (double)execution->warmed * execution->counters[COUNTER_INSTRUCTIONS];
        add_unit(smarts, execution->counters, sums);
        if (execution->position - told >= NEWS_INSTRUCTIONS) {
            dispatcher_note_progress((uint64_t)(execution->position - told));
            told = execution->position;
        }
    }
    sums[smarts->sum_count - 1] = sees_every_access(smarts) ? memory_accesses(execution) - earlier_accesses : 0;
    buffer_put_bytes(result, sums, smarts->sum_count * sizeof *sums);
    free(sums);
    return sound;
}

static void take_units(struct dispatcher *dispatcher, size_t segment, struct reader result)
{
    (void)segment;
    struct smarts *smarts = (struct smarts *)dispatcher;
    for (size_t i = 0; i < smarts->sum_count; i++)
        smarts->sums[i] += reader_real(&result);
}

static bool run_pass(struct smarts *smarts, size_t chunks, struct listener *listener, struct error *error)
{
    struct dispatcher *dispatcher = &smarts->dispatcher;
    dispatcher_free(dispatcher);
    memset(smarts->sums, 0, smarts->sum_count * sizeof *smarts->sums);
    chunks = smaller(chunks, smarts->units);
    for (size_t segment = 0; segment < chunks; segment++)
        APPEND(dispatcher->segments, dispatcher->segment_count,
               (struct segment){unit_start(smarts, first_unit(smarts, segment, chunks)),
                                unit_start(smarts, first_unit(smarts, segment + 1, chunks) - 1) +
                                    smarts->unit_instructions});
    if (sees_every_access(smarts))
        dispatcher->segments->start = 0;
    return dispatcher_run(dispatcher, listener, error);
}

/* The variance is that of a simple random sample, by the first-order expansion of a ratio. `totals` are the sums of the
 * counters, scaled to the run. */
static struct interval estimate(const struct smarts *smarts, size_t index, const double *totals, double confidence)
{
    const struct metric *metric = &smarts->metrics.items[index];
    const double *sums = smarts->sums, *products = sums + smarts->counter_count + PRODUCTS * index;
    double value = metric_value(metric, totals), units = (double)smarts->units, squares = 0;
    if (smarts->units == 1)
        return interval_around(value, NAN);
    if (metric_is_constant(metric) || !(value > 0))
        return interval_around(value, 0);
    const double slopes[TERMS] = {1 / sums[metric->numerator], (metric->cofactor ? -2 : -1) / sums[metric->denominator],
                                  metric->cofactor ? 1 / sums[metric->cofactor] : 0};
    for (size_t i = 0; i < PRODUCTS; i++)
        squares += slopes[i / TERMS] * slopes[i % TERMS] * products[i];
    struct interval interval = interval_around(value, gsl_cdf_tdist_Pinv((1 + confidence) / 2, units - 1) *
                                                          sqrt(fmax(squares, 0) * units / (units - 1)));
    interval = (struct interval){metric_confine(metric, interval.value), metric_confine(metric, interval.low),
                                 metric_confine(metric, interval.high)};
    return interval;
}

/* All units can miss a short burst, such as the start of a program, and their variation then says nothing of it.
 * Warming has counted its accesses of memory. Each that the units cannot account for may have held the core up. */
static void allow_for_bursts(const struct smarts *smarts, double *totals, struct interval *values)
{
    enum { CYCLES_PER_ACCESS = 200 };
    double unseen =
        smarts->sums[smarts->sum_count - 1] - values[metrics_index(&smarts->metrics, "memory.accesses")].high;
    if (!(unseen > 0))
        return;
    const struct description *machine = smarts->dispatcher.recorded->machine;
    totals[COUNTER_CYCLES] += CYCLES_PER_ACCESS * unseen;
    counters_of(machine, totals, PART_MEMORY)[PART_ACCESSES] += unseen;
    for (size_t level = FIRST_CACHE; level < machine->levels_end; level++)
        if (machine->parts[level].next == PART_MEMORY)
            counters_of(machine, totals, level)[PART_MISSES] += unseen;
    for (size_t i = 0; i < smarts->metrics.count; i++) {
        const struct metric *metric = &smarts->metrics.items[i];
        double change = metric_confine(metric, metric_value(metric, totals)) - values[i].value;
        double *end = change > 0 ? &values[i].high : &values[i].low;
        *end = metric_confine(metric, *end + change);
    }
}

static void estimate_all(const struct smarts *smarts, double confidence, struct interval *values)
{
    double *totals = allocate(smarts->counter_count, sizeof *totals);
    for (size_t i = 0; i < smarts->counter_count; i++)
        totals[i] =
            smarts->sums[i] * ((double)smarts->dispatcher.recorded->instructions / smarts->sums[COUNTER_INSTRUCTIONS]);
    for (size_t i = 0; i < smarts->metrics.count; i++)
        values[i] = estimate(smarts, i, totals, confidence);
    allow_for_bursts(smarts, totals, values);
    free(totals);
}

/* A policy that skips what lies between the units lives on what the earlier ones left, and so has one chunk. */
static size_t count_chunks(const struct recorded_run *recorded, const struct smarts_request *request)
{
    struct warming warming = recorded->warming;
    if (request->chunks)
        return request->chunks;
    if (!warming_is_continuous(warming) && !warming.policy->uses_livecache && !starts_afresh(warming))
        return 1;
    return smaller(larger(recorded->instructions / (LEADS_PER_CHUNK * recorded->run.lead_instructions), 1),
                   MOST_CHUNKS);
}

static bool run_passes(struct smarts *smarts, const struct smarts_request *request, struct answer *answer,
                       struct interval *values, struct listener *listener, struct error *error)
{
    /* The variation that the next pass finds may be a little higher. */
    const double margin = 1.2;
    const struct recorded_run *recorded = smarts->dispatcher.recorded;
    struct random random = random_seeded(recorded->seed, RANDOM_DRAWS);
    /* Beyond this, more than half of the run would be in detail. */
    uint64_t most = recorded->instructions / (2 * (request->unit_instructions + PIPELINE_WARMING_INSTRUCTIONS));
    smarts->units = smaller(larger(smaller(most / 5, MOST_FIRST_UNITS), FEWEST_FIRST_UNITS), most);
    if (most < FEWEST_SAMPLES) {
        smarts->units = 1;
        smarts->unit_instructions = recorded->instructions;
        smarts->dispatcher.warming = LIVECACHE_WARMING;
        answer->method = "full";
        answer_add_note(answer, "too short to sample, so it was simulated whole");
    }

    for (;;) {
        smarts->offset = random_fraction(&random);
        if (!run_pass(smarts, count_chunks(recorded, request), listener, error))
            return false;
        estimate_all(smarts, request->goal.confidence, values);
        double reached = relative_half_width(values[answer->goal_metric]),
               needed = ceil(margin * (double)smarts->units * pow(reached / request->goal.precision, 2));
        answer->samples = smarts->units;
        answer->simulated += smarts->units;
        answer->converged = smarts->units == 1 || reached <= request->goal.precision;
        answer->seconds = monotonic_seconds() - recorded->start_seconds;
        if (!answer->converged && smarts->units == most)
            answer_add_note(answer,
                            "for %s, ±%.2g%% would take about %.0f units, which would put most of the run in detail; "
                            "use full, or a wider --ci",
                            request->goal.metric, 100 * request->goal.precision, needed);
        if (answer->converged || smarts->units == most)
            return true;
        tell_answer(listener, answer);
        smarts->units = (uint64_t)fmin(needed, (double)most);
    }
}

bool smarts_run(const struct recorded_run *recorded, const struct smarts_request *request, struct listener *listener,
                struct error *error)
{
    struct smarts smarts = {.dispatcher = {.recorded = recorded,
                                           .warming = warming_is_continuous(recorded->warming) ||
                                                              recorded->warming.policy == &warming_livecache
                                                          ? LIVECACHE_WARMING
                                                          : recorded->warming,
                                           .window = request->unit_instructions,
                                           .activity = {STAGE_SIMULATING, 0, recorded->instructions},
                                           .work = simulate_units,
                                           .take = take_units},
                            .counter_count = counter_count(recorded->machine),
                            .unit_instructions = request->unit_instructions};
    metrics_list(recorded->machine, &smarts.metrics);
    smarts.sum_count = smarts.counter_count + PRODUCTS * smarts.metrics.count + 1;
    smarts.sums = allocate(smarts.sum_count, sizeof *smarts.sums);

    struct answer answer = recorded_run_answer(recorded, "smarts");
    struct interval *values = allocate(smarts.metrics.count, sizeof *values);
    answer.metrics = &smarts.metrics;
    answer.values = values;
    answer.confidence = request->goal.confidence;
    bool done = metrics_find(&smarts.metrics, request->goal.metric, &answer.goal_metric, error);
    answer.deciding_metric = answer.goal_metric;
    done = done && run_passes(&smarts, request, &answer, values, listener, error);
    if (answer.samples && (done || error->kind == ERROR_INTERRUPTED)) {
        if (!done)
            answer_add_note(&answer, "interrupted: this is the estimate of the last whole pass");
        answer_add_caveats(&answer);
        answer.final = true;
        tell_answer(listener, &answer);
    }

    free(values);
    free(smarts.sums);
    metrics_free(&smarts.metrics);
    dispatcher_free(&smarts.dispatcher);
    return done;
}
