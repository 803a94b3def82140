/* The commands. Each returns false with an error, which main() prints and turns into the exit status. */
#pragma once

#include "cli/context.h"

/* It ends the process itself, with the guest's status, once the guest has started. */
bool command_exec(struct context *context, struct error *error);

bool command_setup(struct context *context, struct error *error);
bool command_list(struct context *context, struct error *error);
bool command_stop(struct context *context, struct error *error);

bool command_run(struct context *context, struct error *error);
bool command_full(struct context *context, struct error *error);
bool command_compare(struct context *context, struct error *error);
bool command_sweep(struct context *context, struct error *error);
bool command_design(struct context *context, struct error *error);
bool command_timeline(struct context *context, struct error *error);
bool command_demo(struct context *context, struct error *error);
