/* How much warming a run begins with, and how that grows. */
#pragma once

#include "core/sampling/sample.h"

/* The first so many of a run's samples with a short lead are simulated with a long one too. */
enum { AUDITS = 4 };

/* The effort with which a run begins, for so many of these checkpoints. */
struct effort first_effort(const struct sample *sample, const size_t *order, size_t windows, bool is_chained);
/* As much, for a study that has only one round and needs each sample by itself. */
struct effort only_effort(const struct sample *sample, const size_t *order, size_t windows);
/* Whether it has a prefetcher that may be slow, and may learn other things without timing. */
bool sample_wants_chain(const struct sample *sample);
/* For a chained sample: whether its machine is the trainer of others, or has one. */
enum training { TRAINS_ALONE, TRAINS_FOR_OTHERS, HAS_TRAINER };
enum training sample_training(const struct sample *sample);
/* Gives a learner so many times as much history, or returns false if it can have no more. */
bool effort_raise(struct effort *effort, const struct sample *sample, enum learner learner, double times);

/* The same for a chain, which gets long leads for all of its windows, and then more windows. */
bool chain_lengthen(struct effort *effort, const struct sample *sample, double times);
