/* The samples of one workload on one machine, as far as they are known: from calibration, from earlier runs, or from
 * this one. It owns their counters. */
#pragma once

#include "core/sampling/passes/pass_plan.h"
#include "core/sampling/passes/pass_result.h"
#include "core/sampling/sample_pool.h"

struct sampler {
    struct sample sample; /* the pattern of them all */
    struct hash hash;
    struct outcome *outcomes; /* by checkpoint */
    struct words counter_names;
    bool remembers;
    size_t known_at_first, known_when_saved;

    bool lacks_history; /* that was asked for, so LiveCache stands in */
    bool forks;         /* its samples come from preparation.h, */
    bool stores_states; /* unless an earlier one of that checkpoint has stored its state */
    struct sampler_pass {
        bool needed;
        struct hash key;
        struct pass_result *result; /* NULL until it is known */
    } passes[PASS_KINDS];
    struct sampler *provisional;
};

/* One that `remembers` loads the samples of earlier runs, and stores its own when it is saved or closed. */
void sampler_open(struct sampler *sampler, const struct sample *pattern, bool remembers);
void sampler_save(struct sampler *sampler);
void sampler_close(struct sampler *sampler);

size_t sampler_known(const struct sampler *sampler);
/* A counter of a known sample, per instruction. */
double sampler_rate(const struct sampler *sampler, size_t checkpoint, size_t counter);
/* Copies what sample_pool_simulate() gave, unless the checkpoint is known. */
void sampler_learn(struct sampler *sampler, size_t checkpoint, struct reader outcome);
/* The same machine without history, which lasts as long as this sampler. */
struct sampler *sampler_provisional(struct sampler *sampler);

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
