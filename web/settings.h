/* What the page has chosen, as a JSON object, and the commands that answer it. docs/page.md has the keys. */
#pragma once

#include "base/error.h"

#include <jansson.h>

#define SAVED_FOLDER "livesim-results"

/* What a setting may name, besides the files of the served folder: arrays of events, which are borrowed. */
struct choices {
    const json_t *machines, *workloads;
};

json_t *settings_create(const char *machine);
/* Takes all of the changes, or none. */
bool settings_change(json_t *settings, const json_t *changes, struct choices choices, struct error *error);

/* An array of {"step": NAME, "command": [WORDS]}, in the order in which they run. `common` are options for each. */
json_t *settings_steps(const json_t *settings, const json_t *common, const json_t *plugin_options);

/* The first item of an array of objects that has this text under a key; or NULL. */
json_t *json_find(const json_t *array, const char *key, const char *text);
/* Empty if there is no text under the key. */
const char *json_text_at(const json_t *object, const char *key);
