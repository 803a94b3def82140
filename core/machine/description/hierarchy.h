/* Reads the `caches` and `tlbs` of a description: which levels there are, and how they connect. */
#pragma once

#include "core/machine/description/description.h"

/* Adds their parts to a description that has those of every machine. */
bool hierarchy_read(struct description *description, struct modules *modules, struct error *error);
