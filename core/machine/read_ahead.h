/* Which instructions run, and what most predictors make of them, depends on no timing. So a second thread can work that
 * out while the first times the core and the caches. The results are the same. */
#pragma once

#include "core/machine/machine.h"

/* Not if the machine looks into the program, which would by then have gone further. */
bool machine_can_read_ahead(const struct machine *machine);

/* Simulates so many instructions in detail, or all that the source has left. The source must not be timed. */
bool machine_simulate_reading_ahead(struct machine *machine, struct source *source, uint64_t instructions,
                                    struct error *error);
