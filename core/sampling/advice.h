/* What to do about an estimate that did not reach its precision. */
#pragma once

#include "core/sampling/estimator.h"

/* Writes the answer's note. */
void answer_advise(struct answer *answer, const struct plan *plan, const char *metric, struct estimate estimate,
                   double wanted);
