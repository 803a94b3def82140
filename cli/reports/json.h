/* The line of JSON that every command prints. Values follow Jansson's rules: a function takes those that it is given.
 */
#pragma once

#include "base/json_text.h"
#include "cli/options.h"
#include "core/checkpoint/workload.h"
#include "core/sampling/events.h"

#include <jansson.h>

/* Text that reads as a number or a truth is given as one. */
json_t *json_typed(const char *text);
/* Null unless it is finite. */
json_t *json_number(double number);
json_t *json_interval(struct interval interval);
/* {KEY: VALUE}, from KEY=VALUE. */
json_t *json_settings(const struct words *settings);
/* {"machine": NAME, "set": {KEY: VALUE}} */
json_t *json_machine(const struct description *machine);

/* A plugin's descriptor; and a machine's parts, with their descriptors and values. */
json_t *json_module(const struct module *module);
json_t *json_description(const struct description *machine);

/* The object that json_print() prints. */
json_t *json_event(const char *event, const char *workload, const struct description *machine, json_t *fields);
void json_print_event(json_t *line);
/* Prints the format, the event, the workload and the machine, if there are such, and then `fields`. */
void json_print(const char *event, const char *workload, const struct description *machine, json_t *fields);

/* All that it takes to get a result again. The baseline may be NULL, and the second hash zero. */
json_t *json_provenance(const struct options *options, const struct description *machine,
                        const struct description *baseline, struct hash origin, struct hash checkpoints);
json_t *json_of_workload(const struct workload *workload, uint64_t bytes);
