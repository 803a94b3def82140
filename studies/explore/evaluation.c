#include "studies/explore/evaluation.h"

#include "base/result_cache.h"
#include "core/sampling/estimators/evidence.h"
#include "core/sampling/passes/preparation.h"
#include "studies/batch.h"
#include "studies/statistical/synthesis.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

/* The most work that kill -9 can lose is that of one batch. */
enum { DESIGNS_PER_BATCH = 64, FEWEST_IN_A_ROUND = 4, MOST_IN_A_ROUND = FEWEST_SAMPLES };

static const char section[] = "models";

double safe_logarithm(double value)
{
    return log(fmax(value, 1e-30));
}

/* The plan begins with a checkpoint of each cluster. The first round reaches those that hold most of the time. */
static size_t first_round_of(const struct plan *plan, uint64_t seed)
{
    const double enough = 0.7;
    struct survey survey = survey_plan(plan->workload, seed);
    size_t samples = 0;
    for (double covered = 0; covered < enough && samples < survey.count; samples++)
        covered += survey.clusters[plan->workload->checkpoints[plan->order[samples]].cluster].exposure;
    return larger(samples, FEWEST_IN_A_ROUND);
}

static bool is_left_out(const struct explored *workload)
{
    return workload->measured && !workload->weight;
}

void evaluation_prepare(struct exploration *exploration)
{
    const struct exploration_request *request = exploration->request;
    exploration->venues = allocate(request->workload_count, sizeof *exploration->venues);
    for (size_t i = 0; i < request->workload_count; i++) {
        struct venue *venue = &exploration->venues[i];
        if (is_left_out(&request->workloads[i]))
            continue;
        plan_create(&venue->plan, request->workloads[i].workload, ESTIMATOR_CALIBRATED, request->seed);
        venue->first_round = first_round_of(&venue->plan, request->seed);
    }
}

static size_t samples_at(const struct venue *venue, enum level level)
{
    size_t samples = level == LEVEL_CONFIRMED ? FEWEST_SAMPLES : venue->first_round << (level - LEVEL_FIRST_ROUND);
    return smaller(smaller(samples, MOST_IN_A_ROUND), venue->plan.workload->checkpoint_count);
}

static double share_of(const struct exploration_request *request, size_t workload)
{
    double total = 0;
    for (size_t i = 0; i < request->workload_count; i++)
        total += request->workloads[i].weight;
    return request->workloads[workload].weight / total;
}

struct modelling {
    const struct exploration_request *request;
    struct synthesis syntheses[DESIGNS_PER_BATCH];
    struct hash keys[DESIGNS_PER_BATCH];
    size_t locations[DESIGNS_PER_BATCH], profiles[DESIGNS_PER_BATCH], count;
};

static bool run_model(const void *context, size_t index, struct buffer *counters, struct error *error)
{
    const struct modelling *modelling = context;
    if (!synthesis_run(&modelling->syntheses[index], counters, error))
        return false;
    if (modelling->request->remembers)
        result_cache_store(section, modelling->keys[index], counters);
    return true;
}

static bool find_profile(struct exploration *exploration, struct venue *venue, const struct description *machine,
                         size_t *index, struct error *error)
{
    const struct exploration_request *request = exploration->request;
    struct hash system = system_hash(machine);
    for (*index = 0; *index < venue->profile_count; ++*index)
        if (hash_equal(venue->profiles[*index].system, system))
            return true;
    APPEND(venue->profiles, venue->profile_count, (struct flow_profile){0});
    struct flow_profile *profile = &venue->profiles[*index];
    bool taken = flow_profile_take(profile,
                                   &(struct profile_request){venue->plan.workload, machine, request->seed,
                                                             request->jobs, request->remembers, NULL},
                                   error);
    exploration->profiled_windows += profile->is_new ? profile->windows : 0;
    return taken;
}

