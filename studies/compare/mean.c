#include "studies/compare/mean.h"

#include "base/allocate.h"
#include "core/sampling/estimators/estimator.h"

#include <float.h>
#include <math.h>
#include <string.h>

static void on_activity(struct listener *listener, const struct activity *activity)
{
    struct listener *next = ((struct mean *)listener)->next;
    next->on_activity(next, activity);
}

static void begin(struct mean *mean, const struct answer *first)
{
    for (size_t i = 0; i < first->metrics->count; i++) {
        APPEND(mean->metrics.items, mean->metrics.count, first->metrics->items[i]);
        mean->metrics.items[i].name = copy_text(first->metrics->items[i].name);
    }
    mean->logarithms = allocate(mean->metrics.count, sizeof *mean->logarithms);
    mean->answer = (struct answer){.workload = "geomean",
                                   .machine = first->machine,
                                   .baseline = first->baseline,
                                   .method = first->method,
                                   .final = true,
                                   .converged = true,
                                   .metrics = &mean->metrics,
                                   .goal_metric = first->goal_metric,
                                   .deciding_metric = first->deciding_metric};
}

static void on_answer(struct listener *listener, const struct answer *answer)
{
    struct mean *mean = (struct mean *)listener;
    tell_answer(mean->next, answer);
    if (!answer->final)
        return;
    if (!mean->workloads++)
        begin(mean, answer);
    bool exact = strcmp(answer->method, "full") == 0;
    if (!exact)
        mean->answer.method = answer->method;
    if (*answer->note)
        words_add(&mean->noted, answer->workload);
    double weight = mean->weight;
    mean->total_weight += weight;
    struct hash *hashes[] = {&mean->answer.origin, &mean->answer.checkpoints};
    for (size_t i = 0; i < COUNT_OF(hashes); i++) {
        struct hash both[] = {*hashes[i], i ? answer->checkpoints : answer->origin};
        *hashes[i] = both[1].low ? hash_bytes(both, sizeof both) : both[0];
    }
    mean->answer.seed = answer->seed;
    mean->answer.confidence = answer->confidence;
    mean->answer.instructions += answer->instructions;
    mean->answer.samples += answer->samples;
    mean->answer.simulated += answer->simulated;
    mean->answer.seconds += answer->seconds;
    mean->answer.converged &= answer->converged;
    /* The workloads' errors are independent, so on a logarithmic scale their squares add. */
    for (size_t i = 0; i < mean->metrics.count; i++) {
        struct interval interval = answer->values[i];
        if (mean->metrics.items[i].stacked) {
            double whole = fmax(answer->values[mean->metrics.items[i].whole].value, DBL_MIN);
            mean->logarithms[i].sum += weight * interval.value / whole;
            mean->logarithms[i].squared_errors += exact ? 0 : pow(weight * half_width(interval) / whole, 2);
            continue;
        }
        mean->logarithms[i].sum += weight * log(interval.value);
        mean->logarithms[i].squared_errors += exact                  ? 0
                                              : isnan(interval.high) ? NAN
                                                                     : pow(weight * relative_half_width(interval), 2);
    }
}

void mean_open(struct mean *mean, struct listener *next)
{
    *mean = (struct mean){.listener = {.on_activity = on_activity, .on_answer = on_answer}, .next = next, .weight = 1};
}

void mean_tell(struct mean *mean)
{
    if (mean->workloads < 2)
        return;
    struct interval *values = allocate(mean->metrics.count, sizeof *values);
    for (size_t i = 0; i < mean->metrics.count; i++) {
        struct logarithms sums = mean->logarithms[i];
        double count = mean->total_weight,
               spread = strcmp(mean->answer.method, "full") ? sqrt(sums.squared_errors) : NAN;
        /* Geometric means of a stack's parts would not add up, so each gets its mean share of the whole. */
        values[i] = mean->metrics.items[i].stacked
                        ? interval_around(sums.sum / count, sums.sum > 0 ? spread / sums.sum : spread)
                        : interval_around(exp(sums.sum / count), spread / count);
    }
    settle_stacks(&mean->metrics, values);
    mean->answer.values = values;
    char *noted = words_join(&mean->noted, ", ");
    if (mean->noted.count)
        answer_add_note(&mean->answer, "see the note%s of %s", mean->noted.count > 1 ? "s" : "", noted);
    free(noted);
    tell_answer(mean->next, &mean->answer);
    free(values);
}

void mean_close(struct mean *mean)
{
    metrics_free(&mean->metrics);
    words_free(&mean->noted);
    free(mean->logarithms);
}
