/* The published policies of warming that can be compared with LiveSim's own, and the spellings of all. Only a method
 * that goes through a whole run can follow the last three, since they need what came before the lead. */
#pragma once

#include "core/machine/description/description.h"
#include "core/sampling/warming.h"

extern const struct warming_policy warming_cold; /* nothing but the pipeline */
extern const struct warming_policy
    warming_prime; /* the same, and the first `amount` percent of the window is not measured */
extern const struct warming_policy warming_functional; /* the last `amount` instructions of the lead */
extern const struct warming_policy warming_detailed;   /* the same, in detail */
extern const struct warming_policy warming_reuse; /* as much of the lead as spans nearly all of the program's reuses */
extern const struct warming_policy warming_trend; /* LiveCache, then in detail until CPI has no trend */
extern const struct warming_policy
    warming_stitch; /* nothing but the pipeline, on the machine as the last window left it */
extern const struct warming_policy warming_continuous; /* every instruction of the run */
extern const struct warming_policy warming_structures; /* the same, for the `structures` alone */

static inline bool warming_is_continuous(struct warming warming)
{
    return warming.policy == &warming_continuous || warming.policy == &warming_structures;
}

bool warming_parse(const char *text, struct warming *warming, struct error *error);
/* Refuses `structures` that the machine does not have. */
bool warming_check_structures(struct warming warming, const struct description *machine, struct error *error);

/* Another process knows a policy by this number. */
uint64_t warming_policy_number(const struct warming_policy *policy);
const struct warming_policy *warming_policy_of(uint64_t number);
