/* Help and the man page, all from the tables of commands and options. */
#pragma once

#include "cli/commands/commands.h"

#include <stdio.h>

void help_print_overview(FILE *stream);
/* The commands that share a first word. Returns false, having printed nothing, if there are no such. */
bool help_print_actions(const char *name);
void help_print_command(const struct command *command);
void help_print_manual(void);
