/* Saved results. Each is a folder with a result.json, and a copy of its machine that needs none of the user's files. */
#pragma once

#include "base/error.h"

#include <jansson.h>

/* For a result or a workload. */
bool check_name(const char *name, struct error *error);

json_t *saved_names(void);
/* `result` has the `settings` that name the machine. An earlier result of that name is never replaced. */
bool saved_write(const char *name, const json_t *result, const json_t *plugin_options, struct error *error);
/* NULL if it cannot be read. */
json_t *saved_read(const char *name, struct error *error);
bool saved_remove(const char *name, struct error *error);