/* Fills in the counters of each. */
static bool model(struct exploration *exploration, struct candidates batch, struct venue *venue,
                  struct buffer *counters, struct error *error)
{
    const struct exploration_request *request = exploration->request;
    struct modelling modelling = {.request = request};
    struct hash parts[] = {{0},
                           program_hash(),
                           workload_hash(venue->plan.workload),
                           {request->seed, request->synthetic_instructions},
                           {venue->plan.workload->catalogue_checksum, 0}};
    for (size_t i = 0; i < batch.count; i++) {
        size_t next = modelling.count;
        parts[0] = description_hash(&batch.items[i]->machine);
        modelling.keys[next] = hash_bytes(parts, sizeof parts);
        if (request->remembers && result_cache_load(section, modelling.keys[next], &counters[i]))
            continue;
        if (!find_profile(exploration, venue, &batch.items[i]->machine, &modelling.profiles[next], error))
            return false;
        modelling.locations[modelling.count++] = i;
    }
    for (size_t i = 0; i < modelling.count; i++)
        modelling.syntheses[i] =
            (struct synthesis){&venue->profiles[modelling.profiles[i]], &batch.items[modelling.locations[i]]->machine,
                               request->synthetic_instructions, request->seed};
    struct buffer *answers = batch_run(&(struct batch){.count = modelling.count,
                                                       .jobs = request->jobs,
                                                       .work = run_model,
                                                       .context = &modelling,
                                                       .role = {"a statistical simulation"}},
                                       error);
    for (size_t i = 0; answers && i < modelling.count; i++) {
        buffer_free(&counters[modelling.locations[i]]);
        counters[modelling.locations[i]] = answers[i];
    }
    bool modelled = answers;
    free(answers);
    return modelled;
}

struct sampler *candidate_sampler(const struct exploration *exploration, struct candidate *candidate, size_t workload)
{
    const struct exploration_request *request = exploration->request;
    if (!candidate->samplers)
        candidate->samplers = allocate(request->workload_count, sizeof *candidate->samplers);
    if (!candidate->samplers[workload].outcomes)
        sampler_open(&candidate->samplers[workload],
                     &(struct sample){request->workloads[workload].workload, .machine = &candidate->machine,
                                      .warming = HISTORY_WARMING},
                     request->remembers);
    return &candidate->samplers[workload];
}

/* A design whose samples are forked takes those of every round from one pass. */
static bool prepare_batch(struct exploration *exploration, struct candidates batch, size_t workload,
                          struct error *error)
{
    const struct venue *venue = &exploration->venues[workload];
    struct sampler **samplers = allocate(batch.count, sizeof(struct sampler *));
    for (size_t i = 0; i < batch.count; i++)
        samplers[i] = candidate_sampler(exploration, batch.items[i], workload);
    bool prepared = preparation_run(
        &(struct preparation){samplers, batch.count, venue->plan.order, samples_at(venue, LEVEL_CONFIRMED),
                              .jobs = exploration->request->jobs, .listener = exploration->request->listener},
        error);
    free(samplers);
    return prepared;
}

bool evaluation_sample(struct exploration *exploration, struct candidates batch, size_t workload, enum level level,
                       struct error *error)
{
    const struct venue *venue = &exploration->venues[workload];
    size_t samples = samples_at(venue, level), total = batch.count * samples;
    struct sample_pool pool;
    bool sound = prepare_batch(exploration, batch, workload, error);
    sample_pool_open(&pool, exploration->request->jobs);
    for (size_t started = 0; sound && (started < total || pool.running);) {
        if (started < total && sample_pool_has_room(&pool)) {
            sound = sampler_start(candidate_sampler(exploration, batch.items[started / samples], workload),
                                  venue->plan.order[started % samples], &pool, error);
            started++;
        } else {
            sound = sample_pool_wait(&pool, error);
        }
    }
    sample_pool_close(&pool);
    for (size_t i = 0; sound && i < batch.count; i++)
        sampler_save(&batch.items[i]->samplers[workload]);
    return sound;
}

static double sampled_value(const struct venue *venue, const struct sampler *sampler, enum level level,
                            const struct metric *metric)
{
    struct evidence evidence;
    evidence_open(&evidence, &venue->plan, false);
    evidence_begin(&evidence, samples_at(venue, level));
    evidence_multiply(&evidence, &(struct probes){.plan = &venue->plan, .usual = sampler}, metric, 1);
    double value = evidence_estimate(&evidence, 0.95).interval.value;
    evidence_close(&evidence);
    return value;
}

