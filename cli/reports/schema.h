/* The JSON Schema of machine descriptions, from the descriptors of the plugins that are open. It is the caller's. */
#pragma once

#include "core/machine/modules/module.h"

#include <jansson.h>

json_t *schema_of_machines(const struct modules *modules);
