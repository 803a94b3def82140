/* Correcting a count by control variates: multiples of errors that are known are taken from it. */
#pragma once

#include "core/sampling/estimators/fit.h"

struct correction {
    double slopes[COSTLY_EVENTS];
    double variance; /* that their own error adds */
};

/* Takes from a count the multiples of up to COSTLY_EVENTS errors that leave it the least variance. The slopes are
 * expected to be 1, give or take `doubt`, which decides where the samples have seen too little to tell. */
struct correction correct(const struct fit *fit, struct fitted *fitted, const struct fitted *errors, size_t count,
                          double doubt);
