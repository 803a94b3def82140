/* The published policies of warming that can be compared with LiveSim's own, and the spellings of all. Only a method
 * that goes through a whole run can follow the last three, since they need what came before the lead. */
#pragma once

#include "core/machine/description/description.h"
#include "core/sampling/warming.h"

/*   cold         nothing but the pipeline
 *   prime        the same, and the first `amount` percent of the window is not measured
 *   functional   the last `amount` instructions of the lead
 *   detailed     the same, in detail
 *   reuse        as much of the lead as spans nearly all of the program's reuses
 *   trend        LiveCache, then in detail until CPI has no trend
 *   stitch       nothing but the pipeline, on the machine as the last window left it
 *   continuous   every instruction of the run
 *   structures   the same, for the `structures` alone */
extern const struct warming_policy warming_cold, warming_prime, warming_functional, warming_detailed, warming_reuse,
    warming_trend, warming_stitch, warming_continuous, warming_structures;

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
