#include "core/sampling/estimators/advice.h"

#include "core/checkpoint/builder.h"

#include <math.h>
#include <stdio.h>

static double least_share(const struct sampler *sampler, const struct sampler *baseline)
{
    double share = baseline ? least_share(baseline, NULL) : 1;
    for (enum pass_kind kind = PASS_BRANCHES; kind <= PASS_ACCESSES; kind++)
        share = sampler->passes[kind].result ? fmin(share, sampler->passes[kind].result->share) : share;
    return share;
}

/* What would leave no error of warming. */
static struct short_text more_history(const struct sampler *sampler, double share)
{
    const struct history *history = &sampler->sample.workload->history;
    struct short_text advice = {"use full"};
    if (!history->block_count)
        advice = (struct short_text){"set the program up again, with history"};
    else if (sampler->sample.warming.policy != &warming_history)
        advice = (struct short_text){"leave --warm out"};
    /* It is thinned from half of its limit on, and the rest of a run may be denser. */
    else if (history_share(history) < 1)
        snprintf(advice.text, sizeof advice.text, "set up with --history %.0fMiB",
                 ceil(3 * (double)history_bytes(history) / history_share(history) / (1 << 20)));
    else if (share < 1)
        advice = (struct short_text){"use --warm history:all"};
    return advice;
}

void answer_advise(struct answer *answer, const struct plan *plan, const struct sampler *sampler,
                   const struct sampler *baseline, const char *metric, struct estimate estimate, double wanted)
{
    const struct workload *workload = plan->workload;
    size_t count = workload->checkpoint_count,
           used = (size_t)snprintf(answer->note, sizeof answer->note, "for %.80s, ", metric),
           room = sizeof answer->note - used;
    double reached = relative_half_width(estimate.interval);
    /* Rounded up, so that it never reads as what was wanted. */
    double shown_percent = ceil(1e4 * reached) / 100;
    /* More samples do not help, so all the width that is not warming's is for more checkpoints to take away. */
    estimate.checkpoint_error = fmax(estimate.checkpoint_error, reached - estimate.warming_error);
    double needed = checkpoints_needed(plan, estimate, wanted),
           windows = floor((double)workload->instructions / (double)workload->window_instructions);
    char *note = answer->note + used;
    if (isinf(reached))
        snprintf(note, room, "%zu checkpoints are too few for an interval; set up with --checkpoints 100 or more",
                 count);
    else if (wanted <= FINEST_PRECISION)
        snprintf(note, room, "no estimate is finer than ±%g%%; use full, or a wider --ci", 100 * FINEST_PRECISION);
    else if (estimate.warming_error > wanted / 2)
        snprintf(note, room, "what warming may have missed takes %.2g%% of the ±%.2g%% that was asked for; %s",
                 100 * estimate.warming_error, 100 * wanted,
                 more_history(sampler, least_share(sampler, baseline)).text);
    else if (needed > windows)
        snprintf(note, room,
                 "%zu checkpoints give ±%.3g%% and not ±%.2g%%, which would take about %.0f checkpoints, more than the "
                 "run has windows; use full, or a wider --ci",
                 count, shown_percent, 100 * wanted, needed);
    else
        snprintf(
            note, room,
            "%zu checkpoints give ±%.3g%% and not ±%.2g%%; set up with --checkpoints %.0f, or ask for a wider --ci",
            count, shown_percent, 100 * wanted, needed);
}

void answer_check_lead(struct answer *answer, const struct description *machine, uint64_t lead_instructions)
{
    if (lead_instructions >= DEFAULT_LEAD_INSTRUCTIONS)
        return;
    for (const struct part *part = machine->parts; part < machine->parts + machine->part_count; part++)
        if (part->module->needs_warming_clock) {
            answer->converged = false;
            answer_add_note(answer,
                            "%s needs timing, and may not have learnt enough in so short a lead, so this may be far "
                            "out; leave --lead out",
                            part->name);
        }
}

void answer_check_warming(struct answer *answer, const struct sampler *sampler, const struct sampler *baseline,
                          struct estimate estimate)
{
    const double noticeable = 0.0005;
    struct interval interval = estimate.interval;
    bool has_policy =
             description_policy_level(answer->machine) || (baseline && description_policy_level(answer->baseline)),
         keeps_latest =
             description_keeps_latest(answer->machine) && (!baseline || description_keeps_latest(answer->baseline));
    double share = least_share(sampler, baseline);
    if (sampler->lacks_history)
        answer_add_note(answer, "this workload has no history, so large predictors may still be learning; setting the "
                                "program up again, with the default --history, records one");
    if (sampler->sample.warming.policy == &warming_livecache && !keeps_latest)
        answer_add_note(answer, "without history, caches start as LRU would leave them and lack what was prefetched, "
                                "which the interval does not allow for");
    if (sampler->sample.warming.policy == &warming_livecache && has_policy)
        answer->converged = false;
    answer_check_lead(answer, answer->machine, sampler->sample.workload->lead_instructions);
    if (baseline)
        answer_check_lead(answer, answer->baseline, sampler->sample.workload->lead_instructions);
    if (share < 1)
        answer_add_note(answer, "samples had %.2g%% of the run as history", fmin(100 * share, 99));
    if (estimate.warming_error > noticeable)
        answer_add_note(answer, "with perfect warming %s might be up to %.2g%% %s, which its interval includes",
                        answer->metrics->items[answer->deciding_metric].name, 100 * estimate.warming_error,
                        interval.value - interval.low > interval.high - interval.value ? "lower" : "higher");
}

/* Among the cores that are busy nearly all the time: the others' speeds are those of other phases. */
static double spread_of_speeds(const struct answer *answer)
{
    double slowest = INFINITY, fastest = 0;
    for (size_t core = 0; core < answer->machine->core_count && answer->machine->timed; core++) {
        char name[48];
        snprintf(name, sizeof name, "cores.%zu.uipc", core);
        const struct interval *own = &answer->values[metrics_index(answer->metrics, name)], *busy = own + 1;
        if (busy->value > 0.75) {
            slowest = fmin(slowest, own->value / busy->value);
            fastest = fmax(fastest, own->value / busy->value);
        }
    }
    return fastest / slowest;
}

void answer_check_pace(struct answer *answer, struct interval *values)
{
    const double tolerance = 1.5;
    if (!answer->machine->variant_count && !(answer->baseline && answer->baseline->variant_count) &&
        !(spread_of_speeds(answer) > tolerance))
        return;
    for (size_t i = 0; i < answer->metrics->count; i++)
        values[i].low = values[i].high = NAN;
    answer->converged = false;
    snprintf(
        answer->note, sizeof answer->note,
        "the cores run at different speeds, and the checkpoints come from a run in which they did not. This holds only "
        "if the threads share their work out as they go, and may otherwise be far too fast; use full");
    answer_add_caveats(answer);
}
