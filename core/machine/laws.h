/* What must hold on any machine, whatever its plugins. docs/model.md states the laws. */
#pragma once

#include "core/machine/machine.h"

/* These enclose a stretch that is simulated in detail. `counters` are what it counted, and the error names the law that
 * it broke. */
void laws_begin(struct machine *machine);
bool laws_check(struct machine *machine, const double *counters, struct error *error);
