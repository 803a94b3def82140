/* The commands. Each returns false with an error, which main() prints and turns into the exit status. */
#pragma once

#include "cli/context.h"

struct command {
    const char *name, *action; /* the second word, or NULL */
    const char *operands, *summary;
    uint64_t groups;
    bool (*run)(struct context *context, struct error *error);
};

/* It ends with one that has no name. */
extern const struct command commands[];

/* Both its words. */
struct short_text command_title(const struct command *command);

/* It ends the process itself, with the guest's status, once the guest has started. */
bool command_exec(struct context *context, struct error *error);

bool command_trace(struct context *context, struct error *error);
bool command_record(struct context *context, struct error *error);
bool command_setup(struct context *context, struct error *error);
bool command_list(struct context *context, struct error *error);
bool command_stop(struct context *context, struct error *error);

bool command_save(struct context *context, struct error *error);
bool command_info(struct context *context, struct error *error);
bool command_run(struct context *context, struct error *error);
bool command_full(struct context *context, struct error *error);
bool command_compare(struct context *context, struct error *error);
bool command_sweep(struct context *context, struct error *error);
bool command_explore(struct context *context, struct error *error);
bool command_subset(struct context *context, struct error *error);
bool command_design(struct context *context, struct error *error);
bool command_pipeline(struct context *context, struct error *error);
bool command_timeline(struct context *context, struct error *error);
bool command_demo(struct context *context, struct error *error);
bool command_watch(struct context *context, struct error *error);

bool command_serve(struct context *context, struct error *error);
bool command_cluster(struct context *context, struct error *error);
bool command_worker(struct context *context, struct error *error);
bool command_machine_list(struct context *context, struct error *error);
bool command_machine_show(struct context *context, struct error *error);
bool command_machine_pin(struct context *context, struct error *error);
bool command_machine_check(struct context *context, struct error *error);
bool command_machine_fit(struct context *context, struct error *error);
bool command_machine_schema(struct context *context, struct error *error);
bool command_plugin_list(struct context *context, struct error *error);
bool command_plugin_show(struct context *context, struct error *error);
bool command_plugin_new(struct context *context, struct error *error);
bool command_plugin_check(struct context *context, struct error *error);
bool command_plugin_reference(struct context *context, struct error *error);

bool command_power_array(struct context *context, struct error *error);
bool command_power_cache(struct context *context, struct error *error);
bool command_power_clear(struct context *context, struct error *error);
bool command_replay(struct context *context, struct error *error);
/* An array of the events of `machine list`. */
json_t *bundled_machines(void);
/* The one that the operand or -m names. Free it whether or not this succeeds. */
bool machine_of_operand(struct context *context, struct description *machine, struct error *error);

/* Runs a command, and writes the page that --report asks for. */
bool command_with_page(const struct command *command, struct context *context, struct error *error);

/* For the commands that write a library. */
bool check_library_path(const char *path, struct error *error);
void report_library(const char *path, const struct workload *workload);
