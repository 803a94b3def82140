/* Brings designs to a level of knowledge. All of them see the same synthetic streams and the same checkpoints, so most
 * of the error cancels between them. What is learnt is remembered on disk, which lets an exploration resume. */
#pragma once

#include "studies/explore/exploration.h"

/* Call it once the workloads are set up. */
void evaluation_prepare(struct exploration *exploration);

/* For any level but the last. Those that are there already cost nothing. */
bool evaluate(struct exploration *exploration, struct candidates list, enum level level, bool shows_progress,
              struct error *error);

/* Simulates what a level needs of one workload. One pool takes the samples of all, so that a cluster has enough to do.
 */
bool evaluation_sample(struct exploration *exploration, struct candidates batch, size_t workload, enum level level,
                       struct error *error);
struct sampler *candidate_sampler(const struct exploration *exploration, struct candidate *candidate, size_t workload);

/* The 95% bound on the error of the difference between two designs' logarithms, after a round of samples. */
double paired_doubt(const struct exploration *exploration, const struct candidate *a, const struct candidate *b,
                    enum level level, size_t quantity);

/* A metric may be 0, and still has to compare. */
double safe_logarithm(double value);
