/* Reads what a description says of its cores: how many there are, what joins them, and how some differ. */
#pragma once

#include "core/machine/description/description.h"

/* For a description that has all its other parts. */
bool cores_read(struct description *description, struct modules *modules, struct error *error);