static bool evaluate_batch(struct exploration *exploration, struct candidates batch, enum level level,
                           struct error *error)
{
    size_t quantities = exploration->space->quantities.count;
    bool sound = true;
    for (size_t workload = 0; sound && workload < exploration->request->workload_count; workload++) {
        struct venue *venue = &exploration->venues[workload];
        double measured = exploration->request->workloads[workload].measured;
        if (is_left_out(&exploration->request->workloads[workload]))
            continue;
        struct buffer *counters = allocate(batch.count, sizeof *counters);
        sound = level == LEVEL_MODEL ? model(exploration, batch, venue, counters, error)
                                     : evaluation_sample(exploration, batch, workload, level, error);
        for (size_t i = 0; sound && i < batch.count * quantities; i++) {
            struct candidate *each = batch.items[i / quantities];
            const struct metric *metric = &each->metrics[i % quantities];
            double value = level == LEVEL_MODEL ? metric_value(metric, (const double *)counters[i / quantities].data)
                                                : sampled_value(venue, &each->samplers[workload], level, metric);
            each->logarithms[level][i % quantities] +=
                share_of(exploration->request, workload) *
                (measured ? fabs(safe_logarithm(value / measured)) : safe_logarithm(value));
        }
        batch_free(counters, batch.count);
    }
    return sound;
}

/* If it is, it gets room for its values. */
static bool is_new_at(const struct exploration *exploration, struct candidate *candidate, enum level level)
{
    if (candidate->logarithms[level])
        return false;
    candidate->logarithms[level] = allocate(exploration->space->quantities.count, sizeof(double));
    return true;
}

bool evaluate(struct exploration *exploration, struct candidates list, enum level level, bool shows_progress,
              struct error *error)
{
    struct candidate *base = &exploration->base;
    size_t speedup = exploration->speedup;
    struct candidates wanted = {0};
    for (size_t i = 0; i < list.count; i++)
        if (is_new_at(exploration, list.items[i], level))
            candidates_add(&wanted, list.items[i]);
    bool sound = speedup == SIZE_MAX || !is_new_at(exploration, base, level) ||
                 evaluate_batch(exploration, (struct candidates){&base, 1}, level, error);
    for (size_t done = 0; sound && done < wanted.count; done += DESIGNS_PER_BATCH) {
        struct candidates batch = {wanted.items + done, smaller(wanted.count - done, DESIGNS_PER_BATCH)};
        if (shows_progress)
            exploration_tell(exploration, level == exploration->screen ? STAGE_SCREENING : STAGE_RACING, done,
                             wanted.count);
        sound = evaluate_batch(exploration, batch, level, error);
    }
    for (size_t i = 0; sound && speedup != SIZE_MAX && i < wanted.count; i++)
        wanted.items[i]->logarithms[level][speedup] =
            base->logarithms[level][speedup] - wanted.items[i]->logarithms[level][speedup];
    free(wanted.items);
    return sound;
}

double paired_doubt(const struct exploration *exploration, const struct candidate *a, const struct candidate *b,
                    enum level level, size_t quantity)
{
    double squares = 0;
    for (size_t workload = 0; workload < exploration->request->workload_count; workload++) {
        const struct venue *venue = &exploration->venues[workload];
        size_t samples = samples_at(venue, level);
        double differences[MOST_IN_A_ROUND];
        for (size_t i = 0; i < samples; i++) {
            size_t checkpoint = venue->plan.order[i];
            differences[i] = safe_logarithm(metric_value(&a->metrics[quantity],
                                                         a->samplers[workload].outcomes[checkpoint].counters)) -
                             safe_logarithm(metric_value(&b->metrics[quantity],
                                                         b->samplers[workload].outcomes[checkpoint].counters));
        }
        if (samples > 1)
            squares +=
                pow(share_of(exploration->request, workload) * gsl_cdf_tdist_Pinv(0.95, (double)samples - 1), 2) *
                gsl_stats_variance(differences, 1, samples) / (double)samples;
    }
    return sqrt(squares);
}
