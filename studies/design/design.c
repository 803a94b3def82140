#include "studies/design/design.h"

#include "base/allocate.h"
#include "core/checkpoint/builder.h"
#include "core/sampling/estimators/estimator.h"
#include "studies/survey.h"
#include "studies/warming/policies.h"

#include <gsl/gsl_cdf.h>
#include <math.h>

/* What an instruction costs in detail, and what a sample costs before it warms any, in instructions warmed. */
static const double detail_cost = 2.5, starting_cost = 500000;

/* A warm-up is long enough when its error is within this part of the precision. */
static const double negligible_share = 0.1;

struct study {
    const struct design_request *request;
    struct metric metric, mispredictions;
    size_t chosen[DESIGN_CHECKPOINTS], count;
    double weights[DESIGN_CHECKPOINTS];
    struct listener *listener;
    struct activity activity;
};

/* Evenly by weight, from a random start. A checkpoint that is hit more than once counts as often. */
static void choose_checkpoints(struct study *study)
{
    const struct workload *workload = study->request->workload;
    struct random random = random_seeded(study->request->seed, RANDOM_DRAWS);
    double step = (double)workload->instructions / DESIGN_CHECKPOINTS, ahead = step * random_fraction(&random);
    for (size_t i = 0; i < workload->checkpoint_count && study->count < DESIGN_CHECKPOINTS; i++) {
        double weight = workload->checkpoints[i].place.weight, hits = fmax(ceil((weight - ahead) / step), 0);
        ahead += hits * step - weight;
        study->chosen[study->count] = i;
        study->weights[study->count] = workload->checkpoint_count <= DESIGN_CHECKPOINTS
                                           ? weight / (double)workload->instructions
                                           : hits / DESIGN_CHECKPOINTS;
        study->count += study->weights[study->count] > 0;
    }
}

/* A metric over the chosen checkpoints, and each one's relative deviation from that. */
struct measurement {
    double value, deviations[DESIGN_CHECKPOINTS];
};

static struct measurement summarise(const struct study *study, const struct sampler *sampler,
                                    const struct metric *metric)
{
    struct measurement measurement = {.value = 1};
    const size_t factors[] = {metric->numerator, metric->cofactor, metric->denominator};
    const int powers[] = {1, 1, -1};
    for (size_t j = 0; j < COUNT_OF(factors); j++) {
        double rates[DESIGN_CHECKPOINTS], mean = 0;
        for (size_t i = 0; i < study->count; i++) {
            const double *counters = sampler->outcomes[study->chosen[i]].counters;
            mean += study->weights[i] * (rates[i] = counters[factors[j]] / counters[COUNTER_INSTRUCTIONS]);
        }
        if (!(mean > 0))
            return (struct measurement){0};
        measurement.value *= pow(mean, powers[j]);
        for (size_t i = 0; i < study->count; i++)
            measurement.deviations[i] += powers[j] * (rates[i] / mean - 1);
    }
    return measurement;
}

/* Gives the goal's metric, and then mispredictions. */
static bool measure(struct study *study, struct warming warming, uint64_t window, struct measurement results[2],
                    struct error *error)
{
    struct sampler sampler;
    struct sample pattern = {.workload = study->request->workload,
                             .machine = study->request->machine,
                             .warming = warming,
                             .window_instructions = window};
    bool sound = survey_take(&sampler, pattern, study->chosen, study->count, study->request->jobs, NULL, error);
    if (sound) {
        results[0] = summarise(study, &sampler, &study->metric);
        results[1] = summarise(study, &sampler, &study->mispredictions);
    }
    sampler_close(&sampler);
    study->activity.done++;
    study->listener->on_activity(study->listener, &study->activity);
    return sound;
}

static double relative_error(struct measurement measurement, struct measurement reference)
{
    return reference.value > 0 ? measurement.value / reference.value - 1 : 0;
}

static bool trace_cold_start(struct study *study, struct design *design, struct error *error)
{
    uint64_t longest = study->request->workload->lead_instructions;
    double negligible = negligible_share * study->request->goal.precision;
    struct measurement reference[2], cold[2], warm[2];
    if (!measure(study, HISTORY_WARMING, 0, reference, error))
        return false;
    design->has_history = study->request->workload->history.block_count;
    const struct warmup_row *last = &design->warmups[DESIGN_WARMUPS - 1], *half = last - 1;
    bool settled = true;
    for (size_t i = DESIGN_WARMUPS; i-- > 0;) {
        uint64_t length = i ? longest >> (DESIGN_WARMUPS - 1 - i) : 0;
        if (!measure(study, (struct warming){.policy = &warming_functional, .amount = length}, 0, cold, error) ||
            !measure(study,
                     (struct warming){.policy = &warming_livecache, .amount = length < longest ? length : UINT64_MAX},
                     0, warm, error))
            return false;
        design->warmups[i] =
            (struct warmup_row){length, relative_error(cold[0], reference[0]), relative_error(warm[0], reference[0]),
                                relative_error(warm[1], reference[1])};
        settled = settled && fabs(design->warmups[i].livecache_error - last->livecache_error) <= negligible;
        if (settled && i > 0)
            design->lead_instructions = length;
    }
    /* If halving the warm-up matters, then doubling it would too. */
    design->predictor_unsettled = fabs(half->livecache_error - last->livecache_error) > negligible &&
                                  half->misprediction_error - last->misprediction_error > negligible;
    if (design->predictor_unsettled)
        design->lead_instructions = 4 * longest;
    return true;
}

