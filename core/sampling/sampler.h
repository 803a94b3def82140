/* The samples of one workload on one machine, as far as they are known: from calibration, from earlier runs, or from
 * this one. It owns their counters. */
#pragma once

#include "core/sampling/passes/kept_states.h"
#include "core/sampling/passes/pass_plan.h"
#include "core/sampling/passes/pass_result.h"
#include "core/sampling/sample_pool.h"

struct sampler {
    struct sample sample; /* the pattern of them all */
    struct hash hash;
    struct outcome *outcomes; /* by checkpoint */
    struct words counter_names;
    size_t known_at_first, known_when_saved;
    bool remembers;

    bool lacks_history;    /* that was asked for, so LiveCache stands in */
    bool knows_predictors; /* set-up played all of the history into the same ones */
    bool forks;            /* its samples come from preparation.h, at once or by way of parked states */
    struct hold hold;      /* on those */
    struct sampler_pass {
        bool needed;
        struct hash key;
        struct pass_result *result; /* NULL until it is known */
    } passes[PASS_KINDS];
    double shares[LEARNERS], twin_shares[LEARNERS]; /* of the history */
    struct pass_result *setup_passes[2];            /* what set-up counted on its own machine; or NULL */

    struct sampler *variant; /* the next in a list, which it owns */
    struct sampler *audit;   /* optional: the same with a long lead */
};

/* One that `remembers` loads the samples of earlier runs, and stores its own when it is saved or closed. */
void sampler_open(struct sampler *sampler, const struct sample *pattern, bool remembers);
void sampler_save(struct sampler *sampler);
void sampler_close(struct sampler *sampler);

size_t sampler_known(const struct sampler *sampler);
/* Those that have become known since it was opened, with its policy of warming. */
size_t sampler_simulated(const struct sampler *sampler);
/* A counter of a known sample, per instruction. */
double sampler_rate(const struct sampler *sampler, size_t checkpoint, size_t counter);
/* Copies what sample_pool_simulate() gave, unless the checkpoint is known. */
void sampler_learn(struct sampler *sampler, size_t checkpoint, struct reader outcome);
/* The same for a sample that another sampler has, which is then neither remembered here nor counted twice. */
void sampler_borrow(struct sampler *sampler, size_t checkpoint, struct outcome outcome);
/* The same machine with another warming. It lasts as long as this sampler, which saves it too and counts its samples.
 */
struct sampler *sampler_variant(struct sampler *sampler, struct warming warming, struct effort effort);

/* These take the results of passes that have been made: any, or this one if it is of use. */
void sampler_find_passes(struct sampler *sampler);
void sampler_offer_pass(struct sampler *sampler, enum pass_kind kind, struct hash key);

static inline bool sampler_lacks(const struct sampler *sampler, enum pass_kind kind)
{
    return sampler->passes[kind].needed && !sampler->passes[kind].result;
}

/* Whether a checkpoint's sample is not known, and can only be forked. */
bool sampler_must_fork(const struct sampler *sampler, size_t checkpoint);

/* These two are for a checkpoint that has been prepared. The second does nothing if it is known, and needs room in the
 * pool. */
struct sample sampler_sample(const struct sampler *sampler, size_t checkpoint);
bool sampler_start(struct sampler *sampler, size_t checkpoint, struct sample_pool *pool, struct error *error);
