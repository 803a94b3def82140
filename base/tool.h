/* Runs another program, without a shell, and takes what it prints. */
#pragma once

#include "base/error.h"
#include "base/words.h"

struct tool_request {
    const struct words *arguments; /* the first is looked for in PATH */
    unsigned limit_seconds;
    const char *folder, *input; /* to run in, and for its standard input; both optional */
};

/* Appends both its streams to `output`, as text. Fails if it cannot be started, outlasts the limit or is interrupted;
 * otherwise `succeeded` says whether it exited with status 0, and if not, `error` says how it ended. */
bool tool_run(const struct tool_request *request, struct buffer *output, bool *succeeded, struct error *error);

const char *temporary_folder(void);
/* A new, private folder for a tool's files, which the caller frees; or NULL. */
char *scratch_folder_create(struct error *error);