static double variation_of(const struct study *study, const struct measurement *measurement)
{
    double squares = 0;
    for (size_t i = 0; i < study->count; i++)
        squares += study->weights[i] * pow(measurement->deviations[i], 2);
    return sqrt(squares * (double)study->count / fmax((double)study->count - 1, 1));
}

/* The cheapest window is the one that minimises the samples needed times the cost of one. Where that is a longer one,
 * because it spans a program's quick swings, the thesis calls it turbo-charging. */
static bool weigh_windows(struct study *study, struct design *design, struct error *error)
{
    const struct workload *workload = study->request->workload;
    const struct goal *goal = &study->request->goal;
    double normal = gsl_cdf_ugaussian_Pinv((1 + goal->confidence) / 2), cheapest = INFINITY;
    for (uint64_t length = larger(workload->window_instructions / 8, 1); design->window_count < DESIGN_WINDOWS;
         length *= 2) {
        struct measurement results[2];
        /* A longer window takes from the lead, and must leave some of it. */
        if (length > workload->window_instructions + workload->lead_instructions * 3 / 4)
            break;
        if (!measure(study, LIVECACHE_WARMING, length, results, error))
            return false;
        double variation = variation_of(study, &results[0]),
               samples = fmax(ceil(pow(normal * variation / goal->precision, 2)), FEWEST_CHECKPOINTS);
        double cost = samples * (starting_cost + (double)design->lead_instructions + detail_cost * (double)length);
        design->windows[design->window_count++] = (struct window_row){length, variation, samples, cost};
        design->window_instructions = cost < cheapest ? length : design->window_instructions;
        cheapest = fmin(cheapest, cost);
    }
    for (size_t i = 0; i < design->window_count; i++)
        design->windows[i].cost /= cheapest;
    return true;
}

/* From the error of the workload's own checkpoints against its run, which calibration shows, scaled to the window. */
static void count_checkpoints(const struct study *study, struct design *design)
{
    const struct workload *workload = study->request->workload;
    double *cpi = allocate(workload->checkpoint_count, sizeof *cpi), own_variation = 0, new_variation = 0;
    for (size_t i = 0; i < workload->checkpoint_count; i++)
        cpi[i] = calibration_row(workload, i)[COUNTER_CYCLES] / calibration_row(workload, i)[COUNTER_INSTRUCTIONS];
    struct plan plan;
    plan_create(&plan, workload, ESTIMATOR_CALIBRATED, study->request->seed);
    struct quantity quantity = {.scale = 1,
                                .factor_count = 1,
                                .factors = {{.sampled = cpi, .calibrated = cpi, .power = 1}},
                                .measured_share = 1};
    struct estimate estimate =
        estimate_quantity(&plan, &quantity, workload->checkpoint_count, study->request->goal.confidence);
    double plain_samples = 0;
    for (const struct window_row *row = design->windows; row < design->windows + design->window_count; row++) {
        own_variation = row->instructions <= workload->window_instructions ? row->variation : own_variation;
        new_variation = row->instructions == design->window_instructions ? row->variation : new_variation;
        plain_samples = row->instructions == design->window_instructions ? row->samples : plain_samples;
    }
    estimate.checkpoint_error *= own_variation > 0 ? new_variation / own_variation : 1;
    /* Calibration speaks only of cycles, so for another metric the plain count stands. */
    bool of_cycles = study->metric.numerator <= COUNTER_CYCLES && study->metric.denominator <= COUNTER_CYCLES;
    double needed = of_cycles ? checkpoints_needed(&plan, estimate, study->request->goal.precision) : plain_samples;
    double windows = floor((double)workload->instructions / (double)design->window_instructions);
    design->checkpoint_count = (uint64_t)fmin(100 * ceil(fmax(needed, 200) / 100), windows);
    plan_free(&plan);
    free(cpi);
}

bool design_run(const struct design_request *request, struct listener *listener, struct design *design,
                struct error *error)
{
    if (request->workload->whole)
        return reject(error,
                      "the program is too short to sample, so there is nothing to design; it is simulated whole");
    struct study study = {.request = request,
                          .listener = listener,
                          .activity = {STAGE_DESIGNING, 0, 1 + 2 * DESIGN_WARMUPS + DESIGN_WINDOWS}};
    struct metrics metrics;
    size_t goal, mispredictions;
    metrics_list(request->machine, &metrics);
    bool sound = metrics_find(&metrics, request->goal.metric, &goal, error) &&
                 metrics_find(&metrics, "bpred.mpki", &mispredictions, error);
    if (sound) {
        study.metric = metrics.items[goal];
        study.mispredictions = metrics.items[mispredictions];
        choose_checkpoints(&study);
        *design = (struct design){.checkpoints = study.count};
        sound = trace_cold_start(&study, design, error) && weigh_windows(&study, design, error);
    }
    if (sound)
        count_checkpoints(&study, design);
    metrics_free(&metrics);
    return sound;
}
